"""Simulation-based calibration: data are made from a draw of the priors, and then fitted.

If the posterior is exact, the share of its draws below the truth is uniform from 0 to 1.
"""

import warnings

import epigrid
import numpy as np
import pytest
from scipy import stats

DATA_SETS = 150
SIR = {
    "model": {"compartments": ["S", "I", "R"], "infected": ["I"]},
    "transition": [
        {"from": "S", "to": "I", "rate": "beta", "contact": "I"},
        {"from": "I", "to": "R", "rate": "gamma"},
    ],
    "lattice": {"width": 32, "height": 16},
    "initial": {"I": {"count": "first"}},
    "run": {"dt": 1, "duration": 42},
}
CASES = {
    "well mixed, prevalence": {
        "overrides": {"lattice.long_range": 1, "run.record_every": 3},
        "priors": {
            "beta": ({"uniform": [0.3, 1]}, stats.uniform(0.3, 0.7)),
            "gamma": ({"gamma": [16, 80]}, stats.gamma(16, scale=1 / 80)),
            "spread": ({"log_uniform": [2, 30]}, stats.loguniform(2, 30)),
        },
        "observe": {"mean": "I", "noise": "negative-binomial", "size": "spread"},
    },
    "spatial, weekly cases": {
        "overrides": {"run.record_every": 7},
        "priors": {
            "beta": ({"log_normal": [-0.3, 0.3]}, stats.lognorm(0.3, scale=np.exp(-0.3))),
            "reported": ({"beta": [3, 5]}, stats.beta(3, 5)),
            "first": ({"uniform": [1, 12]}, stats.uniform(1, 11)),
        },
        "observe": {"mean": "reported * new_infections", "noise": "poisson"},
    },
    "ODE, prevalence": {
        "overrides": {"run.record_every": 3},
        "priors": {
            "beta": ({"uniform": [0.3, 1]}, stats.uniform(0.3, 0.7)),
            "gamma": ({"normal": [0.2, 0.04]}, stats.norm(0.2, 0.04)),
            "spread": ({"log_uniform": [2, 30]}, stats.loguniform(2, 30)),
        },
        "observe": {"mean": "I", "noise": "normal", "sd": "spread"},
    },
}


def make_data(scenario, noise, truth, seed, random):
    if noise == "normal":
        course = epigrid.ode(scenario, counts=True)
        return course["time"][1:], random.normal(course["I"][1:], truth["spread"])
    result = epigrid.run(scenario, seed=seed)
    if noise == "poisson":
        return result.flows["time"][1:], random.poisson(
            truth["reported"] * result.flows["mean"][1:]
        )
    ill = result.series["compartment"] == "I"
    size, means = truth["spread"], result.series["mean"][ill][1:]
    return result.series["time"][ill][1:], random.negative_binomial(size, size / (size + means))


@pytest.mark.parametrize("name", CASES)
def test_intervals_cover_as_often_as_they_claim(name):
    case = CASES[name]
    random = np.random.default_rng(1)
    places, doubted = [], 0
    for seed in range(DATA_SETS):
        truth = {
            key: float(prior.rvs(random_state=random)) for key, (_, prior) in case["priors"].items()
        }
        parameters = {"gamma": 0.2, "first": 3} | truth
        scenario = epigrid.from_dict(SIR | {"parameters": parameters}, case["overrides"])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times, values = make_data(scenario, case["observe"]["noise"], truth, seed, random)
            table = {
                "data": {"time": times, "seen": values},
                "priors": {key: prior for key, (prior, _) in case["priors"].items()},
                "observe": [{"column": "seen"} | case["observe"]],
            }
            model = "ode" if name.startswith("ODE") else "lattice"
            fit = epigrid.fit(
                scenario, overrides={"fit": table}, model=model, effective_draws=200, seed=seed
            )
        places.append([np.mean(fit.posterior[key] < value) for key, value in truth.items()])
        doubted += bool({"misfit", "few_effective_draws"} & set(fit.summary["doubts"]))
    places = np.array(places)
    covered = {level: (abs(places - 0.5) <= level / 2).mean(axis=0) for level in [0.5, 0.95]}
    print(
        f"\n{name}: {list(case['priors'])} covered {covered}; {doubted} of {DATA_SETS} distrusted"
    )
    for level, shares in covered.items():
        assert (abs(shares - level) < 4 * np.sqrt(level * (1 - level) / DATA_SETS)).all()
    assert min(stats.kstest(column, "uniform").pvalue for column in places.T) > 1e-4
    assert doubted < 0.04 * DATA_SETS
