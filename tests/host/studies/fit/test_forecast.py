"""`--from-fit`, against forecasts that can be worked out exactly."""

import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recovery_chain import STILL_ILL, chain_filter, of_count, save
from scipy import stats

pytestmark = pytest.mark.long

SEEN = STILL_ILL[:4]  # The last is of day 8.
FIT = "fit fit.toml --out fitted --no-report"
RUN = "run fit.toml --from-fit fitted --out"
CURE = '[[policy]]\nstrategy = "none"\n[[policy]]\nname = "cure"\nstrategy = "random"\n'
CURE += 'from = "I"\nto = "R"\ndoses = 2\nevery = 2\nstart = 0\n[fit]'
LATTICES = {
    "bits": [],
    "counts": [("width = 40\nheight = 1", "width = 4\nheight = 1\npopulation = 10")],
    "groups placed at random": [
        (
            "width = 40\nheight = 1",
            'width = 80\nheight = 1\n[groups]\nnames = ["a", "b"]\nshares = [0.5, 0.5]',
        ),
        ("share = 0.5", 'own = { by_group = ["gamma", 100] }'),
        ('rate = "gamma"', 'rate = "own"'),
        ('mean = "I"', 'mean = "I_a"'),
    ],
}


def exact_forecast(days_ahead):
    """The chance of each number that is still ill, over gamma and the state on day 8."""
    ill = np.arange(41)
    chances = sum(
        chain_filter(gamma, 40, SEEN, of_count)
        @ stats.binom.pmf(ill, ill[:, None], np.exp(-gamma * days_ahead))
        for gamma in np.linspace(0.01, 0.6, 300)
    )
    return chances / chances.sum()


@pytest.mark.parametrize("lattice", LATTICES)
def test_a_forecast_has_the_exact_distribution(epigrid, lattice):
    save(SEEN, *LATTICES[lattice])
    epigrid(FIT)
    assert "warning" not in epigrid(f"{RUN} out --set run.duration=14")
    series = pd.read_csv("out/series.csv").query("compartment == 'I'").set_index("time")
    forecast = pd.read_csv("out/forecast.csv").set_index("time")
    assert series.index[0] == 8 and list(forecast.index) == [10, 12, 14]
    ill, reports = np.arange(41), np.arange(100)
    for day in [8, 10, 14]:
        chances = exact_forecast(day - 8)
        mean = chances @ ill
        sd = np.sqrt(chances @ (ill - mean) ** 2)
        # Four standard errors of 1,000 effective draws, with as much again for resampling them.
        assert abs(series["mean"][day] - mean) < 4 * sd * np.sqrt(1.5 / 1000)
        assert series["sd"][day] == pytest.approx(sd, rel=0.13)
        if day > 8:
            below = np.cumsum(chances @ stats.poisson.pmf(reports, ill[:, None]))
            exact = np.searchsorted(below, [0.025, 0.25, 0.5, 0.75, 0.975])
            assert abs(forecast.loc[day, "q025":"q975"] - exact).max() <= 1
    # Totals count from the last observation.
    recoveries = pd.read_csv("out/replicates.csv")["total_recoveries"].mean()
    assert recoveries == pytest.approx(series["mean"][8] - series["mean"][14])


def test_the_school_meets_its_reference(epigrid):
    """The values are from a particle filter on a grid: tests/calibration/school_on_a_grid.py."""
    rows = (epigrid.root / "examples/school.csv").read_text().splitlines()
    Path("five.csv").write_text("\n".join(rows[:6]))
    school = f"{epigrid.root}/examples/school.toml"
    epigrid(f"fit {school} --set fit.data={Path.cwd()}/five.csv --out fitted")
    # This scenario has all 14 days, and the later ones are only drawn.
    epigrid(f"run {school} --from-fit fitted --set run.duration=9 --out out")
    ends = pd.read_csv("out/replicates.csv")
    for name, mean, sd in [("final_I", 147.3, 146.8), ("final_S", 54.2, 38.8)]:
        assert abs(ends[name].mean() - mean) < sd / 5
        assert ends[name].std() == pytest.approx(sd, rel=0.2)
    chart = Path("out/figures/forecast-boys-in-bed.svg").read_text()
    assert all(f">{key}<" in chart for key in ["fit", "none", "data", "later data"])


@pytest.fixture
def fitted(epigrid):
    save(SEEN, ("[fit]", CURE), ("duration = 30", "duration = 16"))
    epigrid(f"{FIT} --effective-draws 200")


@pytest.mark.usefixtures("fitted")
def test_policies_share_the_start_and_act_only_from_then_on(epigrid):
    epigrid(f"{RUN} out")
    series = pd.read_csv("out/series.csv").query("compartment == 'I'")
    ill = series.pivot(index="time", columns="policy", values="mean")
    assert list(ill["none"][:9.5]) == list(ill["cure"][:9.5])
    assert ill["none"][10] - ill["cure"][10] == pytest.approx(2, abs=0.01)
    assert pd.read_csv("out/replicates.csv")["doses"].max() == 2 * 4
    said = epigrid(f"{RUN} late --set policy.cure.stop=6")
    assert "never acts in the forecast" in said


@pytest.mark.usefixtures("fitted")
def test_replicates_take_the_draws_in_turn(epigrid):
    """With no recovery after the data, a replicate ends with the state that it began with."""
    halt = "transition.recoveries.rate=gamma * (1 - step(t - 8))"
    epigrid(f"{RUN} out --replicates 2000 --seed 5 --set", halt)
    ill = pd.read_csv("out/replicates.csv").query("policy == 'none'")["final_I"].to_numpy()
    assert epigrid.summary("fitted")["states"] == 1000
    assert list(ill[:1000]) == list(ill[1000:])
    assert np.corrcoef(ill[:1000], pd.read_csv("fitted/posterior.csv")["gamma"])[0, 1] < -0.3


@pytest.mark.usefixtures("fitted")
def test_sweeps_and_searches_start_from_the_fit_too(epigrid):
    flags = "fit.toml --from-fit fitted --replicates 400"
    flags += " --set outcomes.ill=final_I --set run.objective=ill"
    epigrid(f"run {flags} --out run")
    ill = pd.read_csv("run/replicates.csv").groupby("policy")["ill"].mean()
    epigrid(f"sweep {flags} --vary policy.cure.doses=1,2 --out sweep")
    swept = pd.read_csv("sweep/sweep.csv").set_index(["policy.cure.doses", "policy"])["ill_mean"]
    assert swept[2, "cure"] == pytest.approx(ill["cure"])
    assert swept[1, "none"] == pytest.approx(ill["none"])
    epigrid(f"optimize {flags} --policy cure --vary doses=1,2 --out search")
    best = pd.read_csv("search/candidates.csv").iloc[0]
    assert best["policy.cure.doses"] == 2
    assert best["ill_ci_low"] <= ill["cure"] <= best["ill_ci_high"]
    assert {epigrid.summary(one)["forecast_from"] for one in ["run", "sweep", "search"]} == {8}


@pytest.mark.parametrize("lattice", LATTICES)
def test_the_same_bytes_however_a_forecast_is_run(epigrid, ranks, lattice):
    save(SEEN, ("[fit]", CURE), *LATTICES[lattice])
    epigrid(f"{FIT} --effective-draws 100")
    epigrid(f"{RUN} plain")
    epigrid(f"{RUN} reference --backend reference")
    epigrid(f"{RUN} ranks", launcher=ranks(3))
    for shard in range(2):
        epigrid(f"{RUN} shard{shard} --shard {shard}/2")
    shutil.rmtree("fitted")  # The results hold all that they need of it.
    epigrid("merge shard0 shard1 --out merged")
    expected = epigrid.results("plain")
    Path("plain/report.html").unlink()
    epigrid("report plain")
    for folder in ["plain", "reference", "ranks", "merged"]:
        assert epigrid.results(folder) == expected


@pytest.mark.usefixtures("fitted")
def test_a_killed_forecast_goes_on(epigrid):
    flags = "--replicates 150000 --checkpoint-every 0.02 --no-report"
    process = epigrid.start(f"{RUN} out {flags}")
    while process.poll() is None and len(list(Path("out/checkpoint").glob("*.ckpt"))) < 2:
        time.sleep(0.002)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    assert process.returncode != 0
    epigrid(f"{RUN} out {flags} --resume")
    epigrid(f"{RUN} whole {flags}")
    assert epigrid.results("out") == epigrid.results("whole")
    epigrid(f"{FIT} --effective-draws 200 --seed 2 --force")
    epigrid.refuses(f"{RUN} out {flags} --resume", saying="cannot resume")


@pytest.mark.usefixtures("fitted")
def test_what_cannot_go_on_from_the_fit_is_refused(epigrid):
    for flags, words in [
        ("--set run.duration=8", "--set run.duration=16"),
        ("--set lattice.width=50", "lattice.width is 40 there, and 50 here"),
        ("--set run.dt=0.25", "run.dt"),
        ("--set transition.recoveries.rate=2*gamma", 'strategy = "scale"'),
        ("--draws fitted/posterior.csv", "--draws"),
    ]:
        epigrid.refuses(f"{RUN} out {flags}", saying=words)
    epigrid("run fit.toml --out ran")
    epigrid("fit fit.toml --model ode --out of-ode")
    shutil.copytree(epigrid.root / "tests/fixtures/studies-1/finished/fit-lattice", "released")
    shutil.copytree("fitted", "damaged")
    Path("damaged/states.bin").write_bytes(Path("fitted/states.bin").read_bytes()[:-9])
    for folder, words in [
        ("nowhere", "nowhere"),
        ("ran", "fit"),
        ("of-ode", "ODE"),
        ("released", "fit again"),
        ("damaged", "fit again"),
    ]:
        epigrid.refuses(f"run fit.toml --from-fit {folder} --out out", saying=words)
    assert not Path("out").exists()


def test_the_manual_goes_from_the_first_weeks_to_a_policy(epigrid):
    epigrid.follow("forecasting.md")
    parameters = epigrid.summary("fitted")["parameters"]
    for name, truth in [("beta", 0.29), ("scale", 1.6)]:
        assert parameters[name]["q025"] < truth < parameters[name]["q975"]
    assert parameters["scale"]["q975"] < 3 * parameters["scale"]["q025"]


def test_a_pulse_on_the_last_day_is_given_once(epigrid):
    save(SEEN, ("[fit]", CURE.replace('[[policy]]\nstrategy = "none"\n', "")))
    epigrid(f"{FIT} --effective-draws 100")
    assert "warning" not in epigrid(f"{RUN} kept")
    assert "is not given" in epigrid(f"{RUN} restarted --set policy.cure.start=8")
    assert Path("restarted/series.csv").read_text() == Path("kept/series.csv").read_text()
    save(STILL_ILL, ("[fit]", CURE))
    assert "the fit ended at 8" in epigrid(f"{RUN} stale")
