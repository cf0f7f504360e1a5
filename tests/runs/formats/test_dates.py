"""Dates and their tables are read as people keep them, or refused with the cause."""

import pytest

from coalign.models.errors import InputError
from coalign.runs.formats.date_table import date_cells
from coalign.runs.formats.dates import read_dates

TAXA = ("a", "b c", "x|2,1")
THIRD_OF_APRIL = 2019 + (31 + 28 + 31 + 2.5) / 365
APRIL = 2019 + 90 / 365, 2019 + 120 / 365


def spans(*cells):
    warnings = []
    found = read_dates({f"line {n}": cell for n, cell in enumerate(cells, 1)}, warnings.append)
    return found, warnings


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2019.25", "2019,25", "2.01925E3", "'2019.25"], (2019.25, 2019.25)),
        (["2019", "2019-XX-XX", "2019-00-00", "2019-??-??", "２０１９"], (2019, 2020)),
        (["2019-04", "2019-04-XX", "Apr-2019", "April 2019", "04/2019", "2019/4"], APRIL),
        (["2020-02"], (2020 + 31 / 366, 2020 + 60 / 366)),
        (["[2018.5:2021]"], (2018.5, 2021)),
        (
            [
                *("2019-04-03", "2019/4/3", "2019.04.03", "20190403", "2019-04-03T10:00:00Z"),
                *("2019-04-03 00:00:00", "03-Apr-2019", "April 3rd, 2019", "2019–04–03"),
            ],
            (THIRD_OF_APRIL, THIRD_OF_APRIL),
        ),
    ],
)
def test_the_forms_of_a_date(cells, expected):
    assert spans(*cells) == ([pytest.approx(expected, abs=1e-9)] * len(cells), [])


def test_unknown_dates():
    assert spans("", "NA", "?", "None", "nan", "NaT", "XXXX-XX-XX") == ([None] * 7, [])


def test_numbers_that_are_not_years_are_exact():
    assert spans("0", "-30", "1200")[0] == [(0, 0), (-30, -30), (1200, 1200)]
    assert "taken as exact" in spans("1982.0", "1983.0")[1][0]
    assert "count of days" in spans("43567", "43600")[1][0]


@pytest.mark.parametrize(
    ("first", "other"), [("03/04/2019", "25/04/2019"), ("4/3/2019", "4/25/2019")]
)
def test_one_date_shows_the_order_of_the_others(first, other):
    found, (warning,) = spans(first, other)
    assert found[0].latest == pytest.approx(THIRD_OF_APRIL, abs=1e-9) and other in warning


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2019-01-01", "03/04/2019"], "line 2: '03/04/2019' is ambiguous.*day or the month"),
        (["25/04/2019", "04/25/2019"], "has the day first, but"),
        (["03/04/19"], "four digits"),
        (["Apr-19"], "four digits"),
        (["1,982"], "thousands"),
        (["1.982", "2.004"], "thousands"),
        (["2019-02-30"], "not in the calendar"),
        (["2019-13"], "not in the calendar"),
        (["spring"], "is not a date"),
        (["1e999"], "too large"),
        (["1982", "1983", "19840"], "line 3: '19840' is no year"),
    ],
)
def test_a_bad_date_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        spans(*cells)


def cells(text, warn=pytest.fail):
    return list(date_cells(text, "table", TAXA, warn).values())


@pytest.mark.parametrize(
    "text",
    [
        'name,date\na,2001\nb c,\n"x|2,1",2003-05\n',
        "x|2,1\t2003-05\nb_c\t\na\t2001",
        "3\na 2001\nb_c\nx|2,1   2003-05\n",
        "sep=;\nMy samples;\n\nWann;Probe\n2001;a\n;b c\n;\n2003-05;x|2,1\n1999;other\n",
        "strain\tlength\tsubmitted date\tCollection date\na\t900\t2020\t2001\nb c\t901\t2020\n"
        "x|2,1\t902\t2020\t2003-05\n",
        '"name","year"\n"1","a",2001\n"2","b c",NA\n"3","x|2,1","2003-05"\n',
    ],
)
def test_the_forms_of_a_table(text):
    assert cells(text) == ["2001", "", "2003-05"]


def test_years_months_and_days_in_columns_of_their_own():
    text = "id;year;month;day\na;2001;;\nb c;;;\nx|2,1;2003;5;6\n"
    assert cells(text) == ["2001-XX-XX", "", "2003-5-6"]


@pytest.mark.parametrize(
    ("heading", "last", "expected"),
    [("date", "6", "2003-5-6"), ("collection_date", "2003-05-07", "2003-05-07")],
)
def test_a_column_beside_years_and_months_has_days_or_whole_dates(heading, last, expected):
    text = f"id;year;month;{heading}\n" + "".join(f"{name};2003;5;{last}\n" for name in TAXA)
    assert cells(text) == [expected] * 3


@pytest.mark.parametrize(
    ("given", "doubt"),
    [
        (("2015", "2016", "2017", "218"), "'218' is taken as it is"),
        (("201904", "201912", "202001"), "write it like 2019-04"),
    ],
)
def test_a_doubtful_number_is_warned_of(given, doubt):
    (warning,) = spans(*given)[1]
    assert doubt in warning


def test_a_column_of_ages_is_warned_of():
    warnings = []
    cells("name;age (years BP)\na;1\nb c;2\nx|2,1;3\n", warnings.append)
    assert "minus sign" in warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a table"),
        ("a;1\nb d;2\nx|2,1;3\n", "no row for 'b c'. Should 'b d' be 'b c'"),
        ("a;1\nb c;2\nx|2,1;3\na;4\n", "'a' has two dates, on lines 1 and 4"),
        ("a;1;5\nb c;2;6\nx|2,1;3;7\n", "any of 'column 2', 'column 3'"),
        ("a;\nb c;\nx|2,1;\n", "no date for any"),
        ("name;length;date\na;1701;\nb c;1650;\nx|2,1;1702;\n", "'date' has no date in it"),
        ('name,date\na,2001,5\nb c,2\n"x|2,1",3\n', "line 2: it has more cells"),
    ],
)
def test_a_bad_table_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        cells(text)
