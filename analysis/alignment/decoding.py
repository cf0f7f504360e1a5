"""This module holds the choice of decoding.

The command line imports this at once, so it imports nothing slow.
"""

from dataclasses import dataclass

METHODS = ("pairs", "columns")
DEFAULT_THRESHOLD = 0.1


@dataclass(frozen=True)
class Decoding:
    method: str = METHODS[0]
    pair_threshold: float = DEFAULT_THRESHOLD
    """`pair_threshold` is the probability above which the method "pairs" aligns two residues."""

    def to_dict(self) -> dict[str, str | float | None]:
        threshold = self.pair_threshold if self.method == "pairs" else None
        return {"method": self.method, "pair_threshold": threshold}


DEFAULT_DECODING = Decoding()
