"""Testing a move of your own for exactness."""

from .runs.exactness import check_move

__all__ = ["check_move"]
