"""Unrooted and rooted trees, the molecular clock, and the tree prior."""
