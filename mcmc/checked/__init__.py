"""This package checks what coalign did not make itself: a move's effects, and a saved state."""
