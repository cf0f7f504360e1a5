"""This package tests that a move samples the posterior exactly."""

from .cases import CASES, LONG_CASES, TINY_CASES, Case
from .check import Report, check_move

__all__ = ["CASES", "LONG_CASES", "TINY_CASES", "Case", "Report", "check_move"]
