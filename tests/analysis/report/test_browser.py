"""The report in headless Chromium."""

import io
import shutil

import numpy as np
import pytest
from Bio import AlignIO
from playwright import sync_api as playwright

from tests.analysis.report import pages

pytestmark = [pytest.mark.slow, pytest.mark.peer("chromium")]

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PICTURE = "document.getElementById('cells').toDataURL()"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=FLAGS, timeout=0
        )


@pytest.fixture
def show(browser, tmp_path):
    """Opens a summary's report, and fails the test on any complaint or request of the page."""
    page, path, complaints, requests = browser.new_page(), tmp_path / "report.html", [], []
    page.set_default_timeout(300_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))

    def open_report(summary):
        path.write_text(pages.page_of(summary), "utf-8")
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]


def test_names_with_markup_show_as_typed(show):
    page = show(pages.small_summary(pages.MARKUP, draws=25))
    assert page.locator("#names div").all_inner_texts() == pages.MARKUP
    assert set(pages.MARKUP) <= set(page.locator("#tree text").all_text_contents())
    assert any(name in page.inner_text("#rivals") for name in pages.MARKUP)
    assert page.inner_text("h1") == "<i>made</i>"
    assert page.evaluate("document.getElementById('traces').naturalWidth") > 0


def test_the_slider_chooses_the_columns_that_are_counted_drawn_and_saved(show):
    summary = pages.large_summary(10, 240)
    consensus, page = summary.alignments[0], show(summary)
    columns, kept = len(consensus.probability), np.flatnonzero(consensus.probability >= 0.7)
    assert 0 < len(kept) < columns
    assert page.inner_text("#kept") == f"0.00: {columns} of {columns} columns"
    before = page.evaluate(PICTURE)
    page.fill("#threshold", "70")
    assert page.inner_text("#kept") == f"0.70: {len(kept)} of {columns} columns"
    assert page.evaluate(PICTURE) != before

    with page.expect_download() as download:
        page.click("#save")
    saved = AlignIO.read(io.StringIO(download.value.path().read_text()), "fasta")
    expected = ["".join(np.array(list(row))[kept]) for row in pages.rows_of(summary)]
    assert [str(record.seq) for record in saved] == expected

    page.select_option("#measure", "pair")
    page.check("#hide")
    by_pairs = np.sum(consensus.pair_probability >= 0.7)
    assert page.inner_text("#kept") == f"0.70: {by_pairs} of {columns} columns"


def test_a_large_alignment_is_drawn_a_screen_at_a_time(show, tmp_path):
    summary = pages.large_summary(200, 2000, draws=2)
    consensus, page = summary.alignments[0], show(summary)
    assert (tmp_path / "report.html").stat().st_size < 2e6
    page.evaluate("document.getElementById('scroller').scrollTo(1e6, 1e6)")
    page.wait_for_function("() => document.getElementById('names').scrollTop > 0")
    box = page.locator("#cells").bounding_box()
    assert max(box["width"], box["height"]) < page.viewport_size["width"]
    page.hover("#cells", position={"x": box["width"] - 4, "y": box["height"] - 4})
    last = pages.rows_of(summary)[-1]
    pointed = page.inner_text("#pointed")
    assert pointed.startswith(f"Column {len(consensus.probability)}:")
    assert f"t199 {last[-1]}{len(last.replace('-', ''))}:" in pointed
