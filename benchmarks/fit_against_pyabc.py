"""Fits the example `school` with epigrid and with pyabc, on one core each, to equal accuracy.

pyabc is given the same chain in NumPy and the same noise, with the stochastic acceptor that makes
its posterior exact. epigrid is then asked for as many effective draws as pyabc ended with.
"""

import json
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyabc
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
IN_BED = np.loadtxt(EXAMPLES / "school.csv", delimiter=",", skiprows=1)[:, 1]
BOYS, DT, SIZE, POPULATION = 763, 0.25, 10, 400
Course = dict[str, NDArray[np.float64]]
random = np.random.default_rng(1)


def simulate(rates: dict[str, float]) -> Course:
    well, ill, days = BOYS - 1, 1, np.zeros(len(IN_BED))
    contact, recovery = rates["beta"] * DT / BOYS, -np.expm1(-rates["gamma"] * DT)
    for day in range(len(days)):
        for _ in range(round(1 / DT) if ill else 0):
            caught = random.binomial(well, -np.expm1(-contact * ill))
            well, ill = well - caught, ill + caught - random.binomial(ill, recovery)
        days[day] = ill
    return {"ill": days}


def log_chance(x: Course, x_0: Course, **_: object) -> float:
    mean, seen = x["ill"], x_0["ill"]
    ways = gammaln(seen + SIZE) - gammaln(SIZE) - gammaln(seen + 1)
    return float(np.sum(ways - SIZE * np.log1p(mean / SIZE) + xlogy(seen, mean / (mean + SIZE))))


def show(name: str, seconds: float, effective: float, moments: list[tuple[float, float]]) -> None:
    found = ", ".join(f"{mean:.3f} ± {sd:.3f}" for mean, sd in moments)
    print(f"{name:8} {seconds:7.1f} s  {effective:5.0f} effective draws  beta and gamma {found}")


def with_pyabc(folder: str) -> float:
    logging.disable(logging.INFO)
    np.random.seed(1)
    start = time.perf_counter()
    prior = pyabc.Distribution(
        beta=pyabc.RV("uniform", 0.5, 4.5), gamma=pyabc.RV("uniform", 0.1, 1.9)
    )
    study = pyabc.ABCSMC(
        simulate,
        prior,
        pyabc.distance.FunctionKernel(log_chance, ret_scale=pyabc.distance.SCALE_LOG),
        population_size=POPULATION,
        eps=pyabc.Temperature(),
        acceptor=pyabc.StochasticAcceptor(),
        sampler=pyabc.SingleCoreSampler(),
    )
    study.new(f"sqlite:///{folder}/abc.db", {"ill": IN_BED})
    draws, weights = study.run().get_distribution()
    seconds = time.perf_counter() - start
    means = weights @ draws[["beta", "gamma"]]
    sds = np.sqrt(weights @ (draws[["beta", "gamma"]] - means) ** 2)
    effective = float(1 / np.sum(weights**2))
    show("pyabc", seconds, effective, list(zip(means, sds)))
    return effective


def with_epigrid(program: str, folder: str, effective: float) -> None:
    flags = f"--threads 1 --backend cpu --quiet --no-report --effective-draws {effective:.0f} --out"
    start = time.perf_counter()
    command = [program, "fit", str(EXAMPLES / "school.toml"), *flags.split(), folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    summary = json.loads(Path(folder, "summary.json").read_text())
    moments = [(one["mean"], one["sd"]) for one in summary["parameters"].values()]
    show("epigrid", seconds, summary["effective_draws"], moments)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        with_epigrid(sys.argv[1], f"{scratch}/fit", max(with_pyabc(scratch), 100))
