"""This module turns the sweeps that a run still needs into time, and says it in words."""

import math
from dataclasses import dataclass

_UNITS = (("day", 86400, 2), ("hour", 3600, 2), ("minute", 60, 2), ("second", 1, 0))
"""Each of `_UNITS` has a name, a length in seconds, and the count from which it is used."""


@dataclass(frozen=True)
class TimeLeft:
    """`TimeLeft` is a range of seconds. With the defaults, nothing is known."""

    least: float = 0.0
    most: float = math.inf

    @classmethod
    def of(cls, needed: tuple[float, float], sweeps: float, speed: float | None) -> "TimeLeft":
        """Return the time until chains that have made `sweeps` reach the range that is `needed`."""
        return cls(*(max(0.0, count - sweeps) / speed for count in needed)) if speed else cls()

    def within(self, seconds: float) -> "TimeLeft":
        """Return the range for a run that ends after `seconds` in any case."""
        return TimeLeft(min(self.least, seconds), min(self.most, seconds))

    def to_list(self) -> list[float | None]:
        """Return the range as JSON values, with None for an end that is not known."""
        return [self.least, self.most if math.isfinite(self.most) else None]

    def __str__(self) -> str:
        if math.isinf(self.most):
            floor = f", but at least {_counted(*_rounded(self.least))}" if self.least >= 1 else ""
            return f"too early to tell{floor}"
        (low, low_unit), (high, unit) = _rounded(self.least), _rounded(self.most)
        if (low, low_unit) == (high, unit):
            return f"about {_counted(high, unit)}"
        if self.least < 1:
            return f"at most {_counted(high, unit)}"
        start = f"{low:,}" if low_unit == unit else _counted(low, low_unit)
        return f"{start} to {_counted(high, unit)}"


def _rounded(seconds: float) -> tuple[int, str]:
    """Return a count of at most two significant digits, and its unit."""
    unit, length = next((unit, size) for unit, size, first in _UNITS if seconds >= first * size)
    return max(1, round(float(f"{seconds / length:.2g}"))), unit


def _counted(count: int, unit: str) -> str:
    return f"{count:,} {unit}{'s' * (count != 1)}"
