"""The report in headless Chromium and Firefox."""

import io
import re
from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio import AlignIO
from PIL import Image

from coalign.analysis.report.number_format import probability
from coalign.analysis.summary.summary import summarize
from tests.analysis import builders as build
from tests.analysis.report import browsers, pages

pytestmark = pytest.mark.slow

PICTURE = "document.getElementById('cells').toDataURL()"
PRINT_STYLES = """[...document.styleSheets[0].cssRules].map((rule) =>
  rule.conditionText === "print" && rule.media.appendMedium("screen"))"""
CELL, ROW = 11, 17
SUMMARIES = {
    "markup": lambda: pages.small_summary(pages.MARKUP, draws=20),
    "genes": lambda: pages.large_summary(68, 400, cuts=[200, 320]),
    "large": lambda: pages.large_summary(200, 2000, draws=2),
    "clock": lambda: summarize(build.names(30), clock_chains()),
}


def clock_chains():
    rng = np.random.default_rng(0)
    chains = build.random_chains(rng, 2, 8, [2] * 30, rooted=True)
    for (chunk,) in chains:
        chunk.scalars["root_height"] = rng.uniform(1, 2, 8)
    return chains


@cache
def made(name):
    summary = SUMMARIES[name]()
    return summary, pages.rows_of(summary), pages.page_of(summary)


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(browsers.chromium, marks=pytest.mark.peer("chromium")),
        pytest.param(browsers.firefox, marks=[pytest.mark.peer("firefox-esr"), pytest.mark.long]),
    ],
)
def page(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("browser")) as page:
        yield page


@pytest.fixture
def show(page, tmp_path):
    """Opens a made-up report, and fails the test on any complaint or request of the page."""

    def open_report(name, change=lambda text: text):
        summary, rows, text = made(name)
        (tmp_path / "report.html").write_text(change(text), "utf-8")
        page.open(tmp_path / "report.html")
        return summary, rows

    yield open_report
    assert page.faults() == []


def column_of(row, position, start=0):
    return [column for column, x in enumerate(row) if x != "-" and column >= start][position - 1]


def edges_of(summary):
    return np.cumsum([0, *(len(gene.present) for gene in summary.alignments)]).tolist()


def place_of(page, row, column):
    """Scroll a cell to the left edge, and return where it is: level with its name."""
    page.reveal("#scroller")
    page.run(f"document.getElementById('scroller').scrollLeft = {(column - 1) * CELL}")
    page.settle()
    left = page.boxes("#cells")[0]["x"] - page.each("#scroller", "e.scrollLeft")[0]
    return left + (column + 0.5) * CELL, page.boxes("#names div")[row]["y"] + ROW / 2


def find(page, name, position=""):
    page.set("#find-name", name)
    page.set("#find-position", position)
    page.click("#find button")
    page.settle()


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def is_within(inner, outer):
    return outer["top"] - 1 <= inner["top"] and inner["bottom"] <= outer["bottom"] + 1


def overlap(a, b):
    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
    return across > 0 and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > 0


def test_names_with_markup_show_as_typed_and_are_saved_as_text(page, show):
    show("markup")
    assert page.each("#names div", "e.innerText") == pages.MARKUP
    assert set(page.each("#tree .leaf", "e.textContent")) == set(pages.MARKUP)
    assert any(name in page.text("#rivals") for name in pages.MARKUP)
    assert page.text("h1") == "<i>made</i>"
    for section in ("#tree", "#stretch"):
        assert set(pages.MARKUP) <= set(texts_of(page.saved(f"{section} .save-svg")[1]))


def test_a_residue_is_numbered_within_its_gene_under_a_mouse_or_a_finger(page, show):
    summary, rows = show("genes")
    start = edges_of(summary)[1]
    for row, position, choose in (3, 60, page.point_at), (5, 1, page.tap_at):
        column = column_of(rows[row], position, start)
        choose(*place_of(page, row, column))
        page.settle()
        chance = probability(summary.consensus.residue_probability[column, row])
        said = page.text("#pointed")
        assert said.startswith(f"5.8S, column {column - start + 1} ({column + 1} of all)")
        assert said.endswith(f"t{row} {rows[row][column]}{position}: {chance}")


def test_one_gene_is_shown_and_saved_without_the_taxa_that_lack_it(page, show):
    summary, rows = show("genes")
    _, second, third, end = edges_of(summary)
    page.set("#from", second - 4)
    page.set("#to", second + 5)
    picture = page.saved("#stretch .save-svg")[1]
    assert "5.8S" in texts_of(picture)
    assert f"M{5 * CELL - 1} 0h2v".encode() in picture  # the line between the genes
    page.set("#gene", "2")
    assert page.text("#kept") == f"0.00: {end - third} of {end - third} columns"
    name, content = page.saved("#save")
    assert name == "ITS-2-consensus-column-probability-0.00.fasta"
    saved = {
        record.id: record.seq for record in AlignIO.read(io.StringIO(content.decode()), "fasta")
    }
    assert saved == {f"t{k}": row[third:] for k, row in enumerate(rows) if k}


def test_the_measure_and_the_slider_choose_what_is_said_drawn_and_saved(page, show):
    summary, rows = show("genes")
    consensus = summary.consensus
    column = int(np.argmax(consensus.pair_probability - consensus.probability))
    find(page, "", column + 1)
    before = page.run(PICTURE)
    page.set("#threshold", 95)
    assert page.run(PICTURE) != before
    for measure, values in ("column", consensus.probability), ("pair", consensus.pair_probability):
        page.set("#measure", measure)
        kept = np.flatnonzero(values >= 0.95)
        assert 0 < len(kept) < len(values)
        assert page.text("#kept") == f"0.95: {len(kept)} of {len(values)} columns"
        assert page.text("#pointed").endswith(
            f"{measure} probability {probability(values[column])}"
        )
        name, content = page.saved("#save")
        assert name == f"consensus-{measure}-probability-0.95.fasta"
        assert content.decode().split()[1::2] == ["".join(np.array(list(x))[kept]) for x in rows]


def test_a_residue_is_found_by_name_and_position_and_the_keys_move_on(page, show, tmp_path):
    _, rows = show("large")
    assert (tmp_path / "report.html").stat().st_size < 2e6
    find(page, "T170", 150)
    column = column_of(rows[170], 150)
    assert f"t170 {rows[170][column]}150:" in page.text("#pointed")
    assert page.text("#names .chosen") == "t170"
    window = {"top": 0, "bottom": page.run("innerHeight")}
    assert all(is_within(page.boxes(part)[0], window) for part in ("#pointed", "#names .chosen"))
    assert page.boxes("#cells")[0]["width"] < browsers.WIDTH  # only a screenful is drawn
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft", "ArrowDown"):
        page.press(key)
    assert re.match(rf"Column {column + 2}: .* t171 ", page.text("#pointed"))
    page.press("End")
    assert page.text("#pointed").startswith(f"Column {len(rows[0])}:")
    find(page, "t170", 5000)
    assert page.text("#found") == f"t170 has only {len(rows[170].replace('-', ''))} residues."
    find(page, "T19")
    page.click("#find button")
    assert page.text("#names .chosen") == "t190" and "2 of 11" in page.text("#found")


def test_the_readout_and_the_residues_stay_with_a_name_that_the_browser_finds(page, show):
    _, rows = show("genes")
    assert page.run("window.find('t67')")
    page.run("getSelection().anchorNode.parentElement.scrollIntoView()")
    page.settle()
    name, column = page.boxes("#names div")[67], column_of(rows[67], 1)
    page.point_at(name["right"] + (column + 0.5) * CELL, name["y"] + ROW / 2)
    assert f"t67 {rows[67][column]}1:" in page.text("#pointed")
    assert page.boxes("#pointed")[0]["top"] >= 0


def test_the_rulers_numbers_are_whole_at_either_edge(page, show):
    show("large")
    page.run(
        """void (document.getElementById("cells").getContext("2d").fillText = function (words, x) {
          const right = this.canvas.width - x - this.measureText(words).width;
          if (Number(words)) window.margins[words] = Math.min(x, right);
        }, window.margins = {})"""
    )
    width = page.boxes("#cells")[0]["width"]
    for left, label in (1000 * CELL - width, "1000"), (1499 * CELL, "1500"):
        page.run(f"document.getElementById('scroller').scrollLeft = {left}")
        page.settle()
        assert 0 <= page.run("window.margins")[label] < 2


def test_a_stretch_of_the_alignment_is_saved_with_its_letters(page, show):
    _, rows = show("genes")
    page.set("#from", 21)
    page.set("#to", 50)
    name, picture = page.saved("#stretch .save-svg")
    assert name == "alignment-21-50-column-probability.svg"
    assert {row[20:50].replace("-", "") for row in rows} | {"30", "50"} <= set(texts_of(picture))
    size = [3 * int(ElementTree.fromstring(picture).get(side)) for side in ("width", "height")]
    assert list(Image.open(io.BytesIO(page.saved("#stretch .save-png")[1])).size) == size


def test_every_figure_can_be_saved_without_code_of_its_own(page, show):
    plain = '<svg width="9" height="7" aria-label="New plot"><rect width="9" height="7"/></svg>'
    show("markup", lambda text: text.replace("</header>", f'</header><p id="new">{plain}</p>'))
    names = []
    for figure in ("#new", "#tree", "#checks > figure", "#agreement figure:last-of-type"):
        name, content = page.saved(f"{figure} .save-png")
        assert Image.open(io.BytesIO(content)).convert("L").getextrema()[0] < 100
        names.append(name.removesuffix(".png"))
    assert names == ["new-plot", "tree", "trace-and-rank-plots", "alignment-columns"]
    assert {"x", "chain 2"} <= set(texts_of(page.saved("#checks > figure .save-svg")[1]))
    assert page.each("#tree g[data-mark]", "1")
    assert b"data-mark" not in page.saved("#tree .save-svg")[1]


def test_the_methods_are_copied(page, show):
    show("markup", lambda text: text.replace("</header>", "</header><textarea></textarea>"))
    page.click("#paragraph + button")
    browsers.wait_for(lambda: page.text("#paragraph + button") != "Copy")
    page.click("textarea")
    page.paste()
    assert page.each("textarea", "e.value") == [page.text("#paragraph")]


@pytest.mark.long
def test_printing_has_every_residue(page, show):
    _, rows = show("genes")
    page.run(
        """addEventListener("beforeprint", () => window.letters = [...document.querySelectorAll(
          "#printed text[font-family]")].map((e) => e.textContent).join(""))"""
    )
    assert page.pdf().startswith(b"%PDF")
    assert sorted(page.run("window.letters")) == sorted("".join(rows))
    page.run(PRINT_STYLES)
    assert page.each("#printed, .viewer", "getComputedStyle(e).display") == ["none", "block"]


@pytest.mark.parametrize("name", ["genes", "clock"])
def test_nothing_in_the_tree_covers_a_label(page, show, name):
    summary, _ = show(name)
    (picture,) = page.boxes("#tree svg")
    labels = page.boxes("#tree svg > text, #tree g[data-mark] rect")
    assert len(labels) > len(summary.majority.parents)
    assert not any(overlap(*pair) for pair in combinations(labels, 2))
    assert all(label["right"] <= picture["right"] for label in labels)
    lines = "".join(page.each("#tree path[stroke]", "e.getAttribute('d')"))
    for x, y, direction, end in re.findall(r"M([\d.]+) ([\d.]+)([HV])([\d.]+)", lines):
        xs = sorted(picture["x"] + float(v) for v in (x, end if direction == "H" else x))
        ys = sorted(picture["y"] + float(v) for v in (y, end if direction == "V" else y))
        line = {"left": xs[0] - 1, "right": xs[1] + 1, "top": ys[0] - 1, "bottom": ys[1] + 1}
        assert not any(overlap(line, label) for label in labels)


def test_a_chosen_group_is_shown_in_the_tree_and_counted(page, show):
    summary, _ = show("genes")
    everyone = frozenset(summary.taxa)
    last = "#rivals table:last-of-type tr:last-child"
    page.click(f"{last} .group")
    page.settle()
    bands, names = page.boxes("#highlights rect"), page.each("#tree .leaf", "e.textContent")
    boxes = dict(zip(names, page.boxes("#tree .leaf"), strict=True))
    side = frozenset(name for name in names if any(is_within(boxes[name], x) for x in bands))
    frequency = summary.split_frequencies[everyone - side if "t0" in side else side].mean()
    assert page.text(f"{last} .number") == probability(frequency)
    assert any(is_within(band, page.boxes("#tree .picture")[0]) for band in bands)
    for words, rows in page.each(".group", "[e.innerText, JSON.parse(e.dataset.rows).length]"):
        assert words.startswith(f"{rows} sequences: ") or words.count(",") == rows - 1
    page.click('#tree g[data-mark="1"]')
    assert page.each('#rivals table[data-mark="1"] .group', "e.ariaPressed")[0] == "true"
