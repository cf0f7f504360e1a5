"""`--embed`, with a made-up language model in a folder, and once with a real one."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO
from safetensors.numpy import save_file

import coalign
from coalign.models.embedding import esm
from coalign.models.embedding.projection import Projection
from coalign.runs.errors import RunError
from coalign.runs.inputs import language_models

GLOBINS = Path(__file__).parents[3] / "examples" / "globins10.fasta"
PROTEINS = {"a": "MKVLAAGIWDEH", "b": "MKVLGIWDEH", "c": "MRVLAAGLWEH", "d": "KVLSAGIWDQH"}
QUICK = {"seed": 1, "burn_in": 4, "thin": 1, "jobs": 1, "chains": 1, "quiet": True}
SMALLEST = "esm2-8m"


def made_up_weights(width=320):
    """Return one random layer of the smallest model's width."""
    generator, layer = np.random.default_rng(0), "esm.encoder.layer.0"
    weights = {esm.TOKEN_VECTORS: generator.normal(size=(33, width))}
    linear = "attention.self.query attention.self.key attention.self.value attention.output.dense"
    for name in (*linear.split(), "intermediate.dense", "output.dense"):
        weights[f"{layer}.{name}.weight"] = generator.normal(size=(width, width)) / width**0.5
        weights[f"{layer}.{name}.bias"] = np.zeros(width)
    for name in (f"{layer}.attention.LayerNorm", f"{layer}.LayerNorm"):
        weights |= {f"{name}.weight": np.ones(width), f"{name}.bias": np.zeros(width)}
    return {name: array.astype(np.float32) for name, array in weights.items()}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Give a folder with a made-up model, which passes for the smallest real one."""
    weights, path = made_up_weights(), tmp_path / "model"
    path.mkdir()
    save_file(weights, path / "model.safetensors")
    digest = hashlib.sha256(weights[esm.TOKEN_VECTORS].tobytes()).hexdigest()
    known = language_models.LANGUAGE_MODELS
    monkeypatch.setitem(known, SMALLEST, known[SMALLEST]._replace(fingerprint=digest))
    return path


def fasta(path, sequences):
    path.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in sequences.items()))
    return path


def traces(result):
    return [draw.scalars for draw in result.draws()]


def test_a_run_resumes_to_the_same_draws_without_the_model(folder, tmp_path, command):
    source = fasta(tmp_path / "family.fasta", PROTEINS)
    whole = coalign.run(source, output=tmp_path / "whole", embed=folder, draws=12, **QUICK)
    coalign.run(source, output=tmp_path / "part", embed=folder, draws=5, **QUICK)
    shutil.rmtree(folder)
    assert traces(coalign.resume(tmp_path / "part", draws=12, quiet=True)) == traces(whole)
    assert whole.summary["settings"]["genes"][0]["embed"] == "facebook/esm2_t6_8M_UR50D"
    assert whole.summary["genes"][0]["calibration"] == "embedded protein"
    assert "Lin Z" in (tmp_path / "whole" / "report.html").read_text()
    refused = command("evidence", tmp_path / "whole")
    assert refused.status == 2 and "has no evidence" in refused.errors


def test_only_the_proteins_among_several_genes_are_embedded(folder, tmp_path):
    genes = {"protein": dict(list(PROTEINS.items())[:3]), "dna": dict.fromkeys(PROTEINS, "ACGTTA")}
    coalign.run(genes, output=tmp_path / "run", embed=folder, draws=2, debug=True, **QUICK)
    stored = json.loads((tmp_path / "run" / "run.json").read_text())["run"]["problem"]["genes"]
    assert ["embedding" in gene for gene in stored] == [True, False]
    assert list(map(bool, stored[0]["embedding"]["vectors"])) == [True, True, True, False]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--embed esm3", "neither"),
        ("--embed pickled", "can run code"),
        ("--embed damaged", "is damaged"),
        ("--embed other", "none of the models"),
        ("--embed esm2 --state collapsed", "--state history"),
        ("--embed esm2 --alphabet dna", "amino acids"),
    ],
)
def test_what_cannot_be_embedded_is_refused_before_any_folder_is_made(
    options, cause, command, tmp_path
):
    for name, file in [("pickled", "pytorch_model.bin"), ("damaged", "model.safetensors")]:
        (tmp_path / name).mkdir()
        (tmp_path / name / file).write_text("not weights")
    (tmp_path / "other").mkdir()
    save_file(made_up_weights(20), tmp_path / "other" / "model.safetensors")
    sequences = dict.fromkeys("abc", "ACGT") if "dna" in options else PROTEINS
    outcome = command("run", fasta(tmp_path / "x.fasta", sequences), *options.split())
    assert outcome.status == 2 and cause in outcome.errors
    assert not (tmp_path / "x.coalign").exists()


def test_without_the_extra_the_error_gives_the_command(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "safetensors.numpy", None)
    outcome = command("run", fasta(tmp_path / "x.fasta", PROTEINS), "--embed", "esm2")
    assert outcome.status == 2 and "pip install 'coalign[embed]'" in outcome.errors


def test_a_long_sequence_is_read_in_windows_that_cover_it(monkeypatch):
    monkeypatch.setattr(esm, "WINDOW", 40)
    monkeypatch.setattr(esm, "_OVERLAP", 10)
    transformer = esm.Transformer(made_up_weights(40))
    sequence = "".join(np.random.default_rng(0).choice(list("ACDEFGHIKLJU"), 95))
    states = transformer.read(sequence)
    assert len(states) == 95 and np.isfinite(states).all()
    assert states[:20] == pytest.approx(transformer.read(sequence[:40])[:20], abs=1e-5)
    assert states[-20:] == pytest.approx(transformer.read(sequence[-40:])[-20:], abs=1e-5)


def test_the_real_model_finds_the_histidines_that_hold_the_haem():
    """Human α has them at 58 and 87, and human myoglobin at 64 and 93."""
    try:
        transformer = language_models.load_model(SMALLEST)
    except RunError as error:
        pytest.skip(f"the hub cannot be reached: {error}")
    projection = Projection.of(language_models.chosen_model(SMALLEST).name)
    records = SeqIO.to_dict(SeqIO.parse(GLOBINS, "fasta"))
    alpha, myoglobin = (str(records[name].seq) for name in ("HBA_HUMAN", "MYG_HUMAN"))
    one, other = (projection(own, transformer.read(own)) for own in (alpha, myoglobin))
    nearest = (one @ other.T / np.linalg.norm(other, axis=1)).argmax(axis=1)
    assert (nearest[[58 - 1, 87 - 1]] + 1).tolist() == [64, 93]
    assert np.mean(nearest[52:141] == np.arange(52, 141) + 6) > 0.7
