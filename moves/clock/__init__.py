"""This package holds the moves that only clock trees have."""

from .birth_rate import BirthRateMove
from .exchange import ExchangeMove
from .height import HeightMove
from .root import RootMove

__all__ = ["BirthRateMove", "ExchangeMove", "HeightMove", "RootMove"]
