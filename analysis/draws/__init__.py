"""Streaming of draws, and the hashing and counting of their splits and columns."""
