"""This module reads dates as people write them, into spans of decimal years."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...models.errors import InputError

_UNKNOWN = re.compile(
    r"|[-?.]+|#?n/?a[nt]?|<na>|none|null|unknown|missing|not \w+|x{4}([-/]xx){0,2}|\?{4}-.*"
)
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
_RANGE = re.compile(rf"\[\s*({_NUMBER})\s*:\s*({_NUMBER})\s*\]")
_TIME_OF_DAY = re.compile(r"(?<=\d)(t|,? )\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+][\d:]+)?$")
_PART = r"(\d\d?|xx|\?\?)"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/.]){_PART}(?:\2{_PART})?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_MONTH_YEAR = re.compile(r"(\d\d?)[-/](\d{4})")
_YEAR_AND_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")
_COMPACT = re.compile(r"(1[89]\d\d|20\d\d)([01]\d)([0-3]\d)")
_MONTHS = "january february march april may june july august september october november december"
_FIRST_YEAR, _LAST_YEAR = 1000, 2200
_SPREADSHEET_DAYS = 20_000, 60_000
_FORMS = "Write it like 2019-04-03, 2019-04, 2019 or 2019.25, or leave it empty."


class Span(NamedTuple):
    """A date lies between these two, which are equal if it is exact."""

    earliest: float
    latest: float


def is_unknown(cell: str) -> bool:
    return bool(_UNKNOWN.fullmatch(_plain(cell)))


def may_be_date(cell: str) -> bool:
    """Say whether a cell has the form of a date, in one order of day and month or the other."""
    text = _plain(cell)
    try:
        return bool(_YEAR_LAST.fullmatch(text) or _span(text, False, False))
    except ValueError:
        return False


def read_dates(cells: Mapping[str, str], warn: Callable[[str], None]) -> list[Span | None]:
    """Return the span of each cell, or None if it is unknown. A key says where its cell is.

    The cells are read together, since some show what others mean.
    """
    texts = {place: _plain(cell) for place, cell in cells.items() if not is_unknown(cell)}
    _check_points(texts, warn)
    is_day_first, has_years = _is_day_first(texts, warn), _has_years(texts, warn)
    spans = {}
    for place, text in texts.items():
        try:
            spans[place] = _span(text, is_day_first, has_years)
        except ValueError as error:
            raise InputError(f"{place}: {cells[place][:60]!r} {error} {_FORMS}") from None
    return [spans.get(place) for place in cells]


def _plain(cell: str) -> str:
    """Return a cell in lower case, without a time of day or a spreadsheet's marks of text."""
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split()).strip("='\"")
    return _TIME_OF_DAY.sub("", re.sub("[\u2010-\u2015\u2212]", "-", text))


def _check_points(texts: Mapping[str, str], warn: Callable[[str], None]) -> None:
    """Notice whole years that a spreadsheet has written with a point."""
    for place, text in list(texts.items())[:1]:
        if all(re.fullmatch(r"1\.[89]\d\d|2\.0\d\d", other) for other in texts.values()):
            raise InputError(
                f"{place}: {text!r} is ambiguous, since its point could mark thousands or "
                "decimals. Write a year without it, or a decimal with one more digit."
            )
        is_whole = (re.fullmatch(r"\d{4}[.,]0+|[12]\.\d{3}0*e\+?0?3", x) for x in texts.values())
        if all(is_whole):
            warn(
                f"{place}: {text!r} is taken as exact, and so are the others. To have a date "
                "sampled within its year, write the year alone."
            )


def _is_day_first(texts: Mapping[str, str], warn: Callable[[str], None]) -> bool:
    """Find the order of day and month from the dates that can have only one."""
    matches = {place: _YEAR_LAST.fullmatch(text) for place, text in texts.items()}
    pairs = {place: (int(match[1]), int(match[3])) for place, match in matches.items() if match}
    day_first = [place for place, (first, second) in pairs.items() if first > 12 >= second]
    month_first = [place for place, (first, second) in pairs.items() if second > 12 >= first]
    doubtful = [place for place, pair in pairs.items() if max(pair) <= 12 and pair[0] != pair[1]]
    if day_first and month_first:
        raise InputError(
            f"{day_first[0]}: {texts[day_first[0]]!r} has the day first, but "
            f"{texts[month_first[0]]!r} has the month first. Write the dates like 2019-04-03."
        )
    if doubtful and not (day_first or month_first):
        raise InputError(
            f"{doubtful[0]}: {texts[doubtful[0]]!r} is ambiguous, since either the day or the "
            "month could come first. Write the dates as year-month-day, like 2019-04-03."
        )
    if doubtful:
        warn(
            f"{doubtful[0]}: {texts[doubtful[0]]!r} is read with the "
            f"{'day' if day_first else 'month'} first, as {texts[(day_first or month_first)[0]]!r} "
            "must be. So are the others."
        )
    return bool(day_first)


def _has_years(texts: Mapping[str, str], warn: Callable[[str], None]) -> bool:
    """Say whether the plain numbers are years, and not a count of days or generations."""
    numbers = {
        place: float(text.replace(",", "."))
        for place, text in texts.items()
        if re.fullmatch(_NUMBER, text) and not _COMPACT.fullmatch(text)
    }
    others = [place for place, x in numbers.items() if not _FIRST_YEAR <= x <= _LAST_YEAR]
    late = [place for place in others if numbers[place] > _LAST_YEAR]
    if 2 * len(others) < len(texts):
        if late and len(late) == len(others):
            raise InputError(
                f"{late[0]}: {texts[late[0]]!r} is no year, as the others are. {_FORMS}"
            )
        if short := [place for place in others if re.fullmatch(r"\d{1,3}", texts[place])]:
            warn(f"{short[0]}: {texts[short[0]]!r} is taken as it is, far before the other dates.")
        return not late
    if others and all(_YEAR_AND_MONTH.fullmatch(texts[place]) for place in numbers):
        warn(
            f"{others[0]}: {texts[others[0]]!r} is taken as a plain number. If it is a year and a "
            "month, write it like 2019-04."
        )
    if all(_SPREADSHEET_DAYS[0] < x < _SPREADSHEET_DAYS[1] for x in numbers.values()) and others:
        warn(
            f"{others[0]}: {texts[others[0]]!r} may be a spreadsheet's count of days. The numbers "
            "are taken as they are, so the rate and the ages will be in their unit."
        )
    return False


def _span(text: str, is_day_first: bool, has_years: bool) -> Span:
    """Return a date's span. The message of a `ValueError` goes on from the date's text."""
    if match := _COMPACT.fullmatch(text):
        return _calendar_span(*map(int, match.groups()))
    if re.fullmatch(_NUMBER, text):
        number = _number(text)
        is_year = has_years and text.isdecimal() and number >= _FIRST_YEAR
        return Span(number, number + is_year)
    if (match := _RANGE.fullmatch(text)) and _number(match[1]) <= _number(match[2]):
        return Span(_number(match[1]), _number(match[2]))
    if match := _YEAR_FIRST.fullmatch(text):
        month, day = (int(x) if x and x.isdecimal() else 0 for x in (match[3], match[4]))
        return _calendar_span(int(match[1]), month, day)
    if match := _YEAR_LAST.fullmatch(text):
        day, month = map(int, match.group(1, 3) if is_day_first else match.group(3, 1))
        return _calendar_span(int(match[4]), month, day)
    if match := _MONTH_YEAR.fullmatch(text):
        return _calendar_span(int(match[2]), int(match[1]), 0)
    return _with_month_name(text)


def _number(text: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError("is ambiguous, since its comma could mark thousands or decimals.")
    if not abs(number := float(text.replace(",", "."))) < 1e15:
        raise ValueError("is too large.")
    return number


def _with_month_name(text: str) -> Span:
    """Read a date such as 03-Apr-2019, April 3rd, 2019 or Apr 2019."""
    words = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    years = [word for word in words if re.fullmatch(r"\d{4}", word)]
    days = [word for word in words if re.fullmatch(r"\d\d?", word)]
    months = [
        number
        for number, name in enumerate(_MONTHS.split(), start=1)
        for word in words
        if len(word) >= 3 and name.startswith(word)
    ]
    if len(years) == len(months) == 1 >= len(days) == len(words) - 2:
        return _calendar_span(int(years[0]), months[0], int(days[0]) if days else 0)
    if not years and len(days) + len(months) == len(words) > 1:
        raise ValueError("is ambiguous, since its year does not have four digits.")
    raise ValueError("is not a date.")


def _calendar_span(year: int, month: int, day: int) -> Span:
    """Return a whole year, a whole month, or a day's noon. A part that is unknown is 0."""
    if not month:
        return Span(year, year + 1.0)
    try:
        before = datetime.date(year, month, day or 1).timetuple().tm_yday - 1
    except ValueError:
        raise ValueError("is not in the calendar.") from None
    ends = (before + 0.5,) * 2 if day else (before, before + calendar.monthrange(year, month)[1])
    return Span(*(year + days / (365 + calendar.isleap(year)) for days in ends))
