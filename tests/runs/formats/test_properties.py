"""Names and sequences survive every writer, and no input gives a traceback."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from coalign import InputError
from coalign.analysis.phylogeny.splits import SummaryTree
from coalign.analysis.phylogeny.trees import ete_tree, newick, nexus
from coalign.models.alphabet import ALPHABETS
from coalign.runs.formats import alignments
from coalign.runs.formats.newick import parse_tree
from coalign.runs.formats.sequences import read_family
from coalign.runs.formats.trees import read_tree
from coalign.runs.inputs.moves import complete_moves
from coalign.runs.inputs.option_types import OPTIONS
from coalign.runs.inputs.problem import state_problem
from coalign.runs.inputs.request import Request
from coalign.runs.progress import Observer
from coalign.runs.settings import Modelling

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.too_slow],
)


def joined(*parts, least=0, most=30):
    pieces = st.sampled_from(parts) | st.characters(categories=["L", "M", "N", "P", "S"])
    return st.lists(pieces, min_size=least, max_size=most).map("".join)


NAMES = st.lists(
    joined(*"|/:(),';<&\"[]#\\>=_1é", "//", "#NEXUS", "tree", least=1, most=4),
    min_size=3,
    max_size=3,
    unique=True,
)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("properties")

    def saved(content):
        (folder / "input").write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / "input"

    return saved


@seeded
@given(NAMES, st.sampled_from(sorted(ALPHABETS)), st.data())
def test_an_alignment_survives_both_writers(saved, taxa, alphabet, data):
    columns = data.draw(st.lists(st.integers(1, 7), max_size=8))
    present = (
        np.array([[column >> taxon & 1 for taxon in range(3)] for column in [7, *columns]]) > 0
    )
    letters = ALPHABETS[alphabet].letters
    sequences = [
        data.draw(st.text(letters, min_size=n, max_size=n)) for n in present.sum(0).tolist()
    ]
    rows = alignments.gapped_rows(sequences, present)
    for text in (
        alignments.fasta(taxa, rows),
        alignments.stockholm(taxa, rows, present * 0.5, np.ones(len(present))),
    ):
        family = read_family(saved(text), alphabet, print, aligned=True)
        assert (family.taxa, family.sequences, family.rows) == tuple(
            map(tuple, (taxa, sequences, rows))
        )


@seeded
@given(NAMES, st.lists(st.floats(1e-9, 99), min_size=3, max_size=3))
def test_a_tree_survives_every_writer(saved, taxa, above):
    parents, lengths = np.array([3, 3, 3, -1]), np.array([*above, 0])
    summary = SummaryTree(parents, lengths, np.ones(4))
    for text in (newick(parents, lengths, taxa, summary.support), nexus(summary, taxa)):
        assert parse_tree(text, "tree").names == taxa
        assert read_tree(saved(text), taxa, print).spec.lengths == (*above, 0)
    assert ete_tree(parents, lengths, taxa).get_leaf_names() == taxa


@seeded
@given(
    st.sampled_from(
        [
            ">a\nAC\n>",
            "2 4\n",
            "CLUSTAL\n",
            "# STOCKHOLM 1.0\n",
            "LOCUS       a\n",
            "#NEXUS\nbegin data; dimensions ntax=2 nchar=4; matrix\n",
        ]
    ),
    joined("\n", "\na ", "\nb ", "\n>c\n", "ACGT", "AC-T", "N", "*", "1", "'", "[", ";", "//"),
    st.booleans(),
)
def test_any_sequences_are_stated_or_refused_by_name(saved, opening, rest, aligned):
    try:
        problem = state_problem(
            [saved(opening + rest)], Modelling(fix_alignment=aligned), Observer()
        )
    except InputError as error:
        assert "input" in str(error)
    else:
        assert len(set(problem.taxa)) >= 2 and all(problem.genes[0].sequences)


@seeded
@given(
    st.sampled_from(["(", "(a,b", "#NEXUS\nbegin trees; translate 1 a, 2; tree t = (1,b"]),
    joined(*"(),:;'[]ab \n", ":1e308", ":-1", ":1e-320", ");", most=6).map(str.encode)
    | st.binary(max_size=6),
    st.booleans(),
)
def test_any_tree_is_read_or_refused_by_name(saved, opening, rest, fixed):
    try:
        tree = read_tree(saved(opening.encode() + rest + b");"), "ab", print, fixed=fixed).spec
    except InputError as error:
        assert "input" in str(error)
    else:
        assert tree.parents == (2, 2, -1) and all(0 < x <= 100 for x in tree.lengths[:2])


VALUES = st.sampled_from(
    ["nan", "inf", "-1", "0", "2", "0.5", "9" * 400, "9" * 5000, "true", "[]", "{}", "1979-05-27"]
) | joined("JC", "+G", "+I", "fixed(", "gamma(1,", "0", "1", ")", "m", "~", "\0", most=4).map(
    lambda text: json.dumps(text, ensure_ascii=False)
)
KEYS = st.sampled_from(
    [*OPTIONS, "sequences", "priors.alpha", "moves.nni", "move-settings.overrelax.trials", "a b"]
)


@settings(seeded, max_examples=300)
@given(st.dictionaries(KEYS, VALUES, min_size=1, max_size=2))
def test_any_config_file_is_used_or_refused(saved, entries):
    config = saved("\n".join(f"{key} = {value}" for key, value in entries.items()))
    with suppress(InputError):
        request = Request.of([{"a": "ACGT", "b": "ACT"}], {}, config)
        problem = state_problem(request.sources, request.modelling, Observer())
        assert any(complete_moves(problem, request.sampling, {})[0].moves.values())
