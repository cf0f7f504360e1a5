"""Which decoding to use. The command line imports this at once, so it imports nothing slow."""

from dataclasses import dataclass

METHODS = ("pairs", "columns")
DEFAULT_THRESHOLD = 0.1


@dataclass(frozen=True)
class Decoding:
    method: str = METHODS[0]
    pair_threshold: float = DEFAULT_THRESHOLD
    """For "pairs": the probability above which a pair of residues is worth aligning."""

    def to_dict(self) -> dict[str, str | float | None]:
        threshold = self.pair_threshold if self.method == "pairs" else None
        return {"method": self.method, "pair_threshold": threshold}


DEFAULT_DECODING = Decoding()
