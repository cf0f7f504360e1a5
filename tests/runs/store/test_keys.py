"""The stored keys are a format. If a test here fails, fix the code and not the expected keys."""

import json
from dataclasses import dataclass, fields

import pytest

from coalign.runs.evidence.checkpoint import OPTIONS
from coalign.runs.store import keys
from coalign.runs.store.keys import Key, Schema
from coalign.runs.store.run_store import RunStore
from tests.runs.support import unpacked

REQUIRED_KEYS = {
    keys.GENE: "name alphabet sequences model indel matrix rows branch_hmm code",
    keys.TREE: "parents lengths",
    keys.PROBLEM: "taxa genes priors state clock tree fixed links",
    keys.SAMPLING: "seed chains burn_in thin moves move_settings plugins anneal temperatures "
    "optimize",
    keys.STOPPING: "draws max_time target_ess",
    keys.SCHEDULE: "burn_in thin",
    keys.CHECKS: "due passed skipped set_aside",
    keys.MANIFEST: "identity version problem sampling stopping checkpoint_every schedule checks",
    OPTIONS: "stones sweeps chains seed",
}


@pytest.mark.parametrize("schema", REQUIRED_KEYS, ids=lambda schema: schema.kind.__name__)
def test_the_required_keys_never_change_and_every_field_has_a_key(schema):
    required = [key.name for key in schema.keys if key.default is keys._REQUIRED]
    assert required == REQUIRED_KEYS[schema].split()
    assert {key.field for key in schema.keys} == {field.name for field in fields(schema.kind)}


def test_a_stored_manifest_is_written_again_byte_for_byte_but_for_its_format(tmp_path):
    paths = list(unpacked(tmp_path).glob("*/chains/run.json"))
    assert len(paths) == 7
    for path in paths:
        before = path.read_bytes()
        RunStore.open(path.parents[1]).update()
        assert path.read_bytes() == before.replace(b'"format": 1,', b'"format": 2,')


@dataclass
class Later:
    renamed: int
    added: tuple = ()


LATER = Schema(Later, Key("old", "renamed"), Key("new", "added", default=()))


@pytest.mark.parametrize(
    ("value", "text"), [(Later(1), '{"old": 1}'), (Later(1, (2,)), '{"old": 1, "new": [2]}')]
)
def test_a_renamed_field_and_an_unused_new_one_change_no_file(value, text):
    assert json.dumps(LATER.encode(value)) == text
    assert LATER.decode(json.loads(text)) == value


def test_a_missing_or_unknown_key_is_named():
    with pytest.raises(KeyError, match="old"):
        LATER.decode({})
    with pytest.raises(ValueError, match="unknown key 'other'"):
        LATER.decode({"old": 1, "other": 2})
