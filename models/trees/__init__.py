"""This package holds unrooted and rooted trees, the molecular clock, and the tree prior."""
