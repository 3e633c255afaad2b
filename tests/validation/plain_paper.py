"""Derives the table of paper_test.cpp again, with a NumPy lattice that shares nothing with epigrid.

`plain_paper.py REPLICATES` prints it. The generator is another, so the figures agree only within
their standard errors.
"""

import sys

import numpy as np
from scipy.ndimage import binary_dilation

SIDE, DT, BETA, GAMMA, MU, DOSES = 100, 0.1, 1.05, 1 / 3, 1 / 60, 500
# The strategy, the steps between pulses, and the transmission rule.
VARIANTS = {
    "`random`, every 4 years": ("random", 40, "mean-matched"),
    "`hotspot`, every 4 years": ("hotspot", 40, "mean-matched"),
    "`random`, every 0.4 years": ("random", 4, "mean-matched"),
    "`hotspot`, every 0.4 years": ("hotspot", 4, "mean-matched"),
    "`ring`, every 4 years": ("ring", 40, "mean-matched"),
    "No policy": (None, 0, "mean-matched"),
    "No policy, `published`": (None, 0, "published"),
    "No policy, `local`": (None, 0, "local"),
}


def pressure(susceptible, infected, rule):
    padded = np.zeros((SIDE + 2, SIDE + 2), np.int8)
    padded[1:-1, 1:-1] = infected
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    k = (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) * susceptible
    if rule == "local" or not k.any():
        return k / 8
    spread_over = k.sum() if rule == "mean-matched" else 8 * np.count_nonzero(k)
    return k * (infected.mean() * np.count_nonzero(susceptible) / spread_over)


def reach(strategy, infected):
    if strategy == "ring":
        return binary_dilation(infected, np.ones((3, 3)))
    if strategy == "hotspot":
        half = SIDE // 2
        worst = np.argmax(infected.reshape(2, half, 2, half).sum(axis=(1, 3)))
        return np.kron(np.arange(4).reshape(2, 2) == worst, np.ones((half, half), bool))
    return True


def replicate(generator, strategy, every, rule):
    """Its doses, its time of extinction and its peak."""
    start = generator.permutation(np.repeat([0, 1, 2], [8000, 500, 1500])).reshape(SIDE, SIDE)
    susceptible, infected = start == 0, start == 1
    doses, peak = 0, 500
    for step in range(1, 15_001 if strategy == "ring" else 3001):
        uniform = generator.random((SIDE, SIDE))
        caught = uniform < BETA * DT * pressure(susceptible, infected, rule)
        reborn = ~susceptible & (uniform < MU * DT)
        susceptible = susceptible & ~caught | reborn
        infected = caught | infected & (uniform >= (MU + GAMMA) * DT)
        peak = max(peak, np.count_nonzero(infected))
        if not infected.any():
            return doses, step * DT, peak
        if strategy and step % every == 0:
            eligible = np.flatnonzero(susceptible & reach(strategy, infected))
            chosen = generator.permutation(eligible)[:DOSES]
            susceptible.flat[chosen] = False
            doses += chosen.size
    return doses, np.nan, peak


def ensemble(variant, replicates):
    generator = np.random.default_rng(1)
    return np.array([replicate(generator, *VARIANTS[variant]) for _ in range(replicates)])


if __name__ == "__main__":
    for name in VARIANTS:
        columns = ensemble(name, int(sys.argv[1])).T
        figures = (f"{np.nanmean(c):.2f} ± {np.nanstd(c, ddof=1):.2f}" for c in columns)
        print(name, *figures, f"{np.isfinite(columns[1]).mean():.1%} extinct", sep=" | ")
