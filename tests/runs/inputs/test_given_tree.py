"""A tree is given as text or as an object, and its lengths may be in the wrong unit."""

import numpy as np
import pytest

from coalign import InputError
from coalign.analysis.libraries import library
from coalign.runs.inputs.problem import state_problem
from coalign.runs.inputs.request import Request
from tests.runs.inputs.test_sequence_warnings import relatives
from tests.runs.support import Notes

FAMILY = dict(zip(["a", "b", "it's(c)", "d"], relatives(4, changed=0.1), strict=True))
STAR = "((a:{0},b:{0}):{1},'it''s(c)':{0},d:{0});"
TRUE_LENGTH = -0.75 * np.log(1 - 0.1)
"""Each site of a leaf is drawn anew with probability 0.1, which is this distance under JC."""


def stated(tree, **options):
    request, notes = Request.of([FAMILY], {"tree": tree, **options}, None), Notes()
    return state_problem(request.sources, request.modelling, notes), " ".join(notes.warnings)


def ete_tree(newick):
    tree = library("ete3").Tree(newick)
    (tree & "c").name = "it's(c)"
    return tree


def test_a_path_text_and_an_ete3_tree_state_the_same_problem(tmp_path):
    text = STAR.format(0.0123456789, 0.25)
    (tmp_path / "t.nwk").write_text(text)
    expected = stated(tmp_path / "t.nwk", fix_tree=True)
    assert expected[0].tree.lengths == (*[0.0123456789] * 4, 0.25, 0)
    for tree in text, f"[&U] {text[:-1]}\n", ete_tree(text.replace("'it''s(c)'", "c")):
        assert stated(tree, fix_tree=True) == expected


def test_an_ete3_tree_without_lengths_fixes_only_the_topology():
    assert stated(ete_tree("((a,b),c,d);"), fix_tree=True)[0].fixed == ("topology",)


@pytest.mark.parametrize(
    ("tree", "cause"), [(3, "Newick text or an ete3 tree"), ("((a,b),d;", "given tree.*cut short")]
)
def test_any_other_tree_is_refused(tree, cause):
    with pytest.raises(InputError, match=cause):
        stated(tree)


def test_times_are_scaled_for_a_start_and_held_with_a_warning():
    problem, warning = stated(STAR.format(20, 1))
    assert "They are scaled" in warning
    assert problem.tree.lengths[0] == pytest.approx(TRUE_LENGTH, rel=0.3)
    problem, warning = stated(STAR.format(20, 1), fix_tree=True)
    assert (problem.tree.lengths[0], "held as given" in warning) == (20, True)
    assert stated(STAR.format(3 * TRUE_LENGTH, 0.01), fix_tree=True)[1] == ""
