"""The whole sampler against a list of all topologies and histories, with the lengths fixed.

The list stops at a length of the ancestors, and the chain does not. So both are conditioned on
no ancestor being longer, which leaves no error of truncation.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from coalign.models.problem import GeneSpec, Problem
from coalign.testing.chains import phylogeny_of, tuned_chain
from coalign.testing.reference.enumeration import Enumeration, describe
from coalign.testing.reference.histories import homology, paths_of
from coalign.testing.reference.indels import indels_of
from coalign.testing.reference.substitution import letters_of
from coalign.testing.spaces import SPACES
from tests.mcmc.averages import LIMIT, assert_small, z_of_frequencies
from tests.models.states import split_rows

LENGTH = 0.4
VALUES = {"indel_rate": 0.5, "indel_length": 1.5, "sequence_length": 1.5, "kappa": 3.0}
VALUES |= {"long_share": 0.3, "long_length": 4.0, "indel_spacing": 0.2}
VALUES |= {"overhang_share": 0.3, "overhang_length": 2.0}
PAIR, TRIPLE, QUARTET, QUINTET = (
    (("ACG", "GAT"), 0),
    (("AC", "G", "CA"), 3),
    (("A", "G", "C", "A"), 2),
    (("A", "G", "C", "A", "C"), 1),
)
SWEEPS = 4000


@cache
def enumeration(sequences, longest):
    return Enumeration(sequences, LENGTH, longest)


def events(history):
    return (
        ("history", history),
        ("topology", history.topology),
        ("homology", history.homology),
        ("ancestors", history.ancestors),
        ("topology and homology", history.topology, history.homology),
    )


def visit(sequences, indel, heat, sweeps, seed, aligned):
    priors = {name: f"fixed({x})" for name, x in (VALUES | {"branch_length": LENGTH}).items()}
    fixed = ("alignment",) if aligned else ()
    gene = GeneSpec("gene", "dna", sequences, "K80", indel, rows=aligned)
    problem = Problem(tuple("abcde"[: len(sequences)]), (gene,), priors, fixed=fixed)
    chain = tuned_chain(SPACES["history"], problem, seed, burn_in=100, heat=heat)
    for _ in range(sweeps):
        chain.sweep(tune=False)
        tree, rows = phylogeny_of(chain.state), chain.state.rows()
        yield describe(tree, paths_of(tree, rows), rows)


def compare(data, indel, heat, sweeps, seed, listed_heat, aligned=None):
    listed = enumeration(*data)
    posterior = listed.posterior(indels_of(indel, VALUES), letters_of("K80", VALUES), listed_heat)
    if aligned:
        given = homology(split_rows(aligned)[0])
        posterior *= [history.homology == given for history in listed.histories]
        posterior /= posterior.sum()
    exact = Counter()
    for history, probability in zip(listed.histories, posterior, strict=True):
        for event in events(history):
            exact[event] += probability
    visited = visit(data[0], indel, heat, sweeps, seed, aligned)
    seen = [set(events(h)) for h in visited if max(h.ancestors, default=0) <= listed.longest]
    assert len(seen) > sweeps / 2
    assert set().union(*seen) <= set(+exact)
    common = [event for event, p in exact.items() if 50 < p * len(seen) < len(seen) - 50]
    flags = [[event in happened for event in common] for happened in seen]
    return common, z_of_frequencies(flags, np.array([exact[event] for event in common]))


@pytest.mark.parametrize(
    ("data", "indel", "heat"),
    [
        (PAIR, "tkf92", 1.0),
        (TRIPLE, "tkf91", 1.0),
        (TRIPLE, "km03", 2.0),
        (TRIPLE, "two-class", 1.0),
        (QUARTET, "two-class", 1.0),
        (QUARTET, "tkf92", 1.0),
        (QUARTET, "rs07", 0.5),
        (QUINTET, "tkf91", 1.0),
    ],
    ids=lambda value: f"{len(value[0])} leaves" if isinstance(value, tuple) else None,
)
def test_chain_visits_histories_as_often_as_enumerated(data, indel, heat, effort, seed):
    assert_small(*compare(data, indel, heat, round(SWEEPS * effort), seed, listed_heat=heat))


@pytest.mark.parametrize(
    ("data", "aligned"),
    [(TRIPLE, ("AC--", "--G-", "C--A")), (QUARTET, ("A--", "-G-", "--C", "A--"))],
    ids=["3 leaves", "4 leaves"],
)
def test_a_fixed_alignment_keeps_every_history_within_reach(data, aligned, effort, seed):
    assert_small(*compare(data, "tkf92", 1.0, round(SWEEPS * effort), seed, 1.0, aligned))


def test_the_comparison_notices_a_wrong_heat(seed):
    _, z = compare(TRIPLE, "tkf91", 1.0, SWEEPS, seed, listed_heat=0.6)
    print(abs(z).max())
    assert abs(z).max() > LIMIT
