"""A doubtful alphabet, and outlier sequences, are warned of."""

from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import reverse_complement

from coalign.runs.formats.sequences import read_family
from coalign.runs.inputs.sequence_warnings import sequence_warnings

EXAMPLES = Path(__file__).parents[3] / "examples"


def example(name):
    return list(read_family(EXAMPLES / f"{name}.fasta", None, print).sequences)


def relatives(count, length=300, changed=0.15):
    random = np.random.default_rng(count)
    ancestor, letters = random.choice(list("ACGT"), length), (count, length)
    rows = np.where(
        random.random(letters) < changed, random.choice(list("ACGT"), letters), ancestor
    )
    return list(map("".join, rows))


def said(sequences, alphabet=None):
    family = read_family({f"s{n}": row for n, row in enumerate(sequences)}, alphabet, print)
    return family.alphabet.name, " ".join(sequence_warnings(family, alphabet is None))


@pytest.mark.parametrize("name", ["globins10", "eftu12", "rrna25"])
def test_real_families_raise_no_doubt(name):
    assert said(example(name))[1] == ""


@pytest.mark.parametrize(
    ("unit", "alphabet", "doubt"),
    [
        ("GAGAGS", "protein", ""),  # silk
        ("GCTCAGCGTCATGCAGTCPE", "protein", ""),
        ("GCTCAGCGTCATGCAGTCSK", "dna", "10% of the letters are ambiguity codes"),
        ("ACGTRYACGT", "dna", "20% of the letters are ambiguity codes"),
        ("GGAGGTGGAG", "dna", "one of the four bases"),
        ("ACGTNNNN?T", "dna", ""),
    ],
)
def test_a_protein_is_not_silently_taken_for_nucleotides(unit, alphabet, doubt):
    found, warning = said([unit * 6] * 2)
    assert (found, doubt in warning, bool(warning)) == (alphabet, True, bool(doubt))
    assert said([unit * 6] * 2, alphabet)[1] == ""


def test_a_gene_among_proteins_is_named():
    assert "'s10' looks like nucleotides" in said(example("globins10") + relatives(1))[1]


@pytest.mark.parametrize(
    ("count", "flipped"), [(2, [1]), (3, [0]), (4, [1, 3]), (9, [0, 4, 5]), (200, [7, 9])]
)
def test_the_minority_strand_is_named(count, flipped):
    rows = [reverse_complement(r) if n in flipped else r for n, r in enumerate(relatives(count))]
    names = ", ".join(f"'s{number}'" for number in flipped)
    warning = said(rows)[1]
    assert warning.startswith(f"{names} look") and "reverse-complemented" in warning
    assert "unrelated" not in warning


def test_a_short_and_distant_rna_on_the_other_strand_is_found():
    rows = example("rrna25")
    for number in range(0, 25, 4):
        flipped = [*rows[:number], reverse_complement(rows[number]), *rows[number + 1 :]]
        assert said(flipped)[1].startswith(f"'s{number}' looks reverse-complemented")


def test_a_stranger_is_named():
    assert said(example("eftu12") + example("globins10")[:1])[1].startswith("'s12' looks unrelated")
    assert said(relatives(5) + relatives(1))[1].startswith("'s5' looks unrelated")


def test_fragments_and_unknown_letters_are_no_strangers():
    rows = relatives(6)
    assert said([*rows, rows[0][:20], rows[1][100:160], "N" * 200 + rows[2][200:]])[1] == ""


@pytest.mark.parametrize("row", ["N" * 300, "?" * 300, "ACG" + "N" * 297])
def test_a_sequence_without_data_is_named(row):
    warning = said([*relatives(6), row])[1]
    assert warning.startswith("'s6' looks empty") and "unrelated" not in warning


@pytest.mark.parametrize(("family", "strangers"), [(4, 2), (7, 3), (40, 8)])
def test_a_second_family_is_named(family, strangers):
    warning = said(relatives(family) + relatives(strangers))[1]
    assert warning.startswith(f"'s{family}', 's{family + 1}'") and "unrelated" in warning
