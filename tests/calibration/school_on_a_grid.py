"""Prints the posterior of the example `school`, by a NumPy particle filter on a grid."""

from pathlib import Path

import numpy as np
from scipy import stats

BOYS, DT, SIZE, PARTICLES = 763, 0.25, 10, 1500
DATA = Path(__file__).resolve().parents[2] / "examples/school.csv"
IN_BED = np.loadtxt(DATA, delimiter=",", skiprows=1)[:, 1]
random = np.random.default_rng(1)


def likelihood(beta, gamma):
    well, ill, product = np.full(PARTICLES, BOYS - 1), np.full(PARTICLES, 1), 1.0
    for count in IN_BED:
        for _ in range(round(1 / DT)):
            caught = random.binomial(well, -np.expm1(-beta * DT * ill / BOYS))
            well, ill = well - caught, ill + caught - random.binomial(ill, -np.expm1(-gamma * DT))
        weights = stats.nbinom.pmf(count, SIZE, SIZE / (SIZE + ill))
        product *= weights.mean()
        if product == 0:
            return 0
        kept = random.choice(PARTICLES, PARTICLES, p=weights / weights.sum())
        well, ill = well[kept], ill[kept]
    return product


grid = np.meshgrid(np.linspace(1.2, 3.2, 26), np.linspace(0.34, 0.8, 24))
density = np.vectorize(likelihood)(*grid)
for name, values in zip(["beta", "gamma"], grid):
    mean = np.average(values, weights=density)
    print(
        f"{name}: {mean:.4f}, sd {np.sqrt(np.average((values - mean) ** 2, weights=density)):.4f}"
    )
