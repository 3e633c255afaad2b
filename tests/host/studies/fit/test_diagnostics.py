"""A fit's residuals, scores, weights and Rt, and its warning of data that are too sharp."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recovery_chain import STILL_ILL, chain_filter, of_count, save
from scipy import stats

pytestmark = pytest.mark.long

LOCKDOWN = """
model = { compartments = ["S", "I", "R"], infected = ["I"] }
parameters = { beta = 0.35, cut = 0, size = 20 }
transition = [
  { from = "S", to = "I", rate = "beta * (1 - cut * step(t - 25))", contact = "I" },
  { from = "I", to = "R", rate = 0.2 },
]
lattice = { width = 1, height = 1, population = 100000 }
initial = { I = { count = 30 } }
run = { dt = 1, scheme = "euler", duration = 60, replicates = 1 }
"""
FIT_TABLE = """
[fit]
data = "cases.csv"
priors = { beta = { uniform = [0.1, 0.6] }, size = { log_uniform = [0.5, 200] } }
observe = [
  { column = "cases", mean = "new_infections", noise = "negative-binomial", size = "size" },
]
"""


def save_outbreak(epigrid, cut):
    Path("truth.toml").write_text(LOCKDOWN)
    epigrid(f"run truth.toml --set parameters.cut={cut} --out truth --no-report")
    flows = pd.read_csv("truth/flows.csv")[1:]
    cases = np.random.default_rng(1).negative_binomial(20, 20 / (20 + flows["mean"]))
    pd.DataFrame({"time": flows["time"], "cases": cases}).to_csv("cases.csv", index=False)
    Path("fit.toml").write_text(LOCKDOWN + FIT_TABLE)


@pytest.mark.parametrize("model", ["lattice", "ode"])
def test_the_residuals_show_a_lockdown_that_the_noise_hides(epigrid, model):
    save_outbreak(epigrid, 0.7)
    said = epigrid(f"fit fit.toml --model {model} --effective-draws 200 --out out")
    assert "correlated_residuals" in epigrid.summary("out")["doubts"]
    assert "should not be trusted" in said


def test_a_model_with_the_lockdown_has_plain_residuals_and_shows_it_in_rt(epigrid):
    save_outbreak(epigrid, 0.7)
    epigrid("fit fit.toml --set parameters.cut=0.7 --effective-draws 200 --out out")
    assert epigrid.summary("out")["doubts"] == []
    assert stats.kstest(pd.read_csv("out/residuals.csv")["residual"], "norm").pvalue > 0.001
    rt = pd.read_csv("out/rt.csv").set_index("time")["rt"]
    susceptible = pd.read_csv("truth/series.csv").query("compartment == 'S'")["mean"].to_numpy()
    assert rt[10:24].mean() == pytest.approx(1.75 * susceptible[10:24].mean() / 1e5, rel=0.07)
    assert rt[27:40].mean() == pytest.approx(0.3 * 1.75 * susceptible[30] / 1e5, rel=0.07)


def test_one_step_scores_and_the_evidence_meet_the_exact_ones(epigrid):
    """The prior leaves one value, so each prediction is the forward algorithm's."""
    save(STILL_ILL, ("uniform = [0.01, 0.6]", "normal = [0.13, 1e-6]"))
    so_far = np.log([chain_filter(0.13, 40, STILL_ILL[:n], of_count).sum() for n in range(9)])
    errors = []
    for seed in range(12):
        epigrid(f"fit fit.toml --seed {seed} --effective-draws 100 --out out --force --no-report")
        summary = epigrid.summary("out")
        errors.append((summary["log_evidence"] - so_far[-1]) / summary["log_evidence_se"])
        assert summary["pareto_k"] < 0.7
    assert 0.001 < stats.chi2.cdf(np.sum(np.square(errors)), 12) < 0.999
    scores = pd.read_csv("out/residuals.csv")["log_score"]
    assert list(scores) == pytest.approx(-np.diff(so_far), abs=0.1)
    assert summary["scores"]["seen"]["log_score"] == pytest.approx(scores.mean(), 1e-4)


def test_data_that_are_too_sharp_are_named_before_the_work_is_done(epigrid):
    save_outbreak(epigrid, 0)
    text = (
        Path("fit.toml")
        .read_text()
        .replace('"negative-binomial", size = "size"', '"normal", sd = 1')
    )
    Path("fit.toml").write_text(text.replace(", size = { log_uniform = [0.5, 200] }", ""))
    process = epigrid.start("fit fit.toml --out out")
    warning = next(line for line in process.stderr if "too sharp" in line)
    assert "would take about" in warning and "--model ode" in warning
    assert not Path("out/summary.json").exists()
