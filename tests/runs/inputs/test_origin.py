"""`--from` starts chains from another run's draws."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import coalign
from coalign.models.draws import unpack_columns
from coalign.runs.errors import RunError
from coalign.runs.inputs.request import Request
from coalign.runs.launch import Launch, plan
from coalign.runs.sampler.build import new_chain
from coalign.runs.store.run_store import RunStore
from coalign.runs.store.schedule import Checks
from tests.runs.support import Notes, advance, all_exported, contents, sampled

RANDOM = np.random.default_rng(3)


def mutated(sequence, share):
    letters, places = np.array(list(sequence)), RANDOM.random(len(sequence)) < share
    letters[places] = RANDOM.choice(list("ACGT"), places.sum())
    return "".join(letters)


ROOT = mutated("A" * 90, 1)
OLD = {name: mutated(ROOT, 0.25) for name in "abcde"}
OLD["b"] = OLD["b"][:30] + OLD["b"][36:]
SISTER = mutated(OLD["c"], 0.03)
NEW = {"x": SISTER[:20] + "GGGGG" + SISTER[20:60] + SISTER[64:]} | {n: OLD[n] for n in "edcb"}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return sampled(OLD, tmp_path_factory.mktemp("old") / "old", draws=6, model="K80")


def first_state(folder, chain):
    manifest = RunStore.open(folder).manifest
    start = manifest.start_of(chain)
    return new_chain(manifest.problem, manifest.sampling.moves, 1, chain, inherited=start).draw()


def pairs(draw, one, other):
    """Return the aligned positions of two taxa."""
    columns = unpack_columns(draw.alignments[0], 5)[:, [one, other]]
    return columns.cumsum(axis=0)[columns.all(axis=1)].tolist()


def test_a_chain_starts_from_an_old_draw_with_the_new_sequence_beside_its_sister(old, tmp_path):
    before = contents(old)
    new = sampled(NEW, tmp_path / "new", draws=1, model="K80", from_=old)
    assert contents(old) == before
    for chain, (chunk,) in enumerate(RunStore.open(old).records(range(9, 10))):
        (last,), start = chunk, first_state(new, chain)
        assert start.scalars["kappa"] == last.scalars["kappa"]
        assert pairs(start, 4, 1) == pairs(last, 1, 4)
        assert sum(pair in pairs(start, 0, 3) for pair in ([10, 10], [45, 40], [81, 80])) == 3
        assert start.parents[0] == start.parents[3]
    assert coalign.load(new).summary["from"] == {"folder": str(old), "chains": 2, "added": ["x"]}


@pytest.mark.long
def test_chains_share_an_old_chain_only_if_that_run_converged(old, tmp_path):
    def starts(origin, name):
        new = sampled(NEW, tmp_path / name, draws=1, chains=4, from_=origin)
        return [RunStore.open(new).manifest.start_of(chain) for chain in range(4)]

    assert [start is None for start in starts(old, "wary")] == [False, False, True, True]
    passed = sampled(OLD, tmp_path / "passed", draws=6)
    RunStore.open(passed).update(checks=Checks(due=6, passed=True))
    assert len({start.tree for start in starts(passed, "trusting")}) == 4
    sibling = sampled(NEW, tmp_path / "sibling", draws=1, seed=2, from_=old)
    with pytest.raises(coalign.InputError, match="descend"):
        coalign.combine([tmp_path / "wary", sibling], output=tmp_path / "both")


@pytest.mark.long
@pytest.mark.parametrize(
    "more",
    [
        {"constraint": "((x,b),c,d);"},
        {"clock": True},
        {"genes": {"two": {"fix_alignment": True}}},
    ],
)
def test_several_genes_resume_exactly_without_the_old_run(tmp_path, more):
    second = {name: mutated(ROOT[:20], 0.2) for name in "abcx"}
    genes = {"one": OLD, "two": {name: second[name] for name in "abc"}}
    origin = sampled(genes, tmp_path / "old", draws=2)
    genes = {"two": {name: second[name] for name in "bcx"}, "one": NEW, "three": OLD | NEW}
    whole = sampled(genes, tmp_path / "whole", draws=4, from_=origin, **more)
    again = sampled(genes, tmp_path / "again", draws=4, from_=origin, **more)
    origin.rename(tmp_path / "moved")
    for path in again.rglob("*.h5"):
        path.unlink()
    advance(again, 8, every=3)
    assert all_exported(again) == all_exported(whole)


def test_a_start_that_is_no_alignment_of_the_sequences_is_refused(old, tmp_path):
    store = RunStore.open(sampled(NEW, tmp_path / "new", draws=1, from_=old))
    origin = store.manifest.origin
    rows = (tuple(row + "x" for row in origin.starts[0].rows[0]),)
    store.update(origin=replace(origin, starts=(replace(origin.starts[0], rows=rows),)))
    with pytest.raises((RunError, coalign.InputError), match="not an alignment"):
        RunStore.open(store.folder)


def test_an_unfit_origin_is_refused(old, command):
    def refusal(sequences, **options):
        with pytest.raises(coalign.InputError) as caught:
            coalign.run(sequences, **{"output": "new", "from_": old, "quiet": True} | options)
        assert not Path("new").exists()
        return str(caught.value)

    assert "fewer than two" in refusal({name: row[1:] for name, row in OLD.items()})
    assert "as it is" in refusal(NEW, output=old, overwrite=True)
    assert "Choose one" in refusal(NEW, tree="((x,b),c,(d,e));")
    Path("run.toml").write_text('from = "nowhere"')
    assert "nowhere is not a coalign run" in refusal(NEW, from_=None, config="run.toml")


def test_a_new_sequences_date_is_no_change_of_model(tmp_path):
    dates = {name: 2001 + year for year, name in enumerate([*OLD, "x"])}
    old = sampled(OLD, tmp_path / "old", draws=2, dates=dates)
    for clock_model, changes in (("strict", 0), ("lognormal", 1)):
        options = {"model": "JC", "dates": dates, "clock_model": clock_model, "from_": old}
        request, notes = Request.of([NEW], options | {"output": tmp_path / "new"}), Notes()
        plan(request, Launch(observer=notes))
        assert sum("differs" in warning for warning in notes.warnings) == changes
