"""Forecasts, Rt and a fit's draws for ArviZ, from Python."""

import pickle

import arviz
import epigrid
import matplotlib.pyplot as plt
import numpy as np
import pytest

FIVE_DAYS = {"fit.data": {"day": [1, 2, 3, 4, 5], "boys_in_bed": [3, 8, 28, 76, 222]}}
pytestmark = pytest.mark.filterwarnings("ignore:the posterior of gamma")


@pytest.fixture(scope="module")
def fit():
    return epigrid.fit(epigrid.example("school", FIVE_DAYS), effective_draws=100)


def test_a_forecast_takes_a_result_its_folder_or_its_pickle(fit):
    school = epigrid.example("school", {"run.duration": 9})
    forecasts = [
        epigrid.run(school, from_fit=source).forecast
        for source in [fit, fit.folder, pickle.loads(pickle.dumps(fit))]
    ]
    assert list(forecasts[0]["time"]) == [6, 7, 8, 9]
    assert len({tuple(forecast["mean"]) for forecast in forecasts}) == 1
    swept = epigrid.sweep(school, {"run.seed": [1, 2]}, from_fit=fit)
    assert swept.summary["forecast_from"] == 5


def test_forecasts_and_rt_are_drawn(fit):
    ahead = epigrid.run(epigrid.example("school"), from_fit=fit)
    for result, what, column in [
        (ahead, None, ahead.forecast["q500"]),
        (ahead, "rt", ahead.rt["rt"]),
        (fit, "rt", fit.rt["rt"]),
    ]:
        np.testing.assert_array_equal(result.plot(what).lines[0].get_ydata(), column)
    plt.close("all")
    assert list(fit.residuals["observed"]) == FIVE_DAYS["fit.data"]["boys_in_bed"]


def test_arviz_reads_the_draws(fit):
    draws = fit.to_xarray()
    assert draws["beta"].dims == ("chain", "draw")
    assert fit.to_xarray("posterior")["beta"].dims == ("draw",)
    means = arviz.summary(draws, kind="stats")["mean"].astype(float)
    assert means["beta"] == pytest.approx(fit.posterior["beta"].mean(), rel=0.03)
