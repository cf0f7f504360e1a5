import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from coalign.analysis.convergence.diagnostics import diagnose
from coalign.analysis.convergence.naming import Names
from coalign.analysis.draws import streaming
from coalign.analysis.libraries import library
from coalign.analysis.summary.summary import summarize
from coalign.models.draws import DrawChunk
from tests.analysis import builders as build

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("size", [1, 37])
def test_results_do_not_depend_on_the_chunks(size, monkeypatch):
    monkeypatch.setattr(streaming, "SAMPLE_DRAWS", 20)
    chains = build.random_chains(np.random.default_rng(6), 2, 101, [3, 4, 3, 2, 4])
    whole = summarize("ABCDE", chains)
    monkeypatch.setattr(streaming, "BATCH_COLUMNS", 50)
    monkeypatch.setattr(streaming, "IN_MEMORY_BYTES", 1_000)
    pieces = [build.recut(chain, size) for chain in chains]
    cut = summarize("ABCDE", pieces)
    assert cut.diagnostics == whole.diagnostics
    assert whole.diagnostics == diagnose(pieces, names=Names("ABCDE", ["1"], [1]))
    assert cut.newick == whole.newick
    np.testing.assert_equal(vars(cut.alignments[0]), vars(whole.alignments[0]))
    np.testing.assert_equal(cut.trace, whole.trace)


def test_the_sample_does_not_fall_in_step_with_a_cycle():
    chain = build.quartet_chain(8000, topology=np.arange(8000) % 4 > 0)
    frequencies = summarize("ABCD", [chain]).split_frequencies
    assert frequencies == {frozenset("BD"): [0.75], frozenset("CD"): [0.25]}


def test_memory_is_far_less_than_the_alignments_read(monkeypatch):
    monkeypatch.setattr(streaming, "SAMPLE_DRAWS", 50)
    monkeypatch.setattr(streaming, "BATCH_COLUMNS", 20_000)
    monkeypatch.setattr(streaming, "IN_MEMORY_BYTES", 500_000)

    class LazyChain:
        def __iter__(self):
            for _ in range(40):
                yield from build.quartet_chain(500, regions=np.zeros(100, bool))

    summarize("ABCD", [build.quartet_chain(10, x=np.arange(10))])
    tracemalloc.start()
    summarize("ABCD", [LazyChain()])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 40 * 500 * 400


def two_genes(draws):
    """The first gene is certain. The chains differ in the second, which one taxon lacks."""
    tree = build.random_tree(np.random.default_rng(7), 3)
    first = build.from_rows("xxx", "xxx", "x-x")
    seconds = build.from_rows("xx", "--", "x-"), build.from_rows("xx", "--", "-x")
    return [
        [DrawChunk.of([build.draw(tree, first, second, x=i + chain) for i in range(draws)])]
        for chain, second in enumerate(seconds)
    ]


def test_genes_are_kept_apart():
    summary = summarize("ABC", two_genes(30))
    assert [gene.probability.tolist() for gene in summary.alignments] == [[1, 1, 1], [0.5, 0.5]]
    quantities = summary.diagnostics.quantities
    assert quantities["alignment_distance_1"].mean == 0
    assert quantities["alignment_distance_2"].mean == 2


@pytest.mark.parametrize("draws", [1, 30])
def test_arviz_opens_the_netcdf_file(draws, tmp_path):
    summary = summarize("ABC", two_genes(draws))
    path = tmp_path / "posterior.nc"
    path.write_text("an older file")
    summary.write_netcdf(path)
    data = library("arviz").from_netcdf(str(path))
    x, columns = data["posterior"]["x"], data["columns"]
    assert x.dims == ("chain", "draw")
    assert x.values.tolist() == [list(range(draws)), list(range(1, draws + 1))]
    assert columns["column"].values.tolist() == [1, 2, 3, 4, 5]
    assert columns["gene"].values.tolist() == [1, 1, 1, 2, 2]
    for name in "probability", "ess", "standard_error":
        expected = np.concatenate([getattr(gene, name) for gene in summary.alignments])
        np.testing.assert_equal(columns[name].values, expected)


def test_the_wrong_number_of_names_is_refused():
    with pytest.raises(ValueError, match="3 names for trees of 4 taxa"):
        summarize("ABC", [build.quartet_chain(5)])


def test_slow_libraries_load_late_and_quietly_without_a_cache(tmp_path, monkeypatch):
    # ArviZ 0.23 warns unless it finds today's date in the user's cache, and then writes it there.
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "unwritable"))
    monkeypatch.setenv("COALIGN_CACHE_DIR", str(tmp_path))
    script = """
import sys, coalign.analysis.summary
from coalign.analysis.libraries import library
print({"arviz", "ete3", "xarray"} & set(sys.modules))
library("arviz"), library("ete3")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "set()\n", "")
