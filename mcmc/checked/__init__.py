"""Moves that run another move, and check what it did."""
