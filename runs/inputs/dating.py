"""This module turns dates, calibrations and the choice of a clock into a problem's `Dating`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...models.dating.calibration import Calibration
from ...models.dating.parameters import CLOCK_MODELS, TREE_PRIORS
from ...models.errors import InputError, unknown_name
from ...models.problem import CalibrationSpec, Dating, Problem
from ..formats import date_table
from ..formats.dates import Span, read_dates
from ..formats.text import describe, listed, read_text
from ..progress import Observer
from ..settings import Calibrated, Modelling
from .taxa import pieces_of, taxon_numbers

_ROOT = "root"
_ULTRAMETRIC = Dating("strict", "yule")
"""With nothing dated, this is the plain clock, whose trees need no `Dating`."""
_RECENT_YEARS = 1500, 2200


def with_dating(problem: Problem, modelling: Modelling, observer: Observer) -> Problem:
    """Return the problem with a clock, and with time trees, if the options ask for them."""
    has_dates, taxa = modelling.dates is not None, problem.taxa
    if not (has_dates or modelling.calibrate or modelling.clock_model or modelling.tree_prior):
        return problem
    dating = Dating(
        _chosen("clock model", modelling.clock_model or "strict", CLOCK_MODELS),
        _chosen(
            "tree prior",
            modelling.tree_prior or ("coalescent" if has_dates else "yule"),
            TREE_PRIORS,
        ),
        calibrations=tuple(_calibration(given, taxa) for given in modelling.calibrate),
    )
    if modelling.dates is not None:
        spans = read_dates(_cells(modelling.dates, taxa, observer), observer.warn)
        has_scale = bool(dating.calibrations) or "clock_rate" in modelling.priors
        dating = _with_tip_dates(dating, spans, has_scale)
        _describe_dates(dating, taxa, observer)
    _check_nested(dating, taxa)
    return replace(problem, clock=True, dating=None if dating == _ULTRAMETRIC else dating)


def _chosen(what: str, name: str, known: Mapping[str, object]) -> str:
    if name.lower() not in known:
        raise unknown_name(what, name, known)
    return name.lower()


def _calibration(given: Calibrated, taxa: Sequence[str]) -> CalibrationSpec:
    names, distribution = given
    if isinstance(names, Path):
        names = tuple(pieces_of(names))
    is_root = names == (_ROOT,) and _ROOT not in taxa
    members = range(len(taxa)) if is_root else sorted(set(taxon_numbers(names, taxa)))
    if len(members) < 2:
        raise InputError(
            f"--calibrate needs two or more different names, joined by commas, or '{_ROOT}'. "
            "The date of one sequence goes in --dates."
        )
    return CalibrationSpec(tuple(members), Calibration(CalibrationSpec((), distribution)).text)


def _check_nested(dating: Dating, taxa: Sequence[str]) -> None:
    """Refuse calibrations that no tree could meet: a group older than one that holds it."""
    groups = [(set(own.taxa), Calibration(own)) for own in dating.calibrations]
    for members, outer in groups:
        tips = (dating.present - dating.latest[taxon] for taxon in members if dating.latest)
        least = max([*tips, *(inner.support[0] for own, inner in groups if own <= members)])
        if least >= outer.support[1]:
            raise InputError(
                f"the calibration {outer.text} of {listed([taxa[n] for n in sorted(members)])} "
                f"contradicts the dates or another calibration, which put that age above {least:g}."
            )


def _cells(
    dates: Path | Mapping[str, str], taxa: Sequence[str], observer: Observer
) -> dict[str, str]:
    if isinstance(dates, Path):
        return date_table.date_cells(read_text(dates), describe(dates), taxa, observer.warn)
    found = {number for number, name in enumerate(taxa) if name in dates}
    date_table.require_all(taxa, found, [name for name in dates if name not in taxa], "dates")
    return {f"the date of {name!r}": dates[name] for name in taxa}


def _with_tip_dates(dating: Dating, spans: list[Span | None], has_scale: bool) -> Dating:
    """Add the dates. One that is unknown may lie outside the others by as much as they span."""
    if not (known := [span for span in spans if span]):
        raise InputError("no sequence has a date.")
    (earliest, latest), same = zip(*known, strict=True), len(set(known)) == 1
    if not has_scale and (same or max(earliest) < min(latest)):
        raise InputError(
            f"the dates {'are all equal' if same else 'could all be equal'}, so they cannot tell "
            "the rate from the ages. Add a calibration with --calibrate NAMES=DIST or a known rate "
            "with --prior clock_rate=DIST, or use --clock without dates."
        )
    first, last = float(min(earliest)), float(max(latest))
    if first == last and len(known) < len(spans):
        raise InputError(
            "the known dates are all equal, so they give no range for the empty ones. Give each "
            "of those a range, like [1990:2020]."
        )
    filled = [span or Span(2 * first - last, 2 * last - first) for span in spans]
    return replace(
        dating,
        present=last,
        earliest=tuple(float(span.earliest) for span in filled),
        latest=tuple(float(span.latest) for span in filled),
        undated=tuple(taxon for taxon, span in enumerate(spans) if not span),
    )


def _describe_dates(dating: Dating, taxa: Sequence[str], observer: Observer) -> None:
    """Say how the dates were read, and warn of what may not be meant."""
    spans = [Span(*ends) for ends in zip(dating.earliest, dating.latest, strict=True)]
    known = [span for taxon, span in enumerate(spans) if taxon not in dating.undated]
    rough = sum(span.earliest < span.latest for span in known)
    observer.note(
        f"The dates run from {min(known).earliest:.7g} to {dating.present:.7g}."
        + f" {rough} of them are sampled within their year, month or range." * bool(rough)
    )
    if dating.undated:
        earliest, latest = spans[dating.undated[0]]
        observer.warn(
            f"there is no date for {listed([taxa[taxon] for taxon in dating.undated])}. Each is "
            f"sampled between {earliest:.7g} and {latest:.7g}."
        )
    for calibration in map(Calibration, dating.calibrations):
        if _RECENT_YEARS[0] < calibration.centre < dating.present < _RECENT_YEARS[1]:
            observer.warn(
                f"the calibration {calibration.text} is of an age before {dating.present:.7g}, and "
                f"so puts its node near the year {dating.present - calibration.centre:.0f}. If you "
                "meant a date, give the age instead."
            )
