"""Policies of several actions, against a model of their own and against bad input."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plain_actions import Farms

FARMS = [
    Farms(),
    Farms(beta=0.8, detection=0.35, long_range=0.2, cull_radius=2, culls=12, doses=90, delay=3),
    Farms(beta=1.6, culls=5, factor=0.2, trigger=0.03, release=0.02),
]


@pytest.mark.parametrize("farms", FARMS)
def test_the_lattice_agrees_with_a_plain_one(epigrid, farms):
    Path("farms.toml").write_text(farms.toml())
    epigrid("run farms.toml --out out --no-report --replicates 20000")
    found = pd.read_csv("out/replicates.csv")
    for name, plain in farms.lattice(2400).items():
        error = np.hypot(found[name].sem(), plain.std() / len(plain) ** 0.5)
        assert abs(found[name].mean() - plain.mean()) < 4 * error, name
        assert error < 0.03 * plain.mean(), name
    assert found.doses.equals(found.total_vaccinate)
    assert found.final_X.equals(found.moved_cull)
    assert found.infections.equals(found.total_spread)


@pytest.mark.parametrize("farms", FARMS)
def test_the_ode_takes_the_same_actions(epigrid, farms):
    Path("farms.toml").write_text(farms.toml())
    epigrid("run farms.toml --out out --no-report")
    found = pd.read_csv("out/flows.csv").pivot(index="time", columns="flow", values="ode")
    expected = farms.ode()
    assert set(found) == set(expected)
    for name, flow in expected.items():
        assert found[name].to_numpy() == pytest.approx([0, *flow], rel=1e-5, abs=1e-5), name
    policy = epigrid.summary("out")["policies"][0]
    assert policy["ode"]["total_detected"]["ode"] == pytest.approx(expected["detected"].sum())
    assert "“cull” cannot aim at D, so its culls go at random" in policy["ode_notes"][0]
    assert policy["ode_notes"][1].endswith("with no delay.") == (farms.delay > 0)
    assert policy["ode_notes"][0] in epigrid("ode farms.toml --policy all")


def test_a_ring_that_gets_all_it_wants_is_not_everyone_in_the_ode(epigrid):
    ring = "{ strategy = 'ring', radius = 2, doses = 'all', start = 0 }"
    flags = "--set lattice.density=1 --set lattice.boundary=periodic --set run.duration=0"
    flags += " --set run.snapshots=[] --replicates 400 --out out --no-report"
    epigrid(f"run small.toml {flags} --set", f"policy=[{ring}]")
    protected = pd.read_csv("out/series.csv").set_index("compartment").loc["R"]
    assert protected["ode"] == pytest.approx(1323 * (1 - 0.98**24))
    assert protected["mean"] == pytest.approx(protected["ode"], rel=0.02)


def test_a_list_of_one_action_is_the_plain_policy(epigrid):
    epigrid("run small.toml --out plain --no-report")
    text = Path("small.toml").read_text()
    for strategy in ["ring", "proportional"]:
        line = next(line for line in text.splitlines() if f'strategy = "{strategy}"' in line)
        named = line.replace("{", '{ name = "jab",')
        text = text.replace(line, f'{{ name = "{strategy}", action = [{named}] }},')
    Path("listed.toml").write_text(text)
    epigrid("run listed.toml --out listed --no-report")
    plain, listed = epigrid.results("plain"), epigrid.results("listed")
    for name in ["series.csv", "survival.csv", "ring_t10.npy", "proportional_t10.npy"]:
        assert listed[name] == plain[name]
    rows = pd.read_csv(io.BytesIO(listed["replicates.csv"]))
    assert rows.iloc[:, :-2].equals(pd.read_csv(io.BytesIO(plain["replicates.csv"])))
    assert rows.total_jab.equals(rows.doses)


def test_a_factor_is_a_change_of_rate(epigrid):
    lockdown = "policy.closures.lockdown"
    epigrid(
        f"run measured.toml --out scaled --no-report --set {lockdown}.trigger=0"
        f" --set {lockdown}.release=0 --set {lockdown}.start=4 --set {lockdown}.stop=11"
        f" --set {lockdown}.factor=0.25"
    )
    rate = "beta * (1 - 0.75 * step(t - 4) + 0.75 * step(t - 11))"
    epigrid("run measured.toml --out timed --no-report --set", f"transition.contagion.rate={rate}")
    scaled = pd.read_csv("scaled/replicates.csv").set_index("policy").loc["closures"]
    timed = pd.read_csv("timed/replicates.csv").set_index("policy").loc["none"]
    assert set(scaled.time_in_lockdown) == {7}
    for column in ["infections", "total_reports", "final_R", "sick_weeks"]:
        assert list(scaled[column]) == list(timed[column])


def test_a_policy_in_other_units_is_counted_under_its_name(epigrid):
    epigrid("run small.toml --out doses --no-report")
    said = epigrid("run small.toml --out culls --no-report --set policy.ring.unit=culls")
    assert "warning" not in said
    doses, culls = (pd.read_csv(f"{folder}/replicates.csv") for folder in ["doses", "culls"])
    of_ring = doses.policy == "ring"
    assert culls.total_ring.equals(doses.doses * of_ring)
    assert culls.doses.equals(doses.doses * ~of_ring)
    assert epigrid.summary("culls")["policies"][1]["averted_per_dose"]["mean"] is None


JAB, CULL, LOCKDOWN = "policy.teams.jab", "policy.teams.cull", "policy.closures.lockdown"
MANY = ",".join(f"{{name='a{i}',strategy='random',doses=1,every=1}}" for i in range(17))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (f"{LOCKDOWN}.release=0.06", "this is above trigger = 0.05"),
        (f"{LOCKDOWN}.transitions=contagoin", 'did you mean "contagion"'),
        (f"{LOCKDOWN}.transitions=[]", "the list is empty"),
        (f"{LOCKDOWN}.factor=-1", "negative"),
        (f"{LOCKDOWN}.factor=2e6", "the limit is 1000000"),
        (f"{LOCKDOWN}.name=jab", "scales rates in one policy and comes in pulses in another"),
        (f"{JAB}.name=cull", 'already has an action named "cull"'),
        (f"{JAB}.name=reports", 'already a flow named "reports"'),
        (f"{JAB}.around=Q", 'unknown compartment "Q"'),
        (f"{JAB}.watch=[]", "the list is empty"),
        (f"{JAB}.offered_to=I", '"S" is in "from" but is offered nothing'),
        (f"{JAB}.doses=most", 'expected a whole number or "all"'),
        (f"{CULL}.to=D", '"from" and "to" are both "D"'),
        (f"{CULL}.unit={'x' * 41}", "the limit is 40 bytes"),
        ("policy.teams.radius=2", "policy.teams.ACTION.radius"),
        ("policy.teams.jabs.radius=2", 'did you mean "jab"'),
        (f"policy.teams.action=[{MANY}]", "the limit is 16 actions"),
        ("transition.reports.name=infections", "infections"),
        (f"transition.reports.name={'x' * 101}", "the limit is 100 bytes"),
    ],
)
def test_a_bad_action_is_refused(epigrid, change, message):
    epigrid.refuses("run measured.toml --out out --set", change, saying=message)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (f"{JAB}.watch=D", 'has no effect without a "trigger"'),
        (f"{JAB}.factor=0.5", 'has no effect with strategy "ring"'),
        (f"{JAB}.unit=Doses", "counted as a separate unit"),
        (f"{CULL}.offered_to=D", '"I" is in "from" but is offered nothing'),
        (f"{CULL}.trigger=0.9", "total_cull is 0 in every replicate"),
        (f"{LOCKDOWN}.start=30", "is never on"),
        (f"{LOCKDOWN}.trigger=0.9", "time_in_lockdown is 0 in every replicate"),
    ],
)
def test_a_doubtful_action_gets_one_warning(epigrid, change, message):
    epigrid("run measured.toml --out out --no-report --set", change)
    (warning,) = epigrid.summary("out")["warnings"]
    assert message in warning


@pytest.mark.parametrize("example", ["control-zones", "campaign", "hospital-beds"])
def test_the_examples_are_sound(epigrid, example):
    Path("example.toml").write_text(epigrid(f"example {example}"))
    epigrid("run example.toml --out out --no-report --replicates 40")
    summary = epigrid.summary("out")
    assert summary["warnings"] == []
    assert next(iter(summary["verdict"]["contests"])) == summary.get("objective", "infections")
