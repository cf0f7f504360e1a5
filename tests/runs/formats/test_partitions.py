"""IQ-TREE reads the partition files."""

import re
import subprocess

import pytest
from Bio.Data.CodonTable import unambiguous_dna_by_id

from coalign.models.problem import GeneSpec
from coalign.runs.formats.partitions import iqtree_partition_file, partition_file
from tests.runs.support import write_family

pytestmark = pytest.mark.peer("iqtree2")

ROWS = {"a_1": "ATGGCTCCTGACGTT", "b": "ATGGCACCTGATGTT", "c": "ATGGCTCCAGACGTC"}


def subsets(folder, partitions, *options):
    """Return the type, the number of sites and the name of each subset that IQ-TREE reads.

    It is given a tree that does not exist, so that it stops there, and starts no search.
    """
    (folder / "parts.nex").write_text(partitions)
    line = "iqtree2", "-p", "parts.nex", "-t", "absent.nwk", *options
    said = subprocess.run(line, cwd=folder, text=True, capture_output=True, check=False).stdout
    return re.findall(r"(?m)^\d+\t(\w*)\t\d+\t(\d+)\t.*\t(\S+)$", said)


def test_iqtree_reads_the_standard_form(tmp_path):
    genes = [GeneSpec(name, "dna", (), "JC", "rs07") for name in ("18S rRNA", "empty", "b")]
    found = subsets(
        tmp_path, partition_file(genes, [6, 0, 9]), "-s", write_family(tmp_path / "all", ROWS)
    )
    assert [subset[1:] for subset in found] == [("6", "gene1_18S_rRNA"), ("9", "b")]


def test_iqtree_knows_the_type_that_it_is_given_for_every_genetic_code(tmp_path):
    codes = sorted(unambiguous_dna_by_id)
    genes = [GeneSpec(f"code {n}", "codon", (), "GY94", "rs07", code=n) for n in codes]
    for gene in genes:
        (tmp_path / gene.name).mkdir()
        write_family(tmp_path / gene.name / "rows.fasta", ROWS)
    found = subsets(tmp_path, iqtree_partition_file(genes, "rows.fasta"))
    expected = [(f"CODON{n}", "5") if n <= 25 else ("DNA", "15") for n in codes]
    assert [subset[:2] for subset in found] == expected
