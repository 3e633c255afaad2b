"""Prints the example `school`'s posterior and a forecast, by a NumPy particle filter on a grid."""

from pathlib import Path

import numpy as np
from scipy import stats

BOYS, DT, SIZE, PARTICLES = 763, 0.25, 10, 1500
DATA = Path(__file__).resolve().parents[2] / "examples/school.csv"
IN_BED = np.loadtxt(DATA, delimiter=",", skiprows=1)[:, 1]
random = np.random.default_rng(1)


def a_day_later(well, ill, beta, gamma):
    for _ in range(round(1 / DT)):
        caught = random.binomial(well, -np.expm1(-beta * DT * ill / BOYS))
        well, ill = well - caught, ill + caught - random.binomial(ill, -np.expm1(-gamma * DT))
    return well, ill


def particle_filter(beta, gamma, counts):
    """The likelihood, and the particles' numbers of well and of ill at the last count."""
    well, ill, product = np.full(PARTICLES, BOYS - 1), np.full(PARTICLES, 1), 1.0
    for count in counts:
        well, ill = a_day_later(well, ill, beta, gamma)
        weights = stats.nbinom.pmf(count, SIZE, SIZE / (SIZE + ill))
        product *= weights.mean()
        if product == 0:
            break
        kept = random.choice(PARTICLES, PARTICLES, p=weights / weights.sum())
        well, ill = well[kept], ill[kept]
    return product, well, ill


def show(name, values, weights):
    mean = np.average(values, weights=weights)
    print(f"{name}: {mean:.4f}, sd {np.average((values - mean) ** 2, weights=weights) ** 0.5:.4f}")


grid = np.meshgrid(np.linspace(1.2, 3.2, 26), np.linspace(0.34, 0.8, 24))
density = np.vectorize(lambda beta, gamma: particle_filter(beta, gamma, IN_BED)[0])(*grid)
for name, values in zip(["beta", "gamma"], grid):
    show(name, values, density)

print("On day 9, given the first five days:")
ends, weights = [], []
for beta in np.linspace(0.5, 5, 61)[1::2]:
    for gamma in np.linspace(0.1, 2, 61)[1::2]:
        likelihood, *state = particle_filter(beta, gamma, IN_BED[:5])
        for _ in range(4):
            state = a_day_later(*state, beta, gamma)
        ends.append(state)
        weights.append(np.full(PARTICLES, likelihood))
for name, values in zip(["final_S", "final_I"], np.concatenate(ends, axis=1)):
    show(name, values, np.concatenate(weights))
