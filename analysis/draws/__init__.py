"""This package streams draws, and hashes and counts their splits and columns."""
