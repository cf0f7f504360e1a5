"""What the report says, and its pictures."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from coalign.analysis.convergence.naming import subject_of
from coalign.analysis.convergence.time_left import TimeLeft
from coalign.analysis.libraries import library
from coalign.analysis.report import alignment_picture, svg, traces
from coalign.analysis.report.conflicting_splits import uncertain_nodes
from coalign.analysis.report.glossary import words
from coalign.analysis.report.layout import Layout
from coalign.analysis.report.methods import methods
from coalign.analysis.report.number_format import probability
from coalign.analysis.report.tree_picture import tree_picture
from coalign.analysis.report.verdict import Verdict
from coalign.analysis.summary.summary import summarize
from coalign.models.draws import DrawChunk
from tests.analysis import builders as build
from tests.analysis.report import pages

pytestmark = pytest.mark.filterwarnings("error")


def text_of(page):
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def elements(picture, tag):
    return ElementTree.fromstring(picture).findall(f".//{{*}}{tag}")


def of_trees(trees, **scalars):
    """The summary of these topologies, with branches of length 1."""
    taxa = min(trees[0][:-1])
    draws = [
        build.draw((np.int32(t), 1.0 * (np.array(t) >= 0)), np.ones((1, taxa), bool), **scalars)
        for t in trees
    ]
    return summarize(build.names(taxa), [[DrawChunk.of(draws)]])


def listed(summary):
    return [
        (
            place.drawn and place.drawn.probability,
            {r.members: r.probability for r in place.conflicts},
        )
        for place in uncertain_nodes(summary)[0]
    ]


def test_a_converged_run_says_so_first_and_gives_its_numbers():
    rng = np.random.default_rng(1)
    chains = [build.quartet_chain(400, alpha=rng.normal(5, 0.01, 400)) for _ in range(2)]
    text = text_of(pages.page_of(summarize("ABCD", chains)))
    assert text.index("The run converged") < text.index("A bar is")
    assert "coalign resume" not in text
    assert "sure of 4 of 4 columns" in text and "sure of 1 of 1 group" in text
    assert "5 4.98 to 5.02" in text
    assert "nni 8 25.0%" in text and "mau" not in text
    assert "Seed 77" in text and "alpha lognormal(0,1)" in text


def test_the_columns_of_a_held_gene_do_not_count_as_sure():
    summary = pages.large_summary(8, 60, draws=20, cuts=(20,))
    first, second = (len(own.probability) for own in summary.alignments)
    held = [f"{name}.alignment" for name in pages.GENES[:2]]
    text = text_of(pages.page_of(summary, fixed=held[1:]))
    assert f"of {first} columns" in text and f"the {second} columns held as given" in text
    assert "The alignment was held as given" in text_of(pages.page_of(summary, fixed=held))


def test_an_unconverged_run_names_its_obstacle_the_work_left_and_the_command():
    run = pages.description(pages.small_summary("ABCD"), target_ess=300.0)
    run |= {"limiting": "alpha has an ESS of 75, and needs 300"}
    run["diagnostics"]["alpha"] = {"ess_bulk": 75.0}
    verdict = Verdict.of(run, Path("/my runs/a"), TimeLeft(170, 590))
    said = " ".join(verdict.sentences)
    assert "alpha is the shape of rate variation" in said
    assert "Time left: 3 to 10 minutes." in said
    assert verdict.command == "coalign resume '/my runs/a' --target-ess 300"
    early = " ".join(Verdict.of(run | {"in_burn_in": True}, Path(), TimeLeft()).sentences)
    assert "burn-in" in early and "too early to tell" in early


@pytest.mark.parametrize("chains", [2, 4])
def test_the_precision_rule_states_its_promise_and_cautions_against_few_chains(chains):
    summary = summarize("ABCD", [build.quartet_chain(200, x=0)] * chains, precision=0.05)
    text = text_of(pages.page_of(summary))
    assert "error of at most 0.05, unless every chain missed a mode" in text
    assert ("--chains 4 is safer" in text) == (chains == 2)


def test_a_stuck_region_and_split_are_named_as_text():
    chains = [build.quartet_chain(200, mode, [mode], x=0) for mode in (False, True)]
    page = pages.page_of(summarize(pages.MARKUP[:4], chains, precision=0.03))
    listed = text_of(page[page.index('<ul id="imprecise">') :].split("</ul>")[0])
    assert f"the split ({pages.MARKUP[2]}, {pages.MARKUP[3]}): 0.50" in listed
    assert "columns 1 to 2" in listed
    assert "--precision 0.03" in page and pages.MARKUP[1] not in page


@pytest.mark.parametrize(
    ("taxa", "chains", "draws"), [(2, 1, 1), (3, 2, 3), (4, 1, 21), (5, 9, 20)]
)
def test_small_runs_have_a_page(taxa, chains, draws, caplog):
    page = pages.page_of(pages.small_summary(build.names(taxa), chains, draws))
    assert "The run has not converged" in page
    assert ('id="traces"' in page) == (draws >= 20)
    assert ("Alignment columns" in page) == (chains > 1 and draws >= 20)
    assert ("too few draws to tell" in page) == ("seems sure" not in page) == (draws < 20)
    assert not re.search(r"\b(nan|None|inf)\b", text_of(page))
    assert not caplog.records


def test_plots_are_thinned_and_leave_matplotlib_as_it_was():
    pyplot = library("matplotlib.pyplot")
    size = pyplot.rcParams["font.size"]
    picture = traces.trace_picture({"x": np.random.default_rng(0).normal(size=(2, 100_000))})
    assert len(picture) < 150_000
    assert all(colour in picture for colour in svg.CHAIN_COLOURS[:2])
    assert (pyplot.get_fignums(), pyplot.rcParams["font.size"]) == ([], size)


def test_the_page_outlives_its_plots(monkeypatch, caplog):
    monkeypatch.setattr(traces, "trace_picture", lambda series: 1 / 0)
    assert "could not be drawn" in pages.page_of(pages.small_summary("ABCD", draws=20))
    assert "no trace plots" in caplog.text


def test_methods_cite_what_the_run_used():
    summary = pages.small_summary("ABCD")
    paragraph, works = methods(pages.description(summary), 4)
    assert "HKY+G4 model (Hasegawa et al. 1985; Yang 1994)" in paragraph
    assert "NOT reached" in paragraph
    assert len(works) == len(re.findall(r"[a-z.] (?:19|20)\d\d[;)]", paragraph)) == 7
    held = pages.description(summary, state="collapsed", clock=True, fixed=["topology", "lengths"])
    paragraph, works = methods(held, 4)
    assert "tree topology and branch lengths held fixed" in paragraph and "Yule" in paragraph
    assert any(work.startswith("Lunter") for work in works)
    assert set(words()["models"].values()) <= set(words()["works"])


def test_a_probability_is_never_rounded_up():
    assert [probability(p) for p in (0.9499, 0.95, 0.29, 0.999)] == ["0.94", "0.95", "0.29", "0.99"]


def test_conflicting_splits_are_those_that_contradict_a_branch():
    """Two cherries of six taxa are each in doubt, and each has only its own conflict."""
    usual = [6, 6, 7, 8, 9, 9, 7, 8, 9, -1]
    one, other = [6, 7, 6, *usual[3:]], [*usual[:3], 9, 8, *usual[5:]]
    found = listed(of_trees([usual] * 5 + [one] * 3 + [other] * 2))
    assert sorted(found) == [(0.7, {"t2, t0": 0.3}), (0.8, {"t3, t5": 0.2})]


def test_a_polytomy_lists_its_resolutions():
    trees = [[4, 4, 5, 5, 5, -1]] * 4 + [[4, 5, 4, 5, 5, -1]] * 4 + [[4, 5, 5, 4, 5, -1]] * 2
    assert listed(of_trees(trees)) == [(None, {"t2, t3": 0.4, "t1, t3": 0.4, "t1, t2": 0.2})]


def test_with_a_clock_another_root_is_a_conflicting_split():
    trees = [[3, 3, 4, 4, -1]] * 3 + [[4, 3, 3, 4, -1]]
    assert listed(of_trees(trees, root_height=2.0)) == [(0.75, {"t2, t1": 0.25})]


def test_a_large_group_is_counted_and_its_rival_is_told_by_the_difference():
    ladder = [14, *range(14, 26), 25, *range(15, 26), -1]
    swapped = [*ladder[:4], ladder[5], ladder[4], *ladder[6:]]
    summary = of_trees([ladder] * 3 + [swapped])
    (place,), _ = uncertain_nodes(summary)
    leaves = Layout.of(summary.majority).leaves
    assert place.drawn.members == "5 sequences: t4, t3, t2 and 2 more"
    assert place.conflicts[0].members == "5 sequences: the drawn group, plus t5; without t4"
    assert {leaves[row] for row in place.conflicts[0].rows} == {0, 1, 2, 3, 5}


def marked(page):
    """The marks of each quantity's R-hat."""
    table = page[page.index('id="estimates"') :].split("</table>")[0]
    rows = [
        re.findall(r'(?s)<td(?: class="(.*?)")?[^>]*>(.*?)</td>', r) for r in table.split("<tr>")
    ]
    return {row[0][1]: row[-1][0].removeprefix("number").strip() for row in rows if row}


@pytest.mark.parametrize(("precision", "count"), [(0.03, "rough"), (None, "short")])
def test_every_failed_r_hat_is_marked_even_if_the_run_does_not_wait_for_it(precision, count):
    rng = np.random.default_rng(0)
    chains = [
        build.quartet_chain(
            1000,
            rng.random(1000) < 0.02 + 0.9 * shift,
            kappa=rng.normal(size=1000),
            alpha=rng.normal(shift, size=1000),
            indel_count=rng.normal(shift, size=1000),
            omega=shift,
            rate=1,
        )
        for shift in (0, 1)
    ]
    marks = marked(pages.page_of(summarize("ABCD", chains, precision=precision)))
    failed = {"alpha": "short", "omega": "short", "indel_count": count}
    assert {k: v for k, v in marks.items() if v} == failed | {"topology_distance": "rough"}
    assert {"kappa", "rate"} <= set(marks)


def test_hanging_a_tree_from_its_centre_keeps_each_split_with_its_support():
    summary = pages.large_summary(12, 3, draws=10)
    layout, everyone = Layout.of(summary.majority), frozenset(summary.taxa)
    assert layout.order[0] != len(summary.majority.parents) - 1
    for node in (node for node in layout.order[1:] if layout.children[node]):
        side = frozenset(summary.taxa[layout.leaves[row]] for row in layout.rows[node])
        side = everyone - side if "t0" in side else side
        assert layout.support[node] == pytest.approx(summary.split_frequencies[side].mean())


def test_the_scale_bar_measures_the_branches():
    picture = tree_picture(of_trees([[3, 3, 3, -1]]).majority, "ABC")
    bar, _, branches = (path.get("d") for path in elements(picture, "path"))
    start, end = map(float, re.search(r"M([\d.]+) [\d.]+H([\d.]+)", branches).groups())
    length = float(elements(picture, "text")[0].text.split()[0])
    assert float(re.search(r"h([\d.]+)", bar)[1]) == pytest.approx(length * (end - start))


def test_a_ladder_of_a_thousand_leaves_has_a_page():
    ladder = [1000, *range(1000, 1998), 1997, *range(1001, 1998), -1]
    text = text_of(pages.page_of(of_trees([ladder], x=1.0)))
    assert " t999 " in text
    assert "too few draws to tell" in text and "997 of 997" not in text


def test_pictures_are_xml_and_keep_names_and_letters(monkeypatch):
    summary = pages.small_summary([*pages.MARKUP, "bell\a"])
    rows, consensus = pages.rows_of(summary), summary.alignments[0]
    aligned = alignment_picture.alignment_picture(summary.taxa, rows, consensus)
    for picture in aligned, tree_picture(summary.majority, summary.taxa):
        assert {*pages.MARKUP, "bell\ufffd"} <= {text.text for text in elements(picture, "text")}
    assert [text.text for text in elements(aligned, "text") if text.get("textLength")] == rows

    shaded = np.full(consensus.present.T.shape, "none", object)
    for path in elements(aligned, "path"):
        for run in re.findall(r"M(\d+) (\d+)\.5H(\d+)", path.get("d")):
            start, row, stop = map(int, run)
            shaded[row, start:stop] = path.get("stroke")
    for (column, row), p in np.ndenumerate(consensus.residue_probability):
        colour = next(colour for low, colour in svg.SHADES.items() if p * 100 >= low - 1e-9)
        assert shaded[row, column] == (colour if consensus.present[column, row] else "none")

    monkeypatch.setattr(alignment_picture, "MOST_RESIDUES", 5)
    assert "Too large" in alignment_picture.alignment_picture(summary.taxa, rows, consensus)


def test_the_limiting_scalar_is_found_though_its_genes_name_has_a_space():
    names = ["alpha", "alpha globin.kappa"]
    assert subject_of("alpha globin.kappa has an R-hat of 1.2", names) == "alpha globin.kappa"
    assert subject_of("the split (A, B) is imprecise", names) == ""
