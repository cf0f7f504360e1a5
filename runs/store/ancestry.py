"""These records say which other runs a run comes from."""

from dataclasses import dataclass

from ...models.problem import Start


@dataclass(frozen=True)
class Origin:
    """An origin is the run from whose draws some chains start."""

    folder: str
    identity: str
    lineages: tuple[str, ...]
    """Its own chains descend from those of these runs, itself included. See `Part`."""
    is_converged: bool
    """It had converged with several chains, so its draws may stand for independent starts."""
    starts: tuple[Start, ...]
    """The first chains have these starts. Any others start afresh."""


@dataclass(frozen=True)
class Part:
    """A part is one of the runs whose draws were pooled."""

    folder: str
    seed: int
    chains: int
    burn_in: int
    thin: int
    draws: int
    """Each of its chains had this many draws, of which an even subsample may have been taken."""
    lineages: tuple[str, ...]
    """These are its identity and its origins', back to one that converged. Parts share none."""
