"""Testing a move of your own for exactness."""

__all__ = ["check_move"]
