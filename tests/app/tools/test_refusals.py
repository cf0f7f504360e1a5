"""Bad input ends each tool with status 2 and its cause, and leaves no file."""

import shlex
from pathlib import Path

import pytest

from tests.app.tools.support import GLOBINS, write_fasta

PAIR = "--names HBA_HUMAN,HBB_HUMAN"
FOUR = f"{PAIR},MYG_HUMAN,LGB1_LUPLU"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pair globins", "there are 10 sequences"),
        ("pair globins --names HBA_HUMAN,HBB_HUMAM", "Did you mean 'HBB_HUMAN'"),
        ("pair globins --names HBA_HUMAN,HBA_HUMAN", "different names"),
        (f"pair globins {PAIR} --set indel_rat=1", "Did you mean 'indel_rate'"),
        (f"pair globins {PAIR} --set indel_length=0.5", "at least 1"),
        (f"pair globins {PAIR} --set time=nan", "above 0"),
        (f"pair globins {PAIR} --picture p.gif", "must end in"),
        (f"pair globins {PAIR} --indel globins", "not a branch HMM"),
        (f"pair globins {PAIR} --indel tree-hmm", "--state tree-hmm"),
        ("pair long", "of memory"),
        ("pair long --long-indel zipf(2,9)", "up to 300 residues"),
        ("distance globins -o globins", "it is the input"),
        ("distance globins --nj nowhere/tree", "no folder"),
        ("align globins --ancestors letters --model LG+G4", "one rate"),
        ("exact globins", "at most 4"),
        (f"exact globins {FOUR} --width 150 -o out", "times the work"),
        (f"exact globins {FOUR} --indel two-class", "follow no HMM"),
        ("simulate --long-indel zipf(2)", "does not fit"),
        ("simulate --long-indel geometric(2) --indel rs07", "takes the place"),
        ("simulate --tree bare", "a length on every branch"),
        ("simulate --model LG --alphabet dna", "is for proteins"),
        ("simulate --height inf", "above 0"),
        ("fit", "either"),
        ("fit odd", "no partner"),
        ("fit globins --aligned", "pair 3 is not an alignment"),
        ("profile nowhere", "nowhere"),
        ("run globins --state tree-hmm --indel rs07", "leave out --indel"),
        ("run long --state tree-hmm", "at most 100 sequences of 2,000"),
    ],
)
def test_refusal(command, line, cause):
    Path("globins").write_text(GLOBINS.read_text())
    Path("bare").write_text("(a,b,c);")
    write_fasta("long", dict.fromkeys("ab", "ACGT" * 25_000))
    write_fasta("odd", dict.fromkeys("abc", "ACGT"))
    status, output, errors = command(*shlex.split(line))
    assert (status, output) == (2, "") and cause in errors
    assert {path.name for path in Path().iterdir()} == {"globins", "bare", "long", "odd"}
