"""The statement of a posterior: the data, the models and the priors, as plain values."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class GeneSpec:
    """One partition of the data, with its models."""

    name: str
    alphabet: str
    """A key of `ALPHABETS`, or "codon"."""
    sequences: tuple[str, ...]
    """Gapless, one for each taxon. That of a taxon which lacks the gene is empty."""
    model: str
    """The substitution model, such as `LG+G4`."""
    indel: str
    matrix: str | None = None
    """The text of the PAML-format file that `model` names, if it names one."""
    rows: tuple[str, ...] | None = None
    """The aligned sequences, with `-` for a gap, if the alignment is fixed."""
    branch_hmm: str | None = None
    """The text of the file that `indel` names, if it names one."""
    code: int | None = None
    """For codons, NCBI's number of the genetic code."""

    @property
    def width(self) -> int:
        """The characters in a residue."""
        return 3 if self.alphabet == "codon" else 1

    @property
    def residues(self) -> list[int]:
        return [len(sequence) // self.width for sequence in self.sequences]


@dataclass(frozen=True)
class TreeSpec:
    """A binary tree, numbered as in a `StoredDraw`, with two or three branches at its root."""

    parents: tuple[int, ...]
    lengths: tuple[float, ...]

    @property
    def is_rooted(self) -> bool:
        return self.parents.count(len(self.parents) - 1) == 2


@dataclass(frozen=True)
class Problem:
    """All that defines the posterior. It needs no file, and survives a trip through JSON."""

    taxa: tuple[str, ...]
    genes: tuple[GeneSpec, ...]
    priors: dict[str, str] = field(default_factory=dict)
    """Distributions by prior name, as users write them. `complete` fills in the defaults."""
    state: str = "history"
    """The state space."""
    clock: bool = False
    """Whether trees are rooted and ultrametric, under a Yule prior."""
    tree: TreeSpec | None = None
    """The tree that the chains start from."""
    fixed: tuple[str, ...] = ()
    """What is held as given: any of "topology", "lengths", "alignment" and "GENE.alignment"."""
    links: tuple[str, ...] = ()
    """The parameters that the genes share."""

    def fixes_alignment(self, gene: GeneSpec) -> bool:
        return "alignment" in self.fixed or f"{gene.name}.alignment" in self.fixed
