"""Rates and doses from tables, and dates."""

import gzip
from datetime import date, timedelta
from pathlib import Path

import pytest

SCENARIO = """
time_unit = "days"
model = { compartments = ["S", "I", "R"], infected = ["I"] }
parameters = { beta = { table = "t.csv" } }
transition = [
  { from = "S", to = "I", rate = "beta", contact = "I" },
  { from = "I", to = "R", rate = 0.25 },
]
lattice = { width = 40, height = 30 }
initial = { I = 0.02 }
run = { dt = 0.25, duration = 32, record_every = 1, replicates = 3, start_date = 2021-03-01 }
"""
RUN = "run t.toml --out out --no-report --force"
ROWS = [(2, 0.5), (10, 0.25), (18, 1.25)]
HELD = "0.5 - 0.25 * step(t - 10) + step(t - 18)"
LINEAR = "0.5 - min(max(t - 2, 0), 8) / 32 + min(max(t - 10, 0), 8) / 8"


@pytest.fixture(autouse=True)
def scenario(epigrid):
    Path("t.toml").write_text(SCENARIO)


def dated(form, between=","):
    days = [(date(2021, 3, 1) + timedelta(time), value) for time, value in ROWS]
    return "".join(f"{day.strftime(form)}{between}{value}\n" for day, value in days)


def assert_same_as(epigrid, expression, flags=""):
    assert "t.csv" not in epigrid(f"{RUN} {flags}").replace("t.csv: not UTF-8", "")
    found = epigrid.rows("out/series.csv")
    epigrid(f"{RUN} --set", f"parameters.beta='{expression}'")
    for one, other in zip(found, epigrid.rows("out/series.csv"), strict=True):
        assert float(one.pop("ode")) == pytest.approx(float(other.pop("ode")), abs=1e-3)
        assert one == other


@pytest.mark.parametrize(("between", "expression"), [("hold", HELD), ("linear", LINEAR)])
def test_a_table_is_its_expression_bit_for_bit(epigrid, between, expression):
    Path("t.csv").write_text("2,0.5\n10,0.25\n18,1.25\n")
    assert_same_as(epigrid, expression, f"--set parameters.beta.between={between}")


@pytest.mark.parametrize(
    "content",
    [
        *(
            dated(form, ";")
            for form in [
                *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y"],
                *["%B %d, %Y", "%A %d %B %Y", "%Y-%m-%dT00:00:00Z", "%m/%d/%y 12:00 AM"],
            ]
        ),
        "Übertragung\r\n\r\nTag;beta\r\n2;0,5\r\n;\r\n10;0,25\r\n18;1,25\r\n".encode("cp1252"),
        "day\tbeta\n18\t125%\n10\t25%\n2\t50%\n".encode("utf-16"),
        "\ufefftime,gamma,Beta\n2,9,0.5\n5,9,NA\n10,9,.25\n18,9,1.25\n20,9,\nSource: made up\n",
        ",date,beta\n0,2021-03-03,0.5\n1,2021-03-11,0.25\n2,2021-03-19,1.25\n",
        'time,beta\n2,"0,5"\n10,"0,25"\n18,"1,25"\n',
        "region,beta,date\nA,0.5,2021-03-03\nA,0.25,2021-03-11\nA,1.25,2021-03-19\n",
        "beta,time\n0.5,2\n0.25,10\n1.25,18\n",
        "time,beta\n2,0.5\n10,0.25\n18,1.25\nTotal,2\n",
        "date,beta\n44258,0.5\n44266,0.25\n44274,1.25\n",
        "3 mars 2021;0,5\n11. März 2021;0,25\n19 de marzo de 2021;1,25\n",
        gzip.compress(b"2 0.5\n10 0.25\n18 1.25\n", mtime=0),
    ],
    ids=lambda content: repr(content[:14]),
)
def test_tables_are_read_as_people_save_them(epigrid, content):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_same_as(epigrid, HELD)


@pytest.mark.parametrize(("order", "day"), [("day-first", 33), ("month-first", 3)])
def test_a_date_that_no_row_settles_needs_its_order(epigrid, order, day):
    Path("t.csv").write_text("01/01/2021,0.5\n03/04/2021,1\n")
    epigrid.refuses(RUN, saying='t.csv:2: "03/04/2021" may be 3 Apr 2021 or 4 Mar 2021')
    assert_same_as(epigrid, f"0.5 + step(t - {day}) / 2", f"--set parameters.beta.dates={order}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row with a time"),
        ("t,a,b\n0,1,2\n", "choose one"),
        ("0,1\n5,2\n5,3\n", "lines 2 and 3 have the same time"),
        ("t,beta\n0,o.5\n5,1\n", 't.csv:2: expected a number in column 2, found "o.5"'),
        ("t,beta\n0,1\n5,o.5\n", 't.csv:3: expected a number in column 2, found "o.5"'),
        ("t,beta\nO,1\n5,2\n", 't.csv:2: expected a time in column 1, found "O"'),
        ("t,beta\n0,1\nS,2\n", 't.csv:3: expected a time in column 1, found "S"'),
        ("t,beta\n0,0,5\n5,0,25\n", "semicolons"),
        ("2021-02-01,1\n2021-02-30,2\n", '"2021-02-30" is not a date'),
        ("13/03/2021,1\n03/14/2021,2\n", "order of the rows before it"),
        ("0,1\n5,-1\n", "negative"),
    ],
)
def test_bad_tables_are_refused(epigrid, text, message):
    Path("t.csv").write_text(text)
    epigrid.refuses(RUN, saying=message)


def test_dates_need_a_start_and_a_unit(epigrid):
    Path("t.csv").write_text(dated("%Y-%m-%d"))
    epigrid.refuses(f"{RUN} --set run={{dt=1,duration=9}}", saying="start_date")
    epigrid.refuses(f"{RUN} --set time_unit=generations", saying="time_unit")
    assert "all outside the run" in epigrid(f"{RUN} --set run.start_date=2022-03-01")


def test_times_in_another_unit_get_a_warning(epigrid):
    Path("t.csv").write_text("Week,beta\n1,0.5\n2,0.3\n")
    assert 'headed "Week", but are read as days' in epigrid("check t.toml")
    assert "headed" not in epigrid("check t.toml --set time_unit=weeks")


def test_the_rows_of_a_table_of_doses_are_the_pulses(epigrid):
    Path("t.csv").write_text("date,beta,doses\n2021-03-01,0,7\n2021-03-04,,30\n2021-03-20,,100\n")
    policy = "policy=[{strategy='random',doses={table='t.csv'},preventive=true}]"
    for flags, total in [("", 137), ("--set policy.random.stop=2021-03-19", 37)]:
        epigrid(f"{RUN} --set {policy} {flags}")
        assert {row["doses"] for row in epigrid.rows("out/replicates.csv")} == {str(total)}
    rows = [row for row in epigrid.rows("out/series.csv") if row["compartment"] == "S"]
    for column in ["mean", "ode"]:
        left = {row["date"]: float(row[column]) for row in rows}
        days = ["2021-03-03", "2021-03-04", "2021-04-02"]
        assert [left[day] for day in days] == pytest.approx([1176 - 7, 1176 - 37, 1176 - 37])
    epigrid.refuses(f"{RUN} --set {policy} --set policy.random.every=1", saying="every")


def test_dates_show_in_outputs_and_charts(epigrid):
    Path("t.csv").write_text("0,0.5\n")
    epigrid("run t.toml --out out --set time_unit=weeks --set run.duration=2021-10-11")
    for name in ["series.csv", "flows.csv"]:
        last = epigrid.rows(f"out/{name}")[-1]
        assert (last["time"], last["date"]) == ("32", "2021-10-11")
    assert epigrid.summary("out")["start_date"] == "2021-03-01"
    assert "Jul" in next(Path("out/figures").glob("*curve*.svg")).read_text()


def test_a_changed_table_is_not_resumed(epigrid):
    Path("t.csv").write_text("0,0.5\n")
    epigrid(RUN)
    Path("t.csv").write_text("0,0.6\n")
    epigrid.refuses("run t.toml --out out --resume", saying="checksum")
    epigrid("report out")
