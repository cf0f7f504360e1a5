import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from coalign.models.errors import InputError
from coalign.runs.results.filtering import Filter
from coalign.runs.results.gene_results import GeneResults

NAMES = ["sp|P1|a:b", "it's(1,2);", "<b>é&", "123", "stray"]
GENE = SimpleNamespace(
    name="gene", alphabet="protein", sequences=["MKNL", "MRNL", "LKNI", "MKDV", "WXW"]
)


def filtered(names=NAMES, **limits):
    """The last sequence is doubtful but for its X, and so is the first residue of all."""
    by_residue = np.ones((4, 5))
    by_residue[:, 4], by_residue[0, 0] = [0.1, 0.9, 0.1, 0], 0.4
    consensus = SimpleNamespace(
        present=by_residue > 0,
        residue_probability=by_residue,
        pair_probability=np.array([0.7, 0.98, 0.82, 0.99]),
    )
    return Filter(**limits).apply(GeneResults(GENE, names, consensus, None))


def test_a_sequence_with_no_known_letter_is_left_out_with_a_warning():
    found = filtered(mask=0.5)
    assert found.rows == dict(zip(NAMES[:4], ["XKNL", "MRNL", "LKNI", "MKDV"], strict=True))
    assert (found.masked, found.trimmed) == (3, 0)
    assert ["'stray'" in warning for warning in found.warnings()] == [True]


def test_a_column_at_the_threshold_is_kept():
    found = filtered(trim=0.82)
    assert list(found.rows.values()) == ["KNL", "RNL", "KNI", "KDV", "XW-"]
    assert (found.masked, found.trimmed, found.warnings()) == (0, 1, [])


def test_leaving_nothing_is_refused():
    with pytest.raises(InputError, match="fewer than two sequences"):
        filtered(trim=1)


def test_names_that_iqtree_confuses_get_a_warning():
    (warning,) = filtered(["a(1)", "a:1;", "a|1|", "b", "c"], trim=0).warnings()
    assert "'a(1)', 'a:1;' apart" in warning


@pytest.mark.peer("iqtree2")
def test_iqtree_reads_the_file(tmp_path):
    (tmp_path / "in.fasta").write_text(filtered(mask=0.5).fasta, "utf-8")
    command = ["iqtree2", "-s", "in.fasta", "-st", "AA", "-m", "LG", "-n", "0", "-seed", "1"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert (tmp_path / "in.fasta.treefile").read_text().count(",") == 3
