"""The likelihood of the letters, against plain pruning and against IQ-TREE."""

import numpy as np
import pytest

from coalign.models.errors import InputError
from coalign.testing.reference.histories import draw_history
from coalign.testing.reference.indels import Indels
from coalign.testing.reference.substitution import (
    AMINO_ACIDS,
    NUCLEOTIDES,
    letters_of,
    parameters_of,
    rate_categories,
)
from coalign.testing.reference.trees import draw_topology, hang
from tests.models.states import MEANINGS, matrix_text, protein_letters, split_rows, state_of

VALUES = {
    "alpha": 0.6,
    "invariant": 0.2,
    "rate_steps": np.array([0.2, 0.1, 0.7]),
    "rate_weights": np.array([0.5, 0.3, 0.2]),
    "kappa": 3.0,
    "kappa_purine": 2.0,
    "kappa_pyrimidine": 5.0,
    "exchangeabilities": np.array([1, 4, 2, 3, 6, 4]) / 20,
    "frequencies": np.array([0.1, 0.2, 0.3, 0.4]),
}
SUFFIXES = ["", "+G", "+G4m", "+G7", "+I", "+G4+I", "+F", "+FO", "+FQ", "+G3+I+F", "+R3+I"]


def random_data(alphabet, leaves=6, residues=30, mean_length=0.3, seed=0):
    generator = np.random.default_rng(seed)
    edges = draw_topology(leaves, generator)
    tree = hang(edges, generator.exponential(mean_length, len(edges)))
    indels = Indels("rs07", {"indel_rate": 0.02 / mean_length, "indel_length": 2.0})
    rows = draw_history(tree, residues, range(1000), indels, generator)
    sequences = ["".join(generator.choice(list(alphabet), n)) for n in rows[:leaves].sum(axis=1)]
    return tree, rows, sequences


def with_frequencies(letters, suffixes, sequences, sampled):
    counts = np.array(["".join(sequences).count(state) for state in letters.states])
    choices = {"F": counts, "FQ": np.ones(len(counts)), "FO": sampled}
    weights = choices.get(suffixes.rpartition("+")[2], letters.frequencies)
    return letters._replace(frequencies=weights / weights.sum())


@pytest.mark.parametrize("suffixes", SUFFIXES)
@pytest.mark.parametrize("matrix", ["JC", "F81", "K80", "HKY", "TN93", "GTR"])
def test_nucleotide_models_with_every_ambiguity_code(matrix, suffixes):
    model, data = matrix + suffixes, random_data("ACGT" * 4 + "".join(NUCLEOTIDES).replace("U", ""))
    values = {name: VALUES[name] for name in parameters_of(model)}
    letters = letters_of(model, values)
    letters = with_frequencies(letters, suffixes, data[2], VALUES["frequencies"])
    state = state_of(*data, model, values=values)
    assert state.log_likelihood() == pytest.approx(letters.log_likelihood(*data), abs=1e-3)


@pytest.mark.parametrize("suffixes", SUFFIXES)
@pytest.mark.parametrize("matrix", ["Dayhoff", "JTT", "WAG", "LG"])
def test_protein_models_with_ambiguity_codes(matrix, suffixes):
    model, data = matrix + suffixes, random_data(MEANINGS)
    values = VALUES | {"frequencies": np.arange(10, 30) / 390}
    letters = protein_letters(model, values)
    letters = with_frequencies(letters, suffixes, data[2], values["frequencies"])
    state = state_of(*data, model, values=values, alphabet="protein")
    assert state.log_likelihood() == pytest.approx(letters.log_likelihood(*data), abs=5e-3)


def test_rna_is_dna_with_another_letter():
    tree, rows, sequences = random_data("ACGTYK")
    transcribed = [sequence.replace("T", "U") for sequence in sequences]
    rna = state_of(tree, rows, transcribed, "GTR", values=VALUES, alphabet="rna")
    dna = state_of(tree, rows, sequences, "GTR", values=VALUES)
    assert rna.log_likelihood() == dna.log_likelihood()


def test_a_matrix_file_gives_what_the_built_in_matrix_does():
    data = random_data(MEANINGS)
    from_file = state_of(*data, "mine.dat+G4", alphabet="protein", matrix=matrix_text("WAG"))
    built_in = state_of(*data, "WAG+G4", alphabet="protein")
    assert from_file.log_likelihood() == built_in.log_likelihood()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("HKX", "Did you mean 'HKY'"),
        ("LG", "is for proteins"),
        ("HKY+X", r"unknown part '\+X'"),
        ("HKY+G4+G8", r"more than one \+G"),
        ("HKY+G1", "takes 2 to"),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(model, message):
    with pytest.raises(InputError, match=message):
        state_of(*random_data("ACGT"), model)


@pytest.mark.parametrize("mean_length", [1e-7, 1e-3, 30.0])
@pytest.mark.parametrize("model", ["HKY", "HKY+G4+I", "LG", "LG+G4+I"])
def test_very_short_and_very_long_branches(model, mean_length):
    """Random letters on short branches are the hardest case for single precision."""
    if model.startswith("LG"):
        data, alphabet = random_data(MEANINGS, mean_length=mean_length), "protein"
        letters, values = protein_letters(model, VALUES), {"alpha": 0.6, "invariant": 0.2}
    else:
        data, alphabet = random_data("ACGT", mean_length=mean_length), "dna"
        values = {name: VALUES[name] for name in parameters_of(model)}
        letters = letters_of(model, values)
    state = state_of(*data, model, values=values, alphabet=alphabet)
    assert state.log_likelihood() == pytest.approx(letters.log_likelihood(*data), abs=0.01)


@pytest.mark.parametrize("model", ["LG", "LG+G4+I"])
def test_300_leaves_do_not_underflow(model):
    data, values = random_data(MEANINGS, leaves=300), {"alpha": 0.6, "invariant": 0.2}
    expected = protein_letters(model, values).log_likelihood(*data)
    assert expected / 30 < np.log(np.finfo(float).tiny)
    state = state_of(*data, model, values=values, alphabet="protein")
    assert state.log_likelihood() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("spread", [0.3, 1.0, 2.5])
def test_a_mixture_of_matrices(spread):
    data, values = random_data(AMINO_ACIDS), {"rate_spread": spread}
    expected = letters_of("BB8", values).log_likelihood(*data)
    state = state_of(*data, "BB8", values=values, alphabet="protein")
    assert state.log_likelihood() == pytest.approx(expected, abs=2e-3)


def test_a_mixture_takes_each_rate_with_each_matrix():
    data, values = random_data(AMINO_ACIDS), {"alpha": 0.6, "invariant": 0.2}
    letters, (rates, weights) = (
        letters_of("BB8", {"rate_spread": 1}),
        rate_categories(["G2", "I"], values),
    )
    letters = letters._replace(
        exchangeabilities=letters.exchangeabilities.repeat(len(rates), axis=0),
        frequencies=letters.frequencies.repeat(len(rates), axis=0),
        rates=np.kron(letters.rates, rates),
        weights=np.kron(letters.weights, weights),
    )
    state = state_of(*data, "BB8+G2+I", values=values, alphabet="protein")
    assert state.log_likelihood() == pytest.approx(letters.log_likelihood(*data), abs=2e-3)


# ((a:0.1,b:0.25):0.15,c:0.4,d:0.7); with the values that IQ-TREE 2.0.7 (Minh et al. 2020) gives
# under -blfix, for the parameters of VALUES.
QUARTET = hang([(0, 4), (1, 4), (4, 5), (2, 5), (3, 5)], [0.1, 0.25, 0.15, 0.4, 0.7])
ALIGNED = {
    "dna": ["ACGTTGCAAR-CGTAC", "ACGTCGCAAGTCGTAT", "ATGTTACGAG-CYTAC", "GCGATGCAANTCG-CC"],
    "protein": ["MKVLAWCDEFGH-PQR", "MRVLSWCDEYGHTPNR", "MKILAFCBEFGH-PQK", "LKVIXWCEDFAHS-QR"],
}
IQ_TREE = [
    ("dna", "JC", -58.4252),
    ("dna", "K80+I", -56.5056),
    ("dna", "F81", -62.1400),
    ("dna", "HKY+G4", -59.6624),
    ("dna", "TN93", -59.6745),
    ("dna", "GTR+G4+I", -61.8919),
    ("protein", "Dayhoff", -98.5856),
    ("protein", "JTT+I", -102.7280),
    ("protein", "WAG+G4", -104.6928),
    ("protein", "LG+G4+I", -104.6887),
]


@pytest.mark.parametrize(("alphabet", "model", "expected"), IQ_TREE)
def test_likelihoods_agree_with_iq_tree(alphabet, model, expected):
    rows, sequences = split_rows(ALIGNED[alphabet])
    rows = np.vstack([rows, np.ones_like(rows[:2])])
    state = state_of(QUARTET, rows, sequences, model, values=VALUES, alphabet=alphabet)
    assert state.log_likelihood() == pytest.approx(expected, abs=1e-3)
