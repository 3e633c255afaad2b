"""Tables as agencies publish them. The expected rows are worked out from the calendar by hand."""

import csv
import io
import random
import zipfile
from datetime import date, timedelta
from pathlib import Path

import pytest

START = date(2021, 3, 1)  # A Monday, which begins ISO week 9.
MODEL = """
time_unit = "days"
model = { compartments = ["S", "I", "R"], infected = ["I"] }
transition = [
  { from = "S", to = "I", rate = "beta", contact = "I" },
  { from = "I", to = "R", rate = 0.2 },
]
lattice = { width = 40, height = 40, long_range = 1 }
initial = { I = { count = 8 } }
run = { dt = 0.25, duration = 32, start_date = 2021-03-01 }
"""
FIT = """
parameters = { beta = 0.4 }
[fit]
data = "t.csv"
priors = { beta = { uniform = [0.1, 0.9] } }
KEYS
[[fit.observe]]
column = "cases"
mean = "new_infections"
noise = "poisson"
"""
USES = {
    "fit": FIT,
    "parameter": '[parameters.beta]\ntable = "t.csv"\nKEYS',
    "doses": 'parameters = { beta = 0.4 }\n[[policy]]\nstrategy = "random"\n'
    '[policy.doses]\ntable = "t.csv"\nKEYS',
}
END = 'dated_by = "end"\n'
WEEKS = [(0, 7, 5), (7, 14, 9), (14, 21, 4)]
LATER_WEEKS = [(7, 14, 5), (14, 21, 9), (21, 28, 4)]


def day(time):
    return (START + timedelta(time)).isoformat()


def table(header, times, values=(5, 9, 4)):
    return header + "\n" + "".join(f"{time},{value}\n" for time, value in zip(times, values))


@pytest.fixture
def read(epigrid):
    """Returns the rows that `check --data` prints, and its messages. A row's start may be None."""

    def read(text, keys="", use="fit", flags="", status=0):
        Path("t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        Path("s.toml").write_text(MODEL + USES[use].replace("KEYS", keys))
        process = epigrid.start(f"check s.toml --data {flags}")
        out, said = process.communicate(timeout=120)
        assert process.returncode == status, said
        rows = [
            (float(row["start"]) if row["start"] else None, float(row["time"]), float(row["value"]))
            for row in csv.DictReader(io.StringIO(out))
        ]
        return rows, said

    return read


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (table("week,cases", ["2021-W10", "2021-W11", "2021-W12"]), "", LATER_WEEKS),
        (table("week,cases", ["2021W10", "2021 week 11", "KW 12/2021"]), "", LATER_WEEKS),
        (table("week,cases", ["2021-W09", "2021-W11"]), "", [(0, 7, 5), (14, 21, 9)]),
        (table("w,cases", [202110, 202111, "202112.0"]), 'dates = "year-week"', LATER_WEEKS),
        (table("w,cases", ["2021-10", "2021_11", "12/2021"]), 'dates = "year-week"', LATER_WEEKS),
        (table("w,cases", ["2021-W10"]), 'weeks = "mmwr"', [(6, 13, 5)]),
        (
            table("y,w,cases", ["2021,10", "2021.0,11", "2021,W12"]),
            'time = ["y", "w"]',
            LATER_WEEKS,
        ),
        (table("month,cases", ["2021-03"]), "", [(0, 31, 5)]),
        (table("month,cases", ["2021M03"]), "", [(0, 31, 5)]),
        (
            table("y,m,cases", ["2021,March"]),
            'time = ["y", "m"]\ndates = "year-month"',
            [(0, 31, 5)],
        ),
        (
            table("y,m,d,cases", ["2021,3,8", "2021,3,15", "2021,3,22"]),
            END + 'time = ["y", "m", "d"]',
            WEEKS,
        ),
        (table("span,cases", [f"{day(t)}/{day(t + 6)}" for t in (7, 14, 21)]), "", LATER_WEEKS),
        (table("date,cases", map(day, (7, 14, 21))), END, WEEKS),
        (table("date,cases", map(day, (6, 13, 20))), 'dated_by = "last-day"', WEEKS),
        (
            table("date,cases", map(day, (21, 14, 7)), (4, 9, 5)),
            'dated_by = "first-day"',
            LATER_WEEKS,
        ),
        (table("day,cases", (7, 14, 21)), 'dated_by = "first-day"', LATER_WEEKS),
        (
            table("date,cases", map(day, (14, 21, 28))),
            END + "counted_from = 2021-03-08",
            LATER_WEEKS,
        ),
        (table("date,cases", [f"{day(t)} 00:00:00" for t in (7, 14, 21)]), END, WEEKS),
        (
            table("date,cases", [f"{day(t)}T17:05:00+01" for t in (7, 14, 21)]),
            END + 'time_of_day = "ignore"',
            WEEKS,
        ),
        (table("_id,seen,cases", [f"{t // 7},{day(t)}" for t in (7, 14, 21)]), END, WEEKS),
        (table("id,seen,cases", [f"{t // 7},202103{t + 1:02}" for t in (7, 14, 21)]), END, WEEKS),
        (table("id,report_day,cases", ["1,7", "2,14", "3,21"]), "", WEEKS),
        (table("day,saved,cases", [f"{t},2021-06-01" for t in (7, 14, 21)]), "", WEEKS),
        ("# t,cases\n#\n7,5\n14,9\n21,4\n", "", WEEKS),
        (
            table("y,DOY,cases", ["2021,67", "2021,74", "2021,81"]),
            END + 'time = ["y", "DOY"]',
            WEEKS,
        ),
        (
            table("t,cases", (0, 7, 14, 21), (900, 905, 914, 918)),
            "cumulative = true",
            [(0, 0, 900), *WEEKS],
        ),
        ("# t cases\n7 5\n14 9\n21 4\n", "", WEEKS),
        ("# Made up\n#cases,x,time\n5,0,7\n9,0,14\n4,0,21\n", "", WEEKS),
        ("t,cases\n7,5\nt,cases\n14,9\n21,4\n", "", WEEKS),
        ('t,note,cases\n7,"a\nb, c",5\n14,rain,9\n21,"d\n\ne",4\n', "", WEEKS),
        ("t,r,cases\n7,A,5\n7,B,1\n14,A,9\n14,B,x\n21,A,4\n", 'where = { r = "A" }', WEEKS),
        ("t,r,cases\n7,01,5\n7,02,1\n14,01,9\n21,1.0,4\n", "where = { r = 1 }", WEEKS),
        (
            "t,r,cases\n7,A,2\n7,B,3\n7,C,8\n14,B,9\n21,A,4\n",
            'where.r = ["A", "B"]\ncombine = "sum"',
            WEEKS,
        ),
        (
            "Place,Lat,3/8/21,3/15/21,3/22/21\nother,1.5,1,1,1\ncases,2.5,5,9,4\n",
            END + "transpose = true",
            WEEKS,
        ),
        (
            "Part,Land,7,14,21,Total\nN,cases,2,4,4,10\nS,cases,3,5,0,8\n,x,1,1,1,3\n",
            'transpose = true\ncombine = "sum"',
            WEEKS,
        ),
        (table("t,cases", (7, 14, 21), (5, 14, 18)), "cumulative = true", WEEKS),
        (table("t,cases", (7, 14, 21), (5, "", 18)), "cumulative = true", [(0, 7, 5), (7, 21, 13)]),
        (
            table("t,cases", (1, 2, 3, 4), (10, 30, 28, 40)),
            "cumulative = true",
            [(0, 1, 10), (1, 3, 18), (3, 4, 12)],
        ),
        (table("t,cases", (1, 2, 3, 4), (20, 30, 31, 18)), "cumulative = true", [(0, 4, 18)]),
        (
            table("t,cases", (1, 2, 3, 4), (10, 30, 28, 40)),
            'cumulative = true\nnegative = "skip"',
            [(0, 1, 10), (1, 2, 20), (3, 4, 12)],
        ),
        (table("t,cases", (7, 14, 21), (5, -2, 4)), 'negative = "skip"', WEEKS[::2]),
        (table("t,cases", (7, 14, 21), (5, "<5", 4)), 'no_data = ["<5"]', WEEKS[::2]),
        (table("t,cases", (7, 14, 21), (5, "-999.0", 4)), "no_data = -999", WEEKS[::2]),
        (
            table("t,cases", (3, 7, 9, 12, 14), ("", 5, "NA", "", 9)),
            'blanks = "accumulate"',
            WEEKS[:2],
        ),
        (
            table("id,onset", range(4), map(day, (6, 0, 21, 7))),
            "count_every = 7",
            [(0, 7, 2), (7, 14, 1), (14, 21, 0), (21, 28, 1)],
        ),
        (
            table("cases,died", map(day, (1, 8)), map(day, (9, 9))),
            "count_every = 7",
            [(0, 7, 1), (7, 14, 1)],
        ),
        ("onset\n44256\n44263\n", "count_every = 7", [(0, 7, 1), (7, 14, 1)]),
        ("onset\n0.5\n2\n3\n8.5\n", "count_every = 7\ncounted_from = 2", [(2, 9, 3)]),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_count_gets_its_period_and_no_warning(read, text, keys, expected):
    assert read(text, keys) == (expected, "")


@pytest.mark.parametrize("weeks", ["iso", "mmwr"])
def test_every_week_of_thirty_years_begins_on_its_day(read, weeks):
    # Python knows ISO weeks. An MMWR week is of the year that has its Wednesday.
    def label(first):
        if weeks == "iso":
            return "{}-W{:02}".format(*first.isocalendar()[:2])
        wednesday = first + timedelta(3)
        return f"{wednesday.year}-W{(wednesday.timetuple().tm_yday + 6) // 7:02}"

    times = range(7 if weeks == "iso" else 6, 11000, 7)
    text = table("week,cases", [label(START + timedelta(t)) for t in times], times)
    assert read(text, f'weeks = "{weeks}"\ncumulative = false')[0] == [(t, t + 7, t) for t in times]


def test_running_totals_keep_their_last_value_whatever_the_revisions(read):
    draw = random.Random(1)
    for _ in range(10):
        totals = [draw.choice(["", max(0, 9 * t + draw.randint(-40, 40))]) for t in range(39)] + [
            350
        ]
        rows, _ = read(table("t,cases", range(1, 41), totals), "cumulative = true")
        assert sum(value for _, _, value in rows) == 350
        assert min(value for _, _, value in rows) >= 0
        assert [start for start, _, _ in rows] == [0] + [time for _, time, _ in rows[:-1]]


@pytest.mark.parametrize("use", ["parameter", "doses"])
def test_other_values_keep_a_labels_first_day(read, use):
    text = table("week,x", ["2021-W09", "2021-W10", "2021-W11"], (5, 14, 18))
    assert read(text, "cumulative = true", use) == ([(None, a, x) for a, _, x in WEEKS], "")


def test_a_prevalence_is_no_count(read):
    text = table("week,cases", ["2021-W10", "2021-W11"])
    rows, said = read(text, "cumulative = true", flags="--set fit.observe.cases.mean=R")
    assert rows == [(None, 7, 5), (None, 14, 9)]
    assert "fit.cumulative: has no effect" in said


def test_calendar_months_are_whole(read, epigrid):
    text = table("month,cases", ["2021-03", "2021-04", "2022-02"])
    flags = "--set time_unit=months"
    assert "run.calendar_months = true" in read(text, flags=flags, status=2)[1]
    flags += " --set run.calendar_months=true"
    assert read(text, flags=flags) == ([(0, 1, 5), (1, 2, 9), (11, 12, 4)], "")
    epigrid(f"run s.toml --out o --no-report {flags} --set run.duration=2022-03-01")
    dates = {row["time"]: row["date"] for row in epigrid.rows("o/series.csv")}
    assert [dates[t] for t in ("1", "11.5", "12")] == ["2021-04-01", "2022-02-15", "2022-03-01"]
    epigrid.refuses(
        f"check s.toml {flags} --set run.start_date=2021-03-02", saying="first of a month"
    )
    epigrid.refuses("check s.toml --set run.calendar_months=true", saying='time_unit = "months"')


def workbook():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    return content.getvalue()


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (table("area,year,week,cases", ["A,2020,52", "A,2021,1"]), "", 'time = ["year", "week"]'),
        (table("week,cases", (51, 52, 1)), "", "begin again"),
        (table("year,mo,dy,cases", ["2021,3,2", "2021,3,3"]), "", 'time = ["year", "mo", "dy"]'),
        (table("year,month,cases", ["2021,3"]), 'time = ["year", "month"]', 'dates = "year-month"'),
        (
            table("year,day,cases", ["2021,30"]),
            'time = ["year", "day"]',
            "a year, a month and a day",
        ),
        (table("epiweek,cases", (202110, 202111)), "", 'dates = "year-week"'),
        (table("year_week,cases", ("2021-10", "2021-11")), "", 'dates = "year-week"'),
        (table("when,cases", ("2021-12", "2021-13")), "", 'dates = "year-week"'),
        (table("week,cases", ("2025-W52", "2025-W53")), "", 'weeks = "mmwr"'),
        (table("id,a,b,cases", [f"1,{day(1)},{day(2)}"]), "", 'time = "a"'),
        (table("date,cases", [f"{day(1)} 17:00"]), "", 'time_of_day = "ignore"'),
        ("t,r,cases\n7,A,5\n7,B,1\n", "", 'where = { "r" = "A" }, or add them up with combine'),
        ("t,r,cases\n7,Birch,5\n", 'where.r = ["Birch", "Brich"]', 'no row has "Brich"'),
        ("t,r,cases\n7,A,5\n", 'where.area = "A"', 'no column "area", which `where` names'),
        ("t,r,s,cases\n7,A,x,5\n8,B,y,5\n", 'where = { r = "A", s = "y" }', "no row has all"),
        ("t,cases\n7,5\n", 'time = "date"', 'no column "date", which `time` names'),
        ("t,cases\n7,5\n", 'time = ["a", "b", "c", "d"]', "expected one column"),
        ("t,cases\n7,5\n", f"no_data = {list(range(17))}", "the limit is 16"),
        ("Place,3/8/21,3/15/21,3/22/21\ncases,5,9,4\n", "", "transpose = true"),
        ("Place,3/18/21\nBirch,5\n", "transpose = true", 'no row "cases"'),
        (table("id,onset", range(3), map(day, (1, 1, 2))), "", "count_every"),
        ("onset\n1\n1e12\n", "count_every = 1", "1000000 periods"),
        ("week\n2021-W10\n", "count_every = 1", "more than one period"),
        (
            "y,w,cases\n2021,10,5\n2021,,9\n",
            'time = ["y", "w"]',
            "t.csv:3: this row has a value",
        ),
        ("y,doy,cases\n2021,366,5\n", 'time = ["y", "doy"]', "is not a date"),
        (
            table("date,cases", (20210302, 20210303, 2021034)),
            "",
            't.csv:4: "2021034" is not a date',
        ),
        ("week,cases\n2021-W53,5\n", "", "whether they start on Monday or on Sunday"),
        (f"a,b,cases\n{day(1)},{day(7)},5\n", 'time = ["a", "b"]', 'dated_by = "first-day"'),
        ("Year,Jan,Feb\n2020,1,2\n2021,3,4\n", "transpose = true", "the header has the times"),
        ("t,cases\n7,5\n14,<5\n", "", 'no_data = ["<5"]'),
        ("t,cases\n7,5\n14,-2\n", "", 'negative = "skip"'),
        ("t,cases\n7,5\n", "counted_from = 7", "counted_from must be earlier"),
        ("t,cases\n7,5\n", 'dated_by = "first-day"', "how long its period is"),
        (table("p,cases", ("2021-03", "2021-W10")), "", "overlaps that of line 2"),
        ("t x cases\n7 1 5\n14 9\n21 1 4\n", "", "t.csv:3: this row has 2 fields"),
        ("t cases\n7 5\n14 1 200\n21 4\n", "", "t.csv:3: this row has 3 fields"),
        ('t,n,cases\n7,"a\nb",5\n14,c,x\n', "", "t.csv:4: expected a number"),
        (workbook(), "", "save the sheet as CSV, or in Python pass a data frame"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause_and_the_key(read, text, keys, message):
    said = read(text, keys, status=2)[1]
    assert message in said
    assert "unpack" not in said


def daily(*values):
    return table("t,cases", range(1, 100), values)


SUMS = "t,r,cases\n" + "".join(
    f"{t},{r},{x}\n" for t in (1, 2, 3) for r, x in zip("ABT", (t, 9, t + 9))
)


@pytest.mark.parametrize(
    ("use", "text", "keys", "message", "settled_by"),
    [
        ("fit", table("date,cases", map(day, (7, 14, 21))), "", "dated_by", END),
        (
            "fit",
            daily(9, 40, 90, 160, 210, 200, 240, 250, 253),
            "",
            "cumulative = true",
            "cumulative = true",
        ),
        (
            "fit",
            daily(9, 40, 90, 160, 210, 220, 222, 215, 215),
            "",
            "cumulative = true",
            "cumulative = false",
        ),
        (
            "doses",
            daily(9, 16, 22, 29, 28, 41, 50, 56),
            "",
            "cumulative = true",
            "cumulative = true",
        ),
        ("fit", daily("", 5, "", 9, "", 4), "", 'blanks = "accumulate"', 'blanks = "skip"'),
        (
            "fit",
            daily(*[3, 4, 2, 5, "", "", 9] * 3),
            "",
            'blanks = "accumulate"',
            'blanks = "accumulate"',
        ),
        ("fit", table("t,cases", (20, 23, 27)), "", "counted_from", "counted_from = 16"),
        (
            "fit",
            table("t,cases", (-3, 4, 11), ("", 9, 4)),
            "",
            "begins at time -3",
            "counted_from = 0",
        ),
        (
            "fit",
            table("date,cases", [f"{day(t)} 18:00" for t in (1, 2, 3)]),
            "",
            "time_of_day",
            'time_of_day = "keep"',
        ),
        ("fit", table("MMWR week,cases", ["2021-W10"]), "", 'weeks = "mmwr"', 'weeks = "iso"'),
        ("fit", table("id,cases", (1, 2, 3)), "", "only number the rows", 'time = "id"'),
        (
            "fit",
            f"id,onset\n1,{day(1)}\n2,\n3,{day(2)}\n",
            "count_every = 7\n",
            "1 of 3 rows",
            "no_data = []",
        ),
        (
            "fit",
            SUMS,
            'combine = "sum"\n',
            "t.csv:4: this row seems to be the total",
            'where.r = ["A", "B"]',
        ),
        (
            "fit",
            "t,r,cases\n1,A,2\n1,B,\n2,A,3\n2,B,1\n",
            'combine = "sum"\n',
            "t.csv:3: at 1 time,",
            'where.r = "A"',
        ),
        ("fit", daily(10, 30, 60, 0, 150), "cumulative = true\n", "from 60 to 0", "no_data = [0]"),
        ("fit", daily(900, 910, 930), "cumulative = true\n", "dwarfs", "counted_from = 0"),
        (
            "fit",
            "t,r,cases\n1,A,10\n1,B,5\n2,A,20\n3,A,30\n3,B,6\n",
            'combine = "sum"\ncumulative = true\n',
            "t.csv:4: at 1 time,",
            'where.r = "A"',
        ),
        (
            "fit",
            table("date,cases", map(day, range(5, 26, 3)), [5, 9, 4] * 3),
            END,
            "the 5 units",
            "counted_from = 2",
        ),
        ("parameter", "DOY,x\n0,0.3\n1,0.4\n", "", "not as parts of a year", 'time = "DOY"'),
        ("parameter", "t,x\n0,0.3\n1,9999\n2,0.4\n", "", "no_data = [9999]", "no_data = [9999]"),
    ],
    ids=lambda value: value[:16],
)
def test_a_warning_names_the_key_that_settles_it(read, use, text, keys, message, settled_by):
    assert message in read(text, keys, use)[1]
    assert read(text, keys + settled_by, use)[1] == ""


@pytest.mark.parametrize(
    ("use", "text"),
    [
        ("fit", daily(2, 3, 7, 6, 15, 31, 58, 120, 230)),  # Growth, with one dip.
        ("fit", daily(10, 30, 80, 150, 190, 200, 185)),  # Just past the peak.
        ("fit", daily(300, 640, 999, 700, 410)),
        ("fit", table("date,cases", map(day, (1, 2, 3)))),
        ("doses", daily(*range(10, 110, 10))),
        ("doses", daily(0, 0, 20, 50, 90, 90, 90, 90, 90)),
        ("parameter", "t,x\n0,0.5\n3,0.2\n5,0.3\n"),
        ("parameter", daily(1, 0.8, 0.5, 0.6, 0.9, 1, 1)),
    ],
    ids=lambda value: value[:30],
)
def test_a_sound_table_gets_no_warning(read, use, text):
    assert read(text, use=use)[1] == ""


def test_counting_rows_warns_of_a_column_of_counts(read):
    text = table("date,cases", map(day, (1, 1, 2)))
    assert 'write combine = "sum" in its place' in read(text, "count_every = 7")[1]
    assert read(text, 'combine = "sum"') == ([(0, 1, 14), (1, 2, 4)], "")


def test_a_table_that_ends_early_gets_a_warning(read):
    text = table("t,x", range(8), [0.3, 0.4] * 4)
    assert "is held for 78 % of the run" in read(text, use="parameter")[1]
    assert read(text + "32,0.4\n", use="parameter")[1] == ""


def test_observations_of_one_column_have_their_own_rows_and_keys(read, epigrid):
    text = "t,age,cases\n7,young,5\n7,old,2\n14,young,9\n14,old,3\n"
    more = '[[fit.observe]]\ncolumn = "cases"\nmean = "new_infections"\nnoise = "poisson"\n'
    keys = f'where.age = "young"\n{more}where.age = "old"\ncumulative = true'
    assert read(text, keys) == ([(0, 7, 2), (7, 14, 1), *WEEKS[:2]], "")
    assert "fit.data,cases (age=old),7,14,1" in epigrid("check s.toml --data")
    assert "observed twice" in read(text, f'where.age = "young"\n{more}', status=2)[1]


def test_a_fit_is_that_of_the_clean_table_and_its_report_has_the_periods(read, epigrid):
    fit = "fit s.toml --model ode --effective-draws 100 --out"
    read("t,cases\n7,\n14,90\n21,210\n")
    epigrid(f"{fit} clean --no-report")
    read("r,week,cases\nA,2021-W11,210\nB,2021-W11,7\nA,2021-W10,90\n", 'where.r = "A"')
    epigrid(f"{fit} raw")
    assert epigrid.rows("raw/posterior.csv") == epigrid.rows("clean/posterior.csv")
    report = Path("raw/report.html").read_text()
    assert "7 (8 Mar 2021) 14 (15 Mar 2021) 90" in " ".join(report.split())
    assert "period counted" in Path("raw/figures/fit-cases.svg").read_text()
    Path("t.csv").unlink()
    epigrid("report raw")
    assert Path("raw/report.html").read_text() == report


def test_saying_what_a_fit_assumed_does_not_stop_its_resuming(read, epigrid):
    read(table("date,cases", map(day, (7, 14)), (30, 90)))
    fit = "fit s.toml --model ode --effective-draws 100 --no-report --out o"
    epigrid(fit)
    epigrid(f"{fit} --resume --set fit.dated_by=end")
    epigrid.refuses(f"{fit} --resume --set fit.dated_by=last-day", saying="fit.dated_by")


@pytest.mark.long
def test_a_million_rows_are_read(read):
    lines = (f"{day(t)},Region {r},{t * r % 97}\n" for t in range(1, 501) for r in range(2001))
    rows, _ = read("date,region,cases\n" + "".join(lines), 'where.region = "Region 7"')
    assert rows == [(t - 1, t, 7 * t % 97) for t in range(1, 501)]
