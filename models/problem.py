"""A problem states a posterior in plain values: the data, the models and the priors.

`runs/store/keys.py` lists the key under which a run stores each field.
"""

from dataclasses import dataclass, field

NO_INDEL_MODEL = "none"
LEFT_END, RIGHT_END = 1, 2
BOTH_ENDS = LEFT_END | RIGHT_END
"""These bits say which ends of a partial sequence may be unsequenced."""


@dataclass(frozen=True)
class EmbeddingSpec:
    """An embedding is a language model's evidence on one gene. `embedding/columns.py` uses it."""

    model: str
    """This names the language model, for a reader."""
    dimensions: int
    power: float
    precision: float
    weights: tuple[float, ...]
    """A sequence's noise has the `precision` times its weight, which is lower with relatives."""
    vectors: tuple[str, ...]
    """These are each sequence's vectors, packed by `embedding/vectors.py`."""


@dataclass(frozen=True)
class GeneSpec:
    """A gene is one partition of the data, with its models."""

    name: str
    alphabet: str
    """The alphabet is a key of `ALPHABETS`, or "codon"."""
    sequences: tuple[str, ...]
    """There is one gapless sequence for each taxon. That of a missing taxon is empty."""
    model: str
    """This names the substitution model, such as `LG+G4`."""
    indel: str
    matrix: str | None = None
    """This is the text of the PAML-format file that `model` names, if it names one."""
    rows: tuple[str, ...] | None = None
    """These are the aligned sequences, with `-` for a gap, if the alignment is fixed."""
    branch_hmm: str | None = None
    """This is the text of the file that `indel` names, if it names one."""
    code: int | None = None
    """A gene of codons has NCBI's number of its genetic code here."""
    partial: tuple[int, ...] = ()
    """If some sequences are partial, this has each taxon's unsequenced ends, or 0."""
    embedding: EmbeddingSpec | None = None
    foreground: tuple[int, ...] = ()
    """A branch-site model singles out the clade of these taxa."""

    @property
    def width(self) -> int:
        """Return the number of characters in a residue."""
        return 3 if self.alphabet == "codon" else 1

    @property
    def ignores_gaps(self) -> bool:
        """Return whether the gaps of the fixed alignment are missing data."""
        return self.indel.lower() == NO_INDEL_MODEL and self.branch_hmm is None

    @property
    def residues(self) -> list[int]:
        return [len(sequence) // self.width for sequence in self.sequences]


@dataclass(frozen=True)
class TreeSpec:
    """A binary tree is numbered as in a `StoredDraw`, with two or three branches at its root."""

    parents: tuple[int, ...]
    lengths: tuple[float, ...]

    @property
    def is_rooted(self) -> bool:
        return self.parents.count(len(self.parents) - 1) == 2


@dataclass(frozen=True)
class CalibrationSpec:
    """A calibration is a distribution for the age of these taxa's last common ancestor."""

    taxa: tuple[int, ...]
    distribution: str


@dataclass(frozen=True)
class Dating:
    """This says how a run's time trees are modelled, and what dates them."""

    clock_model: str
    tree_prior: str
    present: float = 0.0
    """Ages count back from this date."""
    earliest: tuple[float, ...] = ()
    latest: tuple[float, ...] = ()
    """If the tips have dates, each lies between these two, which are equal if it is known."""
    undated: tuple[int, ...] = ()
    """These taxa were given no date, and their bounds come from those of the others."""
    calibrations: tuple[CalibrationSpec, ...] = ()


@dataclass(frozen=True)
class Problem:
    """A problem is all that defines the posterior. It needs no file, and can be stored as JSON."""

    taxa: tuple[str, ...]
    genes: tuple[GeneSpec, ...]
    priors: dict[str, str] = field(default_factory=dict)
    """These are distributions by prior name, as users write them. `complete` adds the defaults."""
    state: str = "history"
    """This names the state space."""
    clock: bool = False
    """With a clock, trees are rooted and ultrametric, under a Yule prior."""
    tree: TreeSpec | None = None
    """The chains start from this tree."""
    fixed: tuple[str, ...] = ()
    """The fixed parts are any of "topology", "lengths", "alignment" and "GENE.alignment"."""
    links: tuple[str, ...] = ()
    """The genes share these parameters."""
    constraint: tuple[tuple[int, ...], ...] = ()
    """Every tree has these groups of taxa, once it is pruned to those of the last group."""
    prior_only: bool = False
    """The sequences are then ignored, and so are their lengths."""
    dating: Dating | None = None
    """With a clock, this replaces the ultrametric trees by time trees."""

    @property
    def fixes_root(self) -> bool:
        return "topology" in self.fixed and self.tree is not None and self.tree.is_rooted

    @property
    def ignores_gaps(self) -> bool:
        return self.prior_only or all(gene.ignores_gaps for gene in self.genes)

    def fixes_alignment(self, gene: GeneSpec) -> bool:
        return "alignment" in self.fixed or f"{gene.name}.alignment" in self.fixed


@dataclass(frozen=True)
class Start:
    """A start is a draw of another problem, from which a chain of this one begins."""

    places: tuple[int, ...]
    """Each of that problem's taxa has its number in this one here, or -1."""
    tree: TreeSpec
    rows: tuple[tuple[str, ...], ...]
    """For each of our genes, these are that problem's rows, if any, as `x` and `-`."""
    scalars: dict[str, float]
