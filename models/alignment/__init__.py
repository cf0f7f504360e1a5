"""Indel histories, and the dynamic programming that samples them."""
