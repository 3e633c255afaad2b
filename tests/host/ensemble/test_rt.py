"""rt.csv of a run, against the models in which Rt is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SEIR = """
model = { compartments = ["S", "E", "I", "R"], infected = ["E", "I"] }
parameters = { beta = 0.5, gamma = 0.2 }
transition = [
  { name = "contagion", from = "S", to = "E", rate = "beta", contact = "I" },
  { from = "E", to = "I", rate = 0.5 },
  { from = "I", to = "R", rate = "gamma" },
]
lattice = { width = 128, height = 128, long_range = 1 }
initial = { I = { count = 300 } }
run = { dt = 0.0625, duration = 40, record_every = 1, replicates = 200 }
policy = [
  { strategy = "none" },
  { name = "lockdown", strategy = "scale", transitions = "contagion", factor = 0.3, start = 15 },
]
"""


def rt_of(epigrid, *flags):
    Path("seir.toml").write_text(SEIR)
    epigrid("run seir.toml --out out --force", *flags)
    return pd.read_csv("out/rt.csv").set_index(["policy", "time"])


@pytest.mark.parametrize(
    "flags", [[], ["--set", "lattice={width=4, height=4, population=1024, long_range=1}"]]
)
def test_well_mixed_rt_is_r0_times_the_susceptible_share_and_the_policy(epigrid, flags):
    table = rt_of(epigrid, *flags)
    series = pd.read_csv("out/series.csv").set_index(["policy", "compartment"])
    for policy, factor in [("none", 1), ("lockdown", np.where(np.arange(40) < 15, 1, 0.3))]:
        people = series.loc[policy].query("time == 0")["mean"].sum()
        for column, of_series in [("rt", "mean"), ("ode", "ode")]:
            share = series.loc[policy].loc["S"][of_series].to_numpy() / people
            expected = 2.5 * factor * (share[1:] + share[:-1]) / 2
            # An interval has at least 2,000 infections in all replicates together.
            assert list(table.loc[policy][column].loc[1:]) == pytest.approx(expected, rel=0.09)
    assert "lockdown" in Path("out/figures/rt.svg").read_text()


def test_neighbours_that_are_used_up_lower_rt_below_the_odes(epigrid):
    table = rt_of(epigrid, "--set", "lattice.long_range=0").loc["none"]
    assert table["rt"][1] > 2.2 and table["rt"][10] < 0.8 * table["ode"][10]


def test_records_that_are_far_apart_give_no_rt(epigrid):
    assert np.isnan(rt_of(epigrid, "--set", "run.record_every=40")["rt"]).all()


@pytest.mark.parametrize("scheme", ["exponential", "euler"])
def test_rt_is_one_at_a_steady_state_even_with_a_long_step(epigrid, scheme):
    """With the continuous R0, it would be (1 - exp(-0.2)) / 0.2 = 0.906 under `exponential`."""
    Path("sirs.toml").write_text(
        SEIR.replace('to = "R", rate = "gamma" },', 'to = "S", rate = "gamma" },')
    )
    epigrid(
        f"run sirs.toml --out out --set run.dt=1 --set run.scheme={scheme} --set run.duration=150"
    )
    rt = pd.read_csv("out/rt.csv").query("policy == 'none' and time > 100")["rt"]
    assert rt.mean() == pytest.approx(1, abs=0.003)


def test_a_cull_gives_no_false_rise_in_rt(epigrid):
    cull = '{ name = "cull", strategy = "random", from = "I", to = "R", doses = 290, start = 3 }'
    policies = f"policy=[{cull.replace('start = 3', 'start = 3, every = 1, stop = 3')}]"
    coarse = rt_of(epigrid, "--set", policies).loc["cull"]["rt"]
    assert list(coarse.index[coarse.isna()]) == [3, 4]
    assert list(coarse[[1, 2, 5, 6]]) == pytest.approx([2.44] * 4, rel=0.06)
    fine = rt_of(epigrid, "--set", policies, "--set", "run.record_every=0.0625").loc["cull"]["rt"]
    assert fine[2.0625:3].to_numpy().mean() == pytest.approx(2.44, rel=0.03)
