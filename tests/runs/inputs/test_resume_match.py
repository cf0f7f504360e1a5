"""A command that began a run under an older version's defaults still finds that run."""

from dataclasses import replace

import pytest

from coalign.models.errors import InputError
from coalign.runs import launch
from coalign.runs.inputs.request import Request
from coalign.runs.inputs.resume_match import holds_same_run

ROWS = {"a": "ACGTACGTAC", "b": "ACGTACTAC", "c": "ACTTACGTAA", "d": "ACTTCGTAA"}
FORMER = {"priors": {"branch_length": "gamma(0.5,0.6)"}, "moves": {"parent": 3, "guided-spr": 0}}


@pytest.fixture
def planned(tmp_path):
    def planned(rows=ROWS, **options):
        request = Request.of([rows], {"output": tmp_path / "run", **options})
        return launch.plan(request, launch.Launch())[0], request

    (tmp_path / "run" / "chains").mkdir(parents=True)
    return planned


def test_former_defaults_stand_unless_others_are_asked_for(planned):
    store, _ = planned(**FORMER)
    type(store)(store.folder, replace(store.manifest, version="0.1.0")).update()
    assert holds_same_run(*planned())
    with pytest.raises(InputError, match="differs in its priors"):
        holds_same_run(*planned(priors={"branch_length": "compound_dirichlet(0.3,0.5)"}))
    with pytest.raises(InputError, match="differs in its moves"):
        holds_same_run(*planned(moves={"parent": 1}))


def test_in_this_version_they_are_choices_like_any_other(planned):
    planned(**FORMER)[0].update()
    with pytest.raises(InputError, match="differs in its priors, moves"):
        holds_same_run(*planned())


def test_in_this_version_whole_sequences_are_a_choice_too(planned):
    padded = ROWS | {"d": "NNNNNNCGTAA"}
    planned(padded, partial="none")[0].update()
    with pytest.raises(InputError, match="differs in its"):
        holds_same_run(*planned(padded))
