"""This module lists the posteriors on which moves are tested."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .reference.codons import CODON_MODELS, SYMBOLS
from .reference.substitution import AMINO_ACIDS, is_protein

_PRIORS = {
    "branch_length": "gamma(2,0.25)",
    "birth_rate": "lognormal(0.3,0.5)",
    "alpha": "lognormal(0,0.7)",
    "kappa": "lognormal(0.7,0.7)",
    "omega": "lognormal(-0.5,0.7)",
    "omega_purifying": "beta(2,4)",
    "omega_positive": "shifted_exponential(2,1)",
    "site_classes": "dirichlet(3)",
    "beta_p": "lognormal(0,0.5)",
    "beta_q": "lognormal(0.5,0.5)",
    "share_positive": "beta(2,5)",
    "gene_rates": "dirichlet(3)",
    "invariant": "beta(2,4)",
    "frequencies": "dirichlet(3)",
    "exchangeabilities": "dirichlet(2)",
    "indel_rate": "lognormal(-1,0.5)",
    "indel_length": "uniform(1,3)",
    "sequence_length": "gamma(4,0.5)",
    "rate_spread": "lognormal(0,0.4)",
    "rate_steps": "dirichlet(2)",
    "rate_weights": "dirichlet(3)",
    "long_share": "beta(2,3)",
    "long_length": "uniform(4,12)",
    "indel_spacing": "gamma(2,0.5)",
    "overhang_share": "beta(3,5)",
    "overhang_length": "uniform(1,6)",
    "gap_opening": "beta(3,6)",
    "opening_rate": "lognormal(0.5,0.5)",
    "gap_closing": "beta(4,3)",
    "closing_rate": "lognormal(0.5,0.5)",
}


@dataclass(frozen=True, eq=False)
class Case:
    """A case is a model from which data sets are simulated."""

    name: str
    leaves: int
    indels: tuple[str, ...]
    """This names the indel model of each gene."""
    model: str = "JC"
    """This is a nucleotide model, with any of +G, +R3, +I and +FO; a model for proteins; or a
    codon model with +FQ or +FO.
    """
    changes: Mapping[str, str] = field(default_factory=dict)
    """These priors differ from the usual ones."""
    heat: float = 1.0
    residues: range = range(1, 3)
    """A leaf may have these lengths."""
    letters: str = "RY"
    """These letters are observed. With few, data sets recur and share the states built for them."""
    fix_alignment: bool = False
    holds_first: bool = False
    """This fixes the first gene's alignment alone."""
    absent: tuple[int, ...] = ()
    """These leaves, after the first, lack the last gene."""
    partial: tuple[int, ...] = ()
    """These are each leaf's unsequenced ends in the last gene: 1 left, 2 right and 3 both.

    The first leaf is complete, and has the greatest length that is allowed.
    """
    links: tuple[str, ...] = ()
    """The genes share these substitution parameters, or `indel_rate`."""
    cherry_weight: float = 1.0
    """Each cherry multiplies a topology's prior by this factor, which is 1 or more."""
    constraint: tuple[tuple[int, ...], ...] = ()
    """Every tree has these groups of leaves, once it is pruned to those of the last group."""
    tuning: int = 0
    """A move gets this many passes of tuning on each data set before it is tested."""
    draws: int = 400
    data_sets: int = 30
    """The draws are spread over at most this many data sets."""
    passes: int = 8
    """The move makes this many passes on each draw, since a bias builds up over several.

    A `Proposal` makes about four proposals instead.
    """
    embedding_power: float = 0.0
    """Above 0, the last gene's residues have made-up vectors, whose factor has this power."""
    foreground: tuple[int, ...] = ()
    """A branch-site model singles out these leaves, and each draw then keeps its topology."""

    @property
    def priors(self) -> dict[str, str]:
        return {**_PRIORS, **self.changes}

    @property
    def has_exchangeable_leaves(self) -> bool:
        """Return whether the model treats all the leaves after the first alike."""
        return not (self.partial or self.constraint or self.foreground or self.embedding_power)

    @property
    def needs_ancestors(self) -> bool:
        """Return whether the case has anything that only the history state supports."""
        return any(
            (self.absent, self.partial, self.holds_first, self.embedding_power, self.foreground)
        )

    @property
    def alphabet(self) -> str:
        if self.model.startswith(CODON_MODELS):
            return "codon"
        return "protein" if is_protein(self.model) else "dna"


_UNEVEN = {"branch_length": "gamma(0.3,3)"}  # a tenth below 0.001, and a tenth above 2.5
_TURNOVER = {
    "indel_rate": "lognormal(1.5,0.3)",
    "indel_length": "uniform(1.2,1.8)",
    "sequence_length": "fixed(1)",
}
_SLOW = {"indel_rate": "lognormal(-1.5,0.5)"}
_FAST = {
    "indel_rate": "lognormal(1.3,0.5)",
    "indel_length": "uniform(2,5)",
    "sequence_length": "fixed(8)",
}
_SHORT_GAPS = {"indel_length": "uniform(1,1.3)", "long_length": "uniform(2,4)"}
_OVERHANGS = _SHORT_GAPS | {
    "indel_rate": "lognormal(-2,0.3)",
    "sequence_length": "fixed(5)",
    "overhang_share": "beta(8,3)",
    "overhang_length": "uniform(3,6)",
}
_ONE = range(1, 2)
_LINKS = ("indel_rate", "kappa")
_GAPPY = {
    "indel_rate": "lognormal(-1,0.4)",
    "indel_length": "uniform(1.5,4)",
    "sequence_length": "fixed(70)",
}

TINY_CASES = (
    Case("pair", 2, ("tkf92",), "GTR+G4+I", tuning=20, data_sets=12),
    Case("cold triple", 3, ("km03",), "K80", heat=1.5, letters="ACGT", residues=_ONE),
    Case("triple", 3, ("rs07",), "HKY+R3"),
    Case("two-class quartet", 4, ("two-class",), changes=_SHORT_GAPS),
    Case("tkf91 quartet", 4, ("tkf91",), "F81"),
    Case("tkf92 quartet", 4, ("tkf92",), "K80", heat=0.0),
    Case("km03 quartet", 4, ("km03",)),
    Case("rs07 quartet", 4, ("rs07",), heat=0.4),
    Case("empty ancestors", 4, ("tkf92",), changes=_TURNOVER, residues=_ONE, tuning=20),
    Case("two genes", 4, ("tkf91", "km03"), "K80", _SLOW, residues=_ONE, links=_LINKS),
    Case(
        "uneven genes",
        4,
        ("tkf91", "rs07"),
        "JC",
        _SLOW,
        residues=_ONE,
        absent=(2, 3),
        draws=200,
    ),
    Case("absent leaf", 4, ("tkf92",), changes=_TURNOVER, absent=(3,), draws=250),
    Case("absent leaves", 5, ("two-class",), changes=_SHORT_GAPS, absent=(3, 4), draws=250),
    Case(
        "one gene held",
        4,
        ("rs07", "tkf92"),
        "JC",
        _SLOW,
        residues=_ONE,
        holds_first=True,
        draws=150,
    ),
    Case("compound quartet", 4, ("rs07",), "K80", {"branch_length": "compound_dirichlet(0.3,1.5)"}),
    Case("uneven quintet", 5, ("rs07",), changes=_UNEVEN),
    Case(
        "favoured cherries",
        6,
        ("tkf91",),
        "JC",
        _SLOW,
        residues=_ONE,
        letters="N",
        cherry_weight=12.0,
        draws=200,
    ),
    Case("warm quintet", 5, ("tkf91",), heat=0.5),
)


def _fixed(name: str, leaves: int, indel: str, residues: range) -> Case:
    case = Case(name, leaves, (indel,), "JC", _FAST, residues=residues, letters="N")
    return replace(case, fix_alignment=True, data_sets=50)


def _blind(name: str, leaves: int, indel: str) -> Case:
    """Make a case without letters, whose lengths recur: it has many gaps at a small cost."""
    changes = {"indel_rate": "lognormal(-0.5,0.3)", "sequence_length": "fixed(8)"}
    return Case(
        name, leaves, (indel,), "JC", changes, residues=range(7, 11), letters="N", data_sets=80
    )


def _long(name: str, leaves: int, indel: str, model: str, heat: float, passes: int) -> Case:
    """Make a case long enough for windows and bands to bind, and vague enough to reach them."""
    case = Case(
        name, leaves, (indel,), model, _GAPPY, heat=heat, residues=range(40, 101), passes=passes
    )
    return replace(case, draws=60, data_sets=60)


FIXED_CASES = (
    _fixed("fixed pair", 2, "tkf92", range(3, 5)),
    _fixed("fixed quartet", 4, "rs07", range(1, 3)),
    _fixed("fixed two-class pair", 2, "two-class", range(3, 5)),
)
MEDIUM_CASES = (
    _blind("blind triple", 3, "tkf91"),
    _blind("blind quartet", 4, "rs07"),
    _blind("blind two-class quartet", 4, "two-class"),
    replace(_blind("overhang quartet", 4, "two-class"), changes=_OVERHANGS, residues=range(2, 9)),
    replace(
        Case(
            "protein quartet", 4, ("two-class",), "BB8", residues=range(15, 40), letters=AMINO_ACIDS
        ),
        draws=50,
        data_sets=50,
    ),
    Case(
        "codon quartet",
        4,
        ("rs07",),
        "MG94+M2a+FO",
        _SLOW,
        residues=range(8, 20),
        letters=SYMBOLS,
        draws=25,
        data_sets=25,
    ),
    replace(
        Case("telling quintet", 5, ("km03",), "K80", _SLOW, residues=range(20, 50), letters="ACGT"),
        tuning=20,
        draws=50,
        data_sets=50,
    ),
)
LONG_CASES = (
    replace(
        _long("long pair", 2, "rs07", "JC", heat=1.0, passes=40),
        changes={"indel_rate": "lognormal(-1.5,0.3)", "indel_length": "fixed(4)"},
        residues=range(70, 76),
        letters="N",
        draws=400,
    ),
    _long("long triple", 3, "two-class", "JC", heat=0.0, passes=12),
    _long("long quartet", 4, "tkf91", "JC", heat=1.0, passes=8),
    _long("long quintet", 5, "tkf92", "K80+G4", heat=1.0, passes=8),
)


def _partial(name: str, indel: str, ends: tuple[int, ...], longest: int, draws: int) -> Case:
    changes = _SHORT_GAPS | {"sequence_length": f"fixed({longest})"}
    case = Case(name, len(ends), (indel,), "JC", changes, residues=range(1, longest + 1))
    return replace(case, partial=ends, draws=draws, data_sets=draws)


PARTIAL_CASES = (
    _partial("partial quartet", "two-class", (0, 1, 1, 2), 6, 80),
    _partial("partial tkf91 quartet", "tkf91", (0, 3, 0, 2), 3, 80),
    replace(_partial("partial long triple", "rs07", (0, 1, 3), 50, 30), letters="N"),
    replace(_partial("partial held quartet", "km03", (0, 2, 2, 1), 3, 60), fix_alignment=True),
)


def _embedded(
    name: str, leaves: int, indel: str, residues: range, power: float, draws: int
) -> Case:
    """Make a case whose vectors say much about the alignment, and whose letters say nothing."""
    case = Case(name, leaves, (indel,), "JC", _SHORT_GAPS, residues=residues, letters="N")
    return replace(case, embedding_power=power, draws=draws, data_sets=draws)


EMBEDDED_CASES = (
    _embedded("embedded quartet", 4, "two-class", range(2, 6), 0.6, 100),
    _embedded("embedded sextet", 6, "rs07", range(4, 16), 1.0, 60),
)
_GAPLESS = Case("gapless", 5, ("none",), residues=_ONE, fix_alignment=True, cherry_weight=3.0)
GAPLESS_CASES = (
    _GAPLESS,
    replace(
        _GAPLESS,
        name="gapless genes",
        leaves=6,
        indels=("none", "none"),
        model="K80+G4",
        heat=0.8,
        residues=range(2, 9),
        draws=80,
        data_sets=80,
    ),
)
"""These take gaps as missing data, and so are only for the history state."""
_CONSTRAINED = Case(
    "constrained", 6, ("tkf91",), "JC", _SLOW, residues=_ONE, letters="N", draws=200
)
CONSTRAINED_CASES = (
    replace(_CONSTRAINED, constraint=((1, 2, 3), (0, 1, 2, 3, 4))),
    replace(
        _GAPLESS,
        name="constrained gapless",
        leaves=6,
        cherry_weight=1.0,
        constraint=((4, 5), (3, 4, 5), (0, 1, 2, 3, 4, 5)),
        draws=100,
    ),
)
"""Only the moves that change the topology or the root need these."""
CASES = TINY_CASES + FIXED_CASES + MEDIUM_CASES + LONG_CASES + PARTIAL_CASES + EMBEDDED_CASES
