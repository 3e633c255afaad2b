"""Forecasts are made from the first weeks of simulated outbreaks, and held against the rest."""

import warnings

import epigrid
import numpy as np
import pandas as pd
import pytest

SEEN, AHEAD = 5, 4
SIR = {
    "model": {"compartments": ["S", "I", "R"], "infected": ["I"]},
    "parameters": {"beta": 0.5, "reported": 0.5, "scale": 1},
    "transition": [
        {"from": "S", "to": "I", "rate": "beta", "contact": "I"},
        {"from": "I", "to": "R", "rate": 0.2},
    ],
    "run": {"dt": 1, "duration": 4 * (SEEN + AHEAD), "record_every": 4},
}
JUMPS = {"share": 0.2, "kernel": "exp(-d / scale)", "reach": 5}
# The data sets, the prior of beta, and the rest of the scenario.
CASES = {
    "neighbours": (
        200,
        [0.4, 0.9],
        {"lattice": {"width": 48, "height": 32}, "initial": {"I": {"count": 4}}},
    ),
    "counts that may fade": (
        200,
        [0.2, 0.45],
        {"lattice": {"width": 2, "height": 2, "population": 2000}, "initial": {"I": {"count": 3}}},
    ),
    "ten districts in blocks": (
        100,
        [0.25, 0.45],
        {
            "lattice": {"width": 5, "height": 2, "population": 3000, "own_cell": 1, "jumps": JUMPS},
            "zones": {"map": np.arange(10).reshape(2, 5), "names": list("abcdefghij")},
            "patch": [{"compartment": "I", "x": 0, "y": 0, "count": 40}],
        },
    ),
}


def reports(scenario, by_zone, truth, seed, random):
    result = epigrid.run(
        scenario, 1, seed, overrides={f"parameters.{k}": v for k, v in truth.items()}
    )
    table = result.to_pandas("zones" if by_zone else "flows").query("time > 0")
    cases = random.negative_binomial(10, 10 / (10 + truth["reported"] * table["mean"]))
    return pd.DataFrame({"time": table["time"], "zone": table.get("zone", "all"), "cases": cases})


def share_within(value, low, high):
    """A count at an end of the interval is taken as half inside, since ends hold much chance."""
    return (np.sign(value - low) + np.sign(high - value)) / 2


@pytest.mark.parametrize("name", CASES)
def test_forecasts_cover_as_often_as_they_claim(name):
    data_sets, (low, high), rest = CASES[name]
    by_zone = "zones" in rest
    scenario = epigrid.from_dict(SIR | rest)
    random = np.random.default_rng(1)
    observe = {"column": "cases", "mean": "reported * new_infections", "noise": "negative-binomial"}
    table = {
        "priors": {"beta": {"uniform": [low, high]}, "reported": {"beta": [6, 6]}},
        "observe": [observe | {"size": 10} | ({"by": "zone"} if by_zone else {})],
        "filter": "block" if by_zone else "bootstrap",
    }
    if by_zone:
        table["priors"]["scale"] = {"log_uniform": [0.4, 4]}
    rows, places, doubted = [], [], 0
    for seed in range(data_sets):
        truth = {"beta": random.uniform(low, high), "reported": random.beta(6, 6)}
        if by_zone:
            truth["scale"] = 0.4 * 10 ** random.uniform()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = reports(scenario, by_zone, truth, seed, random)
            fitted = scenario.with_overrides(
                {"fit": table | {"data": data.query(f"time <= {4 * SEEN}")}}
            )
            fit = epigrid.fit(fitted, effective_draws=150, seed=seed)
            forecast = epigrid.run(fitted, from_fit=fit, seed=1000 + seed).to_pandas("forecast")
        later = data.query(f"time > {4 * SEEN}").sort_values(["zone", "time"])
        rows.append(forecast.assign(seen=later["cases"].to_numpy(), data_set=seed))
        places.append([np.mean(fit.posterior[key] < value) for key, value in truth.items()])
        doubted += bool({"correlated_residuals", "heavy_weights"} & set(fit.summary["doubts"]))
    rows = pd.concat(rows)
    print(f"\n{name}: {doubted} of {data_sets} distrusted; mean ranks {np.mean(places, axis=0)}")
    for level, ends in [(0.5, ["q250", "q750"]), (0.95, ["q025", "q975"])]:
        of_parameters = (abs(np.array(places) - 0.5) <= level / 2).mean(axis=0)
        # Where the forecast is that nothing comes, no interval has an inside.
        open_rows = rows[rows["q250"] > 0]
        inside = share_within(open_rows["seen"], open_rows[ends[0]], open_rows[ends[1]])
        covered = inside.groupby(open_rows["time"]).mean()
        print(f"  {level}: parameters {of_parameters}, forecasts {covered.round(3).tolist()}")
        error = np.sqrt(level * (1 - level) / open_rows["data_set"].nunique())
        assert (abs(covered - level) < 4 * error).all()
        assert (abs(of_parameters - level) < 4 * np.sqrt(level * (1 - level) / data_sets)).all()
    faded = rows[rows["q975"] == 0]
    assert (faded["seen"] > 0).sum() <= 0.025 * len(faded) + 4 * np.sqrt(0.025 * len(faded))
    assert doubted < 0.04 * data_sets
