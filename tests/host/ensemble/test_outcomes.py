"""Flows, the user's outcomes, and the objective that decides the verdict."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RUN = "run measured.toml --out out --force --no-report"


def test_flows_are_the_statistics_of_each_replicates_increments(epigrid):
    epigrid(f"{RUN} --replicates 30 --set run.duration=29")
    flows = pd.read_csv("out/flows.csv")
    assert list(flows) == ["policy", "time", "flow", "mean", "sd", "q025", "q500", "q975", "ode"]
    assert list(flows.time.unique()) == [*range(0, 29, 2), 29]
    columns = {"infections": "infections", "lockdown": "time_in_lockdown"}
    columns |= {name: f"total_{name}" for name in ["contagion", "reports", "jab", "cull"]}
    assert set(flows.flow) == set(columns)

    # A replicate of a shorter run is the start of the same replicate.
    totals = []
    for duration in [4, 6]:
        epigrid(f"{RUN} --replicates 30 --set run.duration={duration}")
        totals.append(pd.read_csv("out/replicates.csv").set_index(["policy", "replicate"]))
    for row in flows[flows.time == 6].itertuples():
        added = (totals[1] - totals[0])[columns[row.flow]][row.policy]
        expected = [added.mean(), added.std(), *added.quantile([0.025, 0.5, 0.975])]
        assert [row.mean, row.sd, row.q025, row.q500, row.q975] == pytest.approx(expected)


def test_transitions_of_one_name_are_one_flow_in_the_ode_too(epigrid):
    Path("decay.toml").write_text("""
        model = { compartments = ["A", "B", "C"], infected = ["A"] }
        transition = [
          { name = "out", from = "A", to = "B", rate = 0.1 },
          { from = "A", to = "B", rate = 0.2 },
          { name = "out", from = "A", to = "C", rate = 0.3 },
        ]
        lattice = { width = 100, height = 100 }
        run = { dt = 0.125, duration = 5, record_every = 1, replicates = 100 }
    """)
    epigrid("run decay.toml --out out --no-report")
    flow = pd.read_csv("out/flows.csv").query("flow == 'out' and time > 0")
    exact = 10000 * 4 / 6 * -np.diff(np.exp(-0.6 * np.arange(6)))
    assert flow["ode"].to_numpy() == pytest.approx(exact, rel=1e-6)
    assert np.all(np.abs(flow["mean"] - exact) < 4 * flow["sd"] / 10)


@pytest.mark.parametrize("until", ["duration", "extinction"])
def test_peaks_and_times_are_those_of_every_step(epigrid, until):
    outcomes = "outcomes={a='peak_I',b='time_in_R',cost='price*a-dt*b+total_reports'}"
    flags = f"--replicates 1 --set run.until={until} --set parameters.beta=0.2 --set {outcomes}"
    epigrid(f"{RUN} {flags} --set run.duration=80 --set run.record_every=0.25")
    series = pd.read_csv("out/series.csv").pivot(
        index=["policy", "time"], columns="compartment", values="mean"
    )
    epigrid(f"{RUN} {flags} --set run.duration=80")
    for row in pd.read_csv("out/replicates.csv").itertuples():
        assert row.extinction_time < 80
        assert row.a == series.I[row.policy].max()
        assert row.b == 0.25 * series.R[row.policy].iloc[:-1].sum()
        assert row.cost == 10 * row.a - 0.25 * row.b + row.total_reports


def test_an_outcome_is_a_full_metric(epigrid):
    said = epigrid(f"{RUN} --replicates 40")
    assert "warning" not in said
    runs = pd.read_csv("out/replicates.csv").set_index(["policy", "replicate"])
    assert runs.cost.equals(
        10 * runs.final_X + runs.doses + runs.sick_weeks + 9 * runs.time_in_lockdown
    )
    summary = epigrid.summary("out")
    compared = pd.read_csv("out/comparison.csv").set_index(["policy", "metric"])
    for name in ["cost", "total_cull", "moved_jab", "total_reports"]:
        own, gaps = runs[name]["teams"], runs[name]["teams"] - runs[name]["none"]
        stated = summary["policies"][1][name]
        assert [stated["mean"], stated["median"]] == pytest.approx([own.mean(), own.median()])
        row = compared.loc["teams", name]
        assert row.difference == pytest.approx(gaps.mean())
        assert row.ci_high - row.difference == pytest.approx(2.02269 * gaps.sem(), rel=1e-5)
        assert row.share_lower == pytest.approx((gaps < 0).mean())
    costs = runs.cost.unstack("policy")
    best = costs.eq(costs.min(axis=1), axis=0)
    for policy, chance in summary["verdict"]["chance_best"].items():
        assert chance["mean"] == pytest.approx((best[policy] / best.sum(axis=1)).mean())


@pytest.mark.parametrize(
    ("objective", "winner"),
    [("cost", "closures"), ("peak_D", "teams"), ("final_S", "none"), ("spending", "none")],
)
def test_the_objective_leads_the_verdict(epigrid, objective, winner):
    flags = f"--replicates 30 --set run.objective={objective} --set outcomes.most=peak_D"
    said = epigrid(f"{RUN} {flags} --set outcomes.spending=doses+time_in_lockdown")
    means = pd.read_csv("out/replicates.csv").groupby("policy").mean()
    assert means["most" if objective == "peak_D" else objective].idxmin() == winner
    assert re.search(f"Which policy wins.*\n +Lowest {objective} +{winner}: ", said)
    assert epigrid.summary("out")["verdict"]["contests"][objective]["winner"] == winner
    # Only the teams end the infection.
    assert (f"Under {winner}, infection remains at 30 weeks" in said) == (winner != "teams")


def test_an_outcome_without_a_value_is_left_empty_and_decides_nothing(epigrid):
    said = epigrid(f"{RUN} --set outcomes.cost=infections/doses")
    assert '"cost" has no finite value in 12 of 18 replicates' in said
    for row in epigrid.rows("out/replicates.csv"):
        assert (row["cost"] == "") == (row["doses"] == "0")
    summary = epigrid.summary("out")
    assert [policy["cost"]["count"] for policy in summary["policies"]] == [0, 6, 0]
    assert summary["verdict"]["contests"]["cost"]["winner"] is None

    assert "warning" not in epigrid(f"{RUN} --set outcomes.cost=min(extinction_time,99)")
    rows = epigrid.rows("out/replicates.csv")
    assert [row["cost"] for row in rows] == [row["extinction_time"] or "99" for row in rows]


def test_a_sweep_has_the_outcomes_of_its_runs(epigrid):
    vary = "--vary parameters.price=0,40 --vary policy.closures.lockdown.factor=0.1,0.9"
    said = epigrid(f"sweep measured.toml --out sweep --set run.maps=false {vary}")
    assert "the lowest" in said
    rows = pd.read_csv("sweep/sweep.csv").join(pd.read_csv("sweep/outbreaks.csv"), rsuffix="_")
    keys = ["parameters.price", "policy.closures.lockdown.factor"]
    for values, point in rows.groupby(keys):
        epigrid(RUN, *(f"--set={key}={value}" for key, value in zip(keys, values)))
        runs = pd.read_csv("out/replicates.csv").groupby("policy", sort=False)
        for name in ["cost", "time_in_lockdown", "total_cull"]:
            for part, expected in [("mean", "mean"), ("sd", "std"), ("median", "median")]:
                assert list(point[f"{name}_{part}"]) == pytest.approx(
                    list(runs[name].agg(expected))
                )
    assert "cost" in Path("sweep/report.html").read_text()
    assert "maps" in epigrid("sweep measured.toml --out maps --vary run.seed=1,2 --no-report")
    epigrid.refuses(
        "sweep measured.toml --out no --vary run.objective=cost,doses", saying="objective"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("outcomes.x=total_culls", 'did you mean "total_cull"'),
        ("outcomes.x=2*cull", "its column is total_cull"),
        ("outcomes.x=D", "write final_D, peak_D or time_in_D"),
        ("outcomes.x=t", "has no single time"),
        ("outcomes.x=1+", "outcomes.x"),
        ("outcomes.sick_weeks=cost", "the outcome depends on itself"),
        ("outcomes.doses=1", 'the results have a "doses" already'),
        ("outcomes.final_S=1", 'the results have a "final_S" already'),
        ("outcomes.total_jab=1", 'the results have a "total_jab" already'),
        ("outcomes.policy=1", 'the results have a "policy" already'),
        ("outcomes.price=1", '"price" is a parameter'),
        ("parameters.price=10*exp(-t)", "changes during a run"),
        ("policy.closures.lockdown.name=D", 'the results have a "time_in_D" already'),
        ("run.objective=cots", 'did you mean "cost"'),
        ("run.objective=2*cost", "an expression goes under [outcomes]"),
        (f"outcomes={{{','.join(f'x{i}=1' for i in range(65))}}}", "the limit is 64 outcomes"),
    ],
)
def test_a_bad_outcome_is_refused(epigrid, change, message):
    epigrid.refuses(f"{RUN} --set", change, saying=message)
    assert not Path("out").exists()


def test_the_manual_gets_from_its_question_to_its_answer(epigrid):
    epigrid.follow("question.md")
    assert Path("prices/report.html").exists()
