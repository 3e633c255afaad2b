"""Each rule of a contingency plan, in a case that can be worked out by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

# Both have 3,600 individuals.
LATTICES = {
    "one a cell": "width = 60, height = 60",
    "counts": "width = 6, height = 6, population = 100",
}
on_both = pytest.mark.parametrize("lattice", LATTICES.values(), ids=LATTICES)

CAMPAIGN = """
model = {{ compartments = ["S", "I", "R", "V"], infected = ["I"] }}
transition = [{{ from = "I", to = "R", rate = 1 }}]
initial = {{ R = 0.75 }}
lattice = {{ {} }}
run = {{ dt = 0.5, duration = 12, replicates = 200 }}
[[policy]]
name = "sia"
[[policy.action]]
name = "jab"
strategy = "random"
offered_to = ["S", "R"]
from = "S"
to = "V"
doses = 400
every = 1
preventive = true
once = true
"""

# With euler, I lasts one step and H four, so an import at day t is admitted in the step to t + 1
# and is in hospital at t + 1 to t + 4.
WARD = """
model = {{ compartments = ["S", "I", "H", "R"], infected = ["I"], stages = {{ H = 4 }} }}
parameters = {{ beds = 20, wait = 2 }}
transition = [
  {{ name = "contagion", from = "S", to = "I", rate = 0, contact = "I" }},
  {{ name = "admissions", from = "I", to = "H", rate = 1 }},
  {{ from = "H", to = "R", rate = 0.25 }},
]
lattice = {{ {} }}
import = [{{ to = "I", count = 10, start = 3, every = 1, stop = 7 }}]
outcomes = {{ over = "time_above(H, beds)", full = "time_above(H, 2 * beds - 1)" }}
run = {{ dt = 1, duration = 30, scheme = "euler", replicates = 2 }}
[[policy]]
strategy = "none"
[[policy]]
name = "lockdown"
strategy = "scale"
transitions = "contagion"
factor = 0.5
watch = "H"
trigger_count = 30
release_count = 20
"""

FARM = """
model = {{ compartments = ["S", "I", "D", "X"], infected = ["I", "D"] }}
transition = [{{ name = "sale", from = "S", to = "X", rate = 0 }}]
lattice = {{ width = 20, height = 20 {} }}
patch = [{{ compartment = "D", x = 6, y = 6 }}, {{ compartment = "I", x = 18, y = 18 }}]
run = {{ dt = 1, duration = 8, scheme = "euler", replicates = 3 }}
[[policy]]
name = "cp"
[[policy.action]]
name = "near"
unit = "culls"
strategy = "ring"
around = "D"
radius = 3
to = "X"
doses = {}
every = 1
queue = true
[[policy.action]]
name = "own"
unit = "culls"
strategy = "random"
from = "D"
to = "X"
doses = "all"
every = 1
"""


def run(epigrid, text, *changes):
    Path("case.toml").write_text(text)
    epigrid("run case.toml --out out --force --no-report", *(f"--set={one}" for one in changes))
    return pd.read_csv("out/replicates.csv")


def times_of(flow, policy):
    flows = pd.read_csv("out/flows.csv").query("flow == @flow and policy == @policy")
    return {time: mean for time, mean in zip(flows.time, flows["mean"]) if mean}


def codes(epigrid):
    return [one["code"] for one in epigrid.summary("out")["diagnostics"]]


@on_both
@pytest.mark.parametrize("more", ["", ", movement.rate = 0.6"])
def test_once_reaches_everyone_and_nobody_twice(epigrid, lattice, more):
    rows = run(epigrid, CAMPAIGN.format(lattice + more))
    assert set(rows.total_jab) == {3600}
    assert set(rows.moved_jab) == set(rows.final_V) == {900}
    assert times_of("jab", "sia") == dict.fromkeys(range(1, 10), 400)
    assert epigrid.summary("out")["policies"][0]["ode"]["moved_jab"]["ode"] == pytest.approx(900)


@on_both
def test_a_dose_that_fails_or_wanes_is_not_repeated(epigrid, lattice):
    waning = "transition=[{from='V',to='S',rate=0.5}]"
    rows = run(epigrid, CAMPAIGN.format(lattice), waning, "policy.sia.jab.efficacy=0.6")
    assert set(rows.total_jab) == {3600}
    assert rows.moved_jab.mean() == pytest.approx(540, abs=4 * (900 * 0.24 / 200) ** 0.5)


@on_both
def test_two_campaigns_each_offer_one_dose(epigrid, lattice):
    text = CAMPAIGN.format(lattice)
    second = text[text.index("[[policy.action]]") :].replace('"jab"', '"again"')
    rows = run(
        epigrid, text + second, "policy.sia.jab.efficacy=0.5", "policy.sia.again.efficacy=0.5"
    )
    # One who was protected by the other campaign first is offered no second dose.
    assert rows.final_S.mean() == pytest.approx(225, abs=4 * (900 * 3 / 16 / 200) ** 0.5)
    assert (rows.total_jab + rows.total_again).max() < 7200


def test_newborns_have_had_no_offer(epigrid):
    births = "transition=[{name='births',to='S',rate=0.01}]"
    rows = run(epigrid, CAMPAIGN.format(LATTICES["counts"]), births, "policy.sia.jab.doses=all")
    assert rows.total_jab.equals(3600 + rows.total_births)


def test_repeated_doses_get_a_warning_that_either_answer_ends(epigrid):
    text = CAMPAIGN.format(LATTICES["one a cell"])
    rows = run(epigrid, text.replace("once = true", ""))
    assert rows.moved_jab.mean() < 750
    assert "doses_repeated" in codes(epigrid)
    assert run(epigrid, text, "policy.sia.jab.once=false").equals(rows)
    assert "doses_repeated" not in codes(epigrid)
    run(epigrid, text.replace("once = true", ""), "policy.sia.jab.doses=20")
    assert "doses_repeated" not in codes(epigrid)


@pytest.mark.parametrize(("more", "heads"), [("", 1), (", population = 5", 5)])
def test_a_queue_outlasts_its_target(epigrid, more, heads):
    text = FARM.format(more, 20 * heads)
    rows = run(epigrid, text)
    assert times_of("near", "cp") == {1: 20 * heads, 2: 20 * heads, 3: 8 * heads}
    assert set(rows.waiting_near) == {0}
    assert not codes(epigrid)
    assert set(run(epigrid, text, "run.duration=2").waiting_near) == {8 * heads}
    assert set(run(epigrid, text, "policy.cp.near.stockpile=0").waiting_near) == {48 * heads}
    assert set(run(epigrid, text.replace("queue = true", "")).total_near) == {20 * heads}
    assert codes(epigrid) == ["ring_backlog_dropped"]
    assert set(run(epigrid, text, "policy.cp.near.queue=false").waiting_near) == {0}
    assert not codes(epigrid)


@pytest.mark.parametrize(("more", "heads"), [("", 1), (", population = 5", 5)])
@pytest.mark.parametrize(("inner", "spared"), [(0, 24), (2, 16)])
def test_a_ban_spares_the_cells_in_its_ring(epigrid, more, heads, inner, spared):
    ring = f"ring={{around='D',radius=2,inner_radius={inner}}}"
    ban = f"policy=[{{name='ban',strategy='scale',transitions='sale',factor=0,{ring}}}]"
    rows = run(epigrid, FARM.format(more, 1), ban, "transition.sale.rate=1")
    assert set(rows.final_S) == {spared * heads}
    rows = run(
        epigrid, FARM.format(more, 1), ban, "transition.sale.rate=1", "policy.ban.ring.radius=3"
    )
    assert set(rows.final_S) == {(spared + 24) * heads}


# The beds in use at days 4 to 12 are 10, 20, 30, 40, 40, 30, 20, 10 and 0. A step that starts at t
# is recorded at t + 1.
@on_both
@pytest.mark.parametrize("until", ["duration", "extinction"])
@pytest.mark.parametrize(
    ("changes", "days"),
    [
        ([], range(7, 12)),
        (["lag=3"], range(10, 15)),
        (["lag=wait + 0.2", "trigger_count=1.5 * beds + 0.5"], range(10, 14)),
        (["lag=3", "stop=8"], range(10, 12)),
        (["watch=admissions", "window=3"], range(7, 11)),
        (["watch=admissions", "window=3", "lag=12"], range(19, 23)),
        (["watch=admissions", "window=30"], range(7, 31)),
    ],
)
def test_a_lockdown_follows_beds_or_admissions(epigrid, lattice, until, changes, days):
    if until == "extinction" and "watch=admissions" not in changes:
        # The ward is held as it was on day 8, when infection ended.
        days = range(days.start, 12 if "stop=8" in changes else 31)
    changes = [f"policy.lockdown.{change}" for change in changes]
    run(epigrid, WARD.format(lattice), f"run.until={until}", *changes)
    assert list(times_of("lockdown", "lockdown")) == list(days)


@on_both
def test_time_above_counts_the_steps_that_start_above_the_level(epigrid, lattice):
    rows = run(epigrid, WARD.format(lattice))
    assert (set(rows.over), set(rows.full)) == ({4}, {2})
    assert set(run(epigrid, WARD.format(lattice), "parameters.beds=19.5").over) == {6}


@on_both
def test_imports_are_neither_doses_nor_infections(epigrid, lattice):
    rows = run(epigrid, WARD.format(lattice), "import.1.every=2", "run.until=extinction")
    assert set(rows.total_admissions) == {30}
    assert set(rows.doses) == set(rows.infections) == {0}
    assert set(rows.extinction_time) == {8}
    assert "until_with_imports" not in codes(epigrid)
    late = run(epigrid, WARD.format(lattice), "import.1.every=20", "import.1.stop=30")
    assert set(late.extinction_time) == {24}


def test_a_run_that_waits_for_late_imports_reports_extinction(epigrid):
    late = ["import.1.every=5", "import.1.stop=23", "run.until=extinction"]
    run(epigrid, WARD.format(LATTICES["counts"]), *late)
    assert not epigrid.summary("out")["infection_can_return"]
    assert epigrid.summary("out")["policies"][0]["extinction_time"]["mean"] == 24


def test_until_warns_where_it_would_freeze_beds_or_a_backlog(epigrid):
    run(epigrid, WARD.format(LATTICES["counts"]), "run.until=extinction")
    assert "until_cuts_short" in codes(epigrid)
    text = FARM.format("", 20).replace(', { compartment = "I", x = 18, y = 18 }', "")
    assert set(run(epigrid, text).waiting_near) == {28}
    assert set(run(epigrid, text, "policy.cp.near.preventive=true").waiting_near) == {0}
    assert not codes(epigrid)
    run(epigrid, text, "policy.cp.near.preventive=true", "run.until=extinction")
    assert codes(epigrid) == ["until_cuts_short"]


def test_an_import_is_a_preventive_pulse_before_the_policys(epigrid):
    text = Path("small.toml").read_text()
    pulse = "strategy='random',to='I',doses=4,every=3,stop=9,preventive=true,unit='cases',name='x'"
    jab = "{strategy='ring',doses=30,every=3}"
    faked = run(epigrid, text, f"policy=[{{name='p',action=[{{{pulse}}},{jab}]}}]")
    imports = "import=[{name='x',to='I',count=4,every=3,stop=9}]"
    rows = run(epigrid, text, imports, f"policy=[{{name='p',action=[{jab}]}}]")
    assert rows.equals(faked)


def test_imports_come_from_a_table_and_keep_to_an_area(epigrid):
    Path("arrivals.csv").write_text("day,count\n2,3\n5,0\n6,4\n")
    imports = "import=[{name='in',to='I',count={table='arrivals.csv'},area='east'}]"
    run(epigrid, Path("placed.toml").read_text(), imports)
    assert times_of("in", "none") == times_of("in", "aimed") == {2: 3, 6: 4}
    by_zone = pd.read_csv("out/zones.csv").query("flow == 'in'").groupby("zone")["mean"].sum()
    assert by_zone.to_dict() == {"east": 14, "middle": 0, "west": 0}


@on_both
def test_a_sweep_varies_the_rules_and_the_parameters_that_they_read(epigrid, lattice):
    text = WARD.format(lattice).replace("trigger_count = 30", 'trigger_count = "beds + 10"')
    for extra, vary in [
        ("", "parameters.beds=10,20,30"),
        ('lag = "wait"', "parameters.wait=0,9,22"),
        ("", "import.1.count=5,10,40"),
        ("", "policy.lockdown.lag=0,9,22"),
    ]:
        Path("swept.toml").write_text(text + extra)
        epigrid(f"sweep swept.toml --out swept --force --no-report --vary {vary}")
        swept = pd.read_csv("swept/sweep.csv").query("policy == 'lockdown'")
        key, values = vary.split("=")
        alone = [
            run(epigrid, text + extra, f"{key}={value}").iloc[-1] for value in values.split(",")
        ]
        for column in ["time_in_lockdown", "over"]:
            assert list(swept[f"{column}_mean"]) == [row[column] for row in alone]
        assert swept.time_in_lockdown_mean.nunique() > 1


def test_a_search_finds_the_least_capacity_that_clears_the_queue(epigrid):
    Path("case.toml").write_text(
        FARM.format("", '"teams"').replace("lattice =", "parameters.teams = 1\nlattice =")
    )
    epigrid(
        "optimize case.toml --out out --no-report --vary parameters.teams=1:12:12",
        "--set=outcomes.cost=teams + 10 * waiting_near",
        "--set=run.objective=cost",
    )
    assert "teams = 6" in Path("out/best.toml").read_text()


def test_every_back_end_follows_a_plan_alike(epigrid):
    for more in ["", "--set lattice.population=4"]:
        for backend in ["cpu", "reference"]:
            epigrid(
                f"run planned.toml {more} --out {backend} --force --backend {backend} --no-report"
            )
        assert epigrid.results("cpu") == epigrid.results("reference")
        rows = pd.read_csv("cpu/replicates.csv").query("policy == 'plan'")
        assert np.all(rows[["waiting_cull", "total_jab", "time_in_ban", "strained"]].max() > 0)


LOCKDOWN = "policy.lockdown"
CAMPAIGNS = ",".join(["{strategy='random',doses=1,every=1,once=true}"] * 5)
SIXTEEN = ",".join(["{strategy='random',doses=1,every=1}"] * 16)
LEVELS = "+".join(f"time_above(H,{level})" for level in range(17))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([f"{LOCKDOWN}.trigger=50"], "for a number of individuals, write trigger_count"),
        ([f"{LOCKDOWN}.release_count=31"], "this is above trigger_count = 30"),
        ([f"{LOCKDOWN}.release=0.5"], "this is above trigger_count = 30"),
        ([f"{LOCKDOWN}.trigger_count=1e13"], "from 0 to 1000000000000"),
        ([f"{LOCKDOWN}.watch=admissions"], 'so give "window"'),
        ([f"{LOCKDOWN}.watch=admisions"], 'did you mean "admissions"'),
        ([f"{LOCKDOWN}.watch=['H','admissions']"], "list only one kind"),
        ([f"{LOCKDOWN}.lag=10001", "run.duration=20000"], "the limit is 10000"),
        ([f"{LOCKDOWN}.lag=0.5"], "not a whole number of steps"),
        ([f"{LOCKDOWN}.ring=3"], "expected a table"),
        ([f"{LOCKDOWN}.ring={{around='H'}}"], 'the key "radius" is missing'),
        ([f"{LOCKDOWN}.factor=bed / 100"], 'did you mean "beds"'),
        ([f"{LOCKDOWN}.factor=1 - beds"], "which is -19"),
        ([f"{LOCKDOWN}.factor=t / 100"], "changes in time"),
        ([f"{LOCKDOWN}.factor=H"], "reads a compartment"),
        (["import.1.count=2.5"], "expected a whole number"),
        (["import.1.count='1,000'"], "expected a whole number"),
        (["import.1.count=arrivals.csv"], 'write count = { table = "arrivals.csv" }'),
        (["import.1.to=S"], '"from" and "to" are both "S"'),
        (["import=[{count=1}]"], 'the key "to" is missing'),
        (["import.1.name=lockdown"], 'already an import named "lockdown"'),
        (["outcomes.over=time_above(H)"], "one compartment and a level"),
        (["outcomes.over=time_above(H, peak_H)"], "in the level of time_above"),
        (["outcomes.over=time_above(H, t)"], "changes in time"),
        (["outcomes.over=time_above(H, 2"], "never closed"),
        (["outcomes.over=time_above(H, -1)"], "must be from 0"),
        ([f"outcomes.over={LEVELS}"], "the limit is 16"),
        ([f"policy=[{{name='p',action=[{CAMPAIGNS}]}}]"], "the limit is 4 actions with once"),
        ([f"policy=[{{name='p',action=[{SIXTEEN}]}}]"], "counting the 1 import"),
    ],
)
def test_a_bad_rule_is_refused(epigrid, changes, message):
    Path("case.toml").write_text(WARD.format(LATTICES["one a cell"]))
    epigrid.refuses("run case.toml --out out", *(f"--set={one}" for one in changes), saying=message)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (f"{LOCKDOWN}.window=7", 'let "watch" name a transition'),
        (f"{LOCKDOWN}.delay=2", 'use "lag"'),
        (f"{LOCKDOWN}.radius=2", "write ring = "),
        (f"{LOCKDOWN}.once=true", 'has no effect with strategy "scale"'),
        ("import=[{to='I',count=50,start=3,stop=7}]", 'has no effect without "every"'),
        ("import=[{to='I',count=50},{to='I',count='wait / 5'}]", "this is 0.4, which rounds to 0"),
        (f"{LOCKDOWN}.lag=30", "is never on"),
        (
            "import=[{to='I',count=10,start=3,every=1,stop=7},{to='I',count=1,start=31}]",
            "no case is imported",
        ),
    ],
)
def test_a_doubtful_rule_gets_one_warning(epigrid, change, message):
    run(epigrid, WARD.format(LATTICES["one a cell"]))
    before = epigrid.summary("out")["warnings"]
    run(epigrid, WARD.format(LATTICES["one a cell"]), change)
    (warning,) = set(epigrid.summary("out")["warnings"]) - set(before)
    assert message in warning
