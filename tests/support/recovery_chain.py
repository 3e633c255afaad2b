"""A model of recovery alone, with data, whose likelihood can be worked out exactly."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

# Every cell starts infected and recovers by itself, so a group's count is a binomial chain.
RECOVERY = """
time_unit = "days"
[model]
compartments = ["I", "R"]
infected = ["I"]
[parameters]
gamma = 0.1
share = 0.5
[[transition]]
name = "recoveries"
from = "I"
to = "R"
rate = "gamma"
[lattice]
width = 40
height = 1
[run]
dt = 0.5
duration = 30
[fit]
data = "data.csv"
[fit.priors]
gamma = { uniform = [0.01, 0.6] }
[[fit.observe]]
column = "seen"
mean = "I"
noise = "poisson"
"""
DAYS = [2, 4, 6, 8, 10, 12, 14, 16]
STILL_ILL = [33, 22, 24, 13, 9, 9, 4, 3]


def save(values, *changes, days=DAYS, text=RECOVERY):
    rows = [f"{day},{'' if value is None else value}\n" for day, value in zip(days, values)]
    Path("data.csv").write_text("day,seen\n" + "".join(rows))
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    Path("fit.toml").write_text(text)


def chain_filter(gamma, cells, values, chance):
    """The chance of the values and of each last count, by the forward algorithm.

    `chance` takes a value, and the counts before and after.
    """
    before, after = np.indices((cells + 1, cells + 1))
    moves = stats.binom.pmf(after, before, np.exp(-2 * gamma))
    state = np.eye(cells + 1)[cells]
    for value in values:
        state = state @ (moves if value is None else moves * chance(value, before, after))
    return state


def chain_likelihood(gamma, cells, values, chance):
    return chain_filter(gamma, cells, values, chance).sum()


def of_count(value, before, after):
    return stats.poisson.pmf(value, after)


def assert_posterior(epigrid, name, grid, density):
    """`density` is the prior times the likelihood, on an even grid."""
    draws = pd.read_csv("out/posterior.csv")[name]
    summary = epigrid.summary("out")
    assert len(draws) >= 1000 and summary["effective_draws"] >= 1000
    weights = density / density.sum()
    mean = weights @ grid
    sd = np.sqrt(weights @ (grid - mean) ** 2)
    # Four standard errors of 1,000 draws, with as much again for resampling them.
    assert abs(draws.mean() - mean) < 4 * sd * np.sqrt(1.5 / 1000)
    assert draws.std() == pytest.approx(sd, rel=0.13)
    assert summary["log_evidence"] == pytest.approx(
        np.log(density.sum() * (grid[1] - grid[0])), abs=0.13
    )
    assert summary["warnings"] == []


def of_flow(value, before, after):
    return stats.poisson.pmf(value, np.maximum(before - after, 0))
