"""`--embed`, with a made-up language model in a folder, and once with a real one."""

import hashlib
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
from coalign.runs.store.run_store import RunStore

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
    protein, dna = RunStore.open(tmp_path / "run").manifest.problem.genes
    assert list(map(bool, protein.embedding.vectors)) == [True, True, True, False]
    assert dna.embedding is None


def test_a_run_is_resumed_only_with_the_model_that_it_has(folder, tmp_path, command):
    run = "run", fasta(tmp_path / "x.fasta", PROTEINS), "--draws=2", "--burn-in=2", "--jobs=1"
    assert command(*run, "--embed", folder).status == 0
    shutil.rmtree(folder)
    assert "Resuming" in command(*run, "--resume", "--embed", SMALLEST).errors
    for other in (["--embed", "esm2"], []):
        assert "differs in its language model" in command(*run, "--resume", *other).errors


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


def test_the_real_model_has_the_published_states_and_finds_the_register_of_two_globins():
    """The states are those of transformers 5, before the last normalisation's scale and shift."""
    try:
        transformer = language_models.load_model(SMALLEST)
    except RunError as error:
        pytest.skip(f"the hub cannot be reached: {error}")
    records = SeqIO.to_dict(SeqIO.parse(GLOBINS, "fasta"))
    alpha, myoglobin = (str(records[name].seq) for name in ("HBA_HUMAN", "MYG_HUMAN"))
    expected = [[-0.003, 0.795, 0.761, 0.008], [-0.224, 0.338, 0.246, 0.596]]
    assert transformer.read(alpha)[[0, 57], :4] == pytest.approx(np.array(expected), abs=0.01)
    # The histidines that hold the haem are 58 and 87 in α, and 64 and 93 in myoglobin.
    projection = Projection.of(language_models.chosen_model(SMALLEST).name)
    one, other = (projection(own, transformer.read(own)) for own in (alpha, myoglobin))
    products = (one @ other.T)[52:]
    assert max(range(-20, 20), key=lambda shift: products.diagonal(52 + shift).mean()) == 6
