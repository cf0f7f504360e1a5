"""These cases try the named substitution models that `CASES` leaves out, being slow or alike."""

from dataclasses import replace

from .cases import Case
from .reference.codons import SYMBOLS
from .reference.substitution import AMINO_ACIDS

_SLOW = {"indel_rate": "lognormal(-1.5,0.5)"}
_STRONG = {
    "branch_length": "gamma(6,0.3)",
    "indel_rate": "lognormal(-5,0.3)",
    "omega_purifying": "beta(2,20)",
    "omega_positive": "shifted_exponential(8,4)",
}


def _case(model: str, letters: str, draws: int) -> Case:
    case = Case(f"{model} quartet", 4, ("rs07",), model, _SLOW, residues=range(8, 20))
    return replace(case, letters=letters, draws=draws, data_sets=draws)


def _branch_site(model: str, clade: tuple[int, ...]) -> Case:
    """Make a case with so many changes that the process on a branch tells on its length."""
    case = _case(model, SYMBOLS, 40)
    return replace(case, changes=_STRONG, residues=range(120, 200), foreground=clade)


BRANCH_SITE_CASES = (_branch_site("GY94+BS+FQ", (1,)), _branch_site("MG94+BSclade+FO", (0, 2)))
NAMED_CASES = (
    _case("TIM2+G4", "ACGT", 60),
    _case("TVMe", "ACGT", 60),
    _case("mtREV+G4", AMINO_ACIDS, 40),
    _case("LG+C10+G2", AMINO_ACIDS, 30),
    _case("GY94+M7+FQ", SYMBOLS, 25),
    _case("MG94+M8+FO", SYMBOLS, 25),
    *BRANCH_SITE_CASES,
)
