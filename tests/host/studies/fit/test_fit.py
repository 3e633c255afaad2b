"""`epigrid fit`, against posteriors that can be worked out exactly."""

import gzip
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recovery_chain import (
    DAYS,
    STILL_ILL,
    assert_posterior,
    chain_likelihood,
    of_count,
    of_flow,
    save,
)
from scipy import stats

pytestmark = pytest.mark.long

RECOVERED = [None, 9, 5, None, 4, 1, 2, 0]
GAMMAS = np.linspace(0.01, 0.6, 600)


CHAINS = {
    "counts": (STILL_ILL, [], 40, of_count),
    "flows with blanks": (RECOVERED, [('mean = "I"', 'mean = "new_recoveries"')], 40, of_flow),
    "negative binomial": (
        STILL_ILL,
        [('"poisson"', '"negative-binomial"\nsize = "8 * share"')],
        40,
        lambda value, _, after: stats.nbinom.pmf(value, 4, 4 / (4 + after)),
    ),
    "normal, by the count": (
        STILL_ILL,
        [('"poisson"', '"normal"\nsd = "1 + I / 10"')],
        40,
        lambda value, _, after: stats.norm.pdf(value, after, 1 + after / 10),
    ),
    # A particle that took over another's cells, and not its groups, would count other cells.
    "groups placed at random": (
        STILL_ILL,
        [
            (
                "width = 40\nheight = 1",
                'width = 80\nheight = 1\n[groups]\nnames = ["a", "b"]\nshares = [0.5, 0.5]',
            ),
            ("share = 0.5", 'own = { by_group = ["gamma", 2] }'),
            ('rate = "gamma"', 'rate = "own"'),
            ('mean = "I"', 'mean = "I_a"'),
        ],
        40,
        of_count,
    ),
}


@pytest.mark.parametrize("case", CHAINS)
def test_the_lattice_gives_the_exact_posterior(epigrid, case):
    values, changes, cells, chance = CHAINS[case]
    save(values, *changes)
    epigrid("fit fit.toml --out out --no-report")
    likelihood = np.array([chain_likelihood(gamma, cells, values, chance) for gamma in GAMMAS[::3]])
    assert_posterior(epigrid, "gamma", GAMMAS[::3], likelihood / 0.59)


PRIORS = {
    "{ log_uniform = [0.01, 0.6] }": stats.loguniform(0.01, 0.6),
    "{ normal = [0.1, 0.04] }": stats.norm(0.1, 0.04),
    "{ log_normal = [-2, 0.3] }": stats.lognorm(0.3, scale=np.exp(-2)),
    "{ gamma = [9, 50] }": stats.gamma(9, scale=1 / 50),
    "{ gamma = { mean = 0.18, sd = 0.06 } }": stats.gamma(9, scale=1 / 50),
    "{ beta = [0.5, 3] }": stats.beta(0.5, 3),
}


@pytest.mark.parametrize("prior", PRIORS)
def test_the_ode_gives_the_exact_posterior_under_each_prior(epigrid, prior):
    save(STILL_ILL, ("{ uniform = [0.01, 0.6] }", prior))
    epigrid("fit fit.toml --model ode --out out --no-report")
    means = 40 * np.exp(-np.outer(GAMMAS, DAYS))
    likelihood = stats.poisson.pmf(STILL_ILL, means).prod(axis=1)
    assert_posterior(epigrid, "gamma", GAMMAS, likelihood * PRIORS[prior].pdf(GAMMAS))
    shown = epigrid.summary("out")["parameters"]["gamma"]["prior"]
    assert [shown["q025"], shown["q975"]] == pytest.approx(PRIORS[prior].ppf([0.025, 0.975]), 1e-5)


@pytest.mark.parametrize("order", ["gamma = 0.1\nshare = 0.5", "share = 0.5\ngamma = 0.1"])
def test_a_reporting_share_can_be_fitted_wherever_it_is_listed(epigrid, order):
    values = [15, 14, 9, 10, 6, 6, 3, 4]
    save(
        values,
        ("gamma = 0.1\nshare = 0.5", order),
        ("gamma = { uniform = [0.01, 0.6] }", "share = { uniform = [0, 1] }"),
        ('mean = "I"', 'mean = "share * I"'),
    )
    epigrid("fit fit.toml --out out --no-report")
    shares = np.linspace(0.005, 0.995, 100)
    likelihood = [
        chain_likelihood(
            0.1, 40, values, lambda value, _, ill, s=s: stats.poisson.pmf(value, s * ill)
        )
        for s in shares
    ]
    assert_posterior(epigrid, "share", shares, np.array(likelihood))


def test_the_ode_in_amounts_counts_its_flows(epigrid):
    save(
        RECOVERED,
        ('rate = "gamma"', 'flow = "gamma * I"'),
        ("[lattice]\nwidth = 40\nheight = 1", "[initial]\nI = 4000"),
        ('mean = "I"', 'mean = "new_recoveries * N / 400000"'),
    )
    epigrid("fit fit.toml --model ode --out out --no-report")
    means = -np.diff(40 * np.exp(-np.outer(GAMMAS, [0, *DAYS])))
    seen = [d for d, value in enumerate(RECOVERED) if value is not None]
    likelihood = stats.poisson.pmf([RECOVERED[d] for d in seen], means[:, seen]).prod(axis=1)
    assert_posterior(epigrid, "gamma", GAMMAS, likelihood / 0.59)
    epigrid.refuses("fit fit.toml --out other", saying="add --model ode")


@pytest.mark.parametrize(
    "changes",
    [
        [("gamma = { uniform = [0.01, 0.6] }", "initial.R.count = { uniform = [0, 39] }")],
        [
            ("gamma = { uniform = [0.01, 0.6] }", "immune = { uniform = [-0.5, 39.5] }"),
            (
                "[parameters]",
                '[initial]\nR = { count = "max(immune, 0)" }\n[parameters]\nimmune = 0',
            ),
        ],
    ],
)
def test_the_number_at_the_start_can_be_fitted(epigrid, changes):
    values = [15, 14, 9, 10, 6, 6, 3, 4]
    save(values, *changes)
    epigrid("fit fit.toml --out out --no-report")
    likelihood = np.array([chain_likelihood(0.1, 40 - r, values, of_count) for r in range(40)])
    assert_posterior(
        epigrid, pd.read_csv("out/posterior.csv").columns[0], np.arange(40), likelihood / 40
    )
    epigrid("run fit.toml --draws out/posterior.csv --replicates 30 --out ran --no-report")


def test_the_school_meets_its_reference(epigrid):
    """The values are from a particle filter on a grid: tests/calibration/school_on_a_grid.py."""
    epigrid(f"fit {epigrid.root}/examples/school.toml --out out")
    draws = pd.read_csv("out/posterior.csv")
    for name, mean, sd in [("beta", 2.004, 0.205), ("gamma", 0.5425, 0.049)]:
        assert abs(draws[name].mean() - mean) < sd / 5
        assert draws[name].std() == pytest.approx(sd, rel=0.2)
    summary = epigrid.summary("out")
    assert summary["warnings"] == []
    r0 = pd.read_csv("out/r0.csv")["r0"]
    assert list(r0) == pytest.approx(list((draws["beta"] / draws["gamma"])[: len(r0)]), 1e-5)
    assert summary["r0"]["q975"] == pytest.approx(r0.quantile(0.975), 1e-5)
    bands = pd.read_csv("out/predictive.csv")
    assert bands["observed"].between(bands["fitted_q025"], bands["fitted_q975"]).sum() >= 13
    # A new outbreak fades one time in five, and this one did not.
    assert bands["new_q025"][5] == 0 and bands["fitted_q025"][5] > 100
    figures = {path.stem for path in Path("out/figures").iterdir()}
    assert figures == {
        "fit-boys-in-bed",
        "posterior-beta",
        "posterior-gamma",
        "pair-beta-gamma",
        "r0",
        "residuals-boys-in-bed",
        "rt",
    }
    before = Path("out/report.html").read_bytes()
    Path("out/report.html").unlink()
    shutil.move("out", "moved")
    epigrid("report moved")
    assert Path("moved/report.html").read_bytes() == before


ONLY_GAMMA = "gamma = { uniform = [0.01, 0.6] }"
DOUBTFUL = {
    "edge": (
        STILL_ILL,
        [("[0.01, 0.6]", "[0.17, 0.6]")],
        "prior_edge",
        "lower edge of its prior, 0.17",
    ),
    "tail": (
        STILL_ILL,
        [("uniform = [0.01, 0.6]", "normal = [0.02, 0.008]")],
        "prior_edge",
        "tail of its prior",
    ),
    "cut": (STILL_ILL, [("[0.01, 0.6]", "[-1, 0.6]")], "prior_edge", "cannot be negative"),
    "unused": (
        STILL_ILL,
        [(ONLY_GAMMA, ONLY_GAMMA + "\nshare = { uniform = [0, 1] }")],
        "not_identified",
        "nothing about share",
    ),
    "product": (
        STILL_ILL,
        [
            ('rate = "gamma"', 'rate = "gamma * share"'),
            (ONLY_GAMMA, ONLY_GAMMA + "\nshare = { uniform = [0.1, 2] }"),
        ],
        "not_identified",
        "cannot tell gamma and share apart",
    ),
    "rising": ([3, 4, 9, 9, 13, 24, 22, 33], [], "misfit", "the model cannot produce"),
    "far too many": (
        [3000, 2200, 2400, 1300, 900, 900, 400, 300],
        [],
        "misfit",
        "should not be trusted",
    ),
}


@pytest.mark.parametrize("model", [pytest.param("lattice", marks=pytest.mark.statistics), "ode"])
@pytest.mark.parametrize("case", DOUBTFUL)
def test_it_says_when_it_should_not_be_trusted(epigrid, case, model):
    values, changes, kind, words = DOUBTFUL[case]
    save(values, *changes)
    said = epigrid(
        f"fit fit.toml --model {model} --effective-draws 300 --max-simulations 1e6 --out out"
    )
    assert kind in epigrid.summary("out")["doubts"]
    assert words in " ".join(said.split())


def test_a_fit_gives_the_checks_and_an_ode_owns_up_to_chance(epigrid):
    Path("school.toml").write_text(epigrid("example school"))
    fit = "fit school.toml --set run.dt=1 --effective-draws 100 --out out --force"
    step = epigrid("check school.toml --set run.dt=1").split("warning: ")[1].splitlines()[0]
    assert "dt" in step and step in epigrid(fit)
    said = " ".join(epigrid(f"{fit} --model ode").split())
    for text in [said, Path("out/report.html").read_text()]:
        assert "leave out demographic stochasticity" in text and step not in text


def test_a_far_off_time_is_refused_with_its_row(epigrid):
    save([3, 2], days=[2, 2e10])
    epigrid.refuses("fit fit.toml --out out", saying="data.csv:3")


def test_too_few_simulations_are_owned_up_to(epigrid):
    save(STILL_ILL)
    said = epigrid("fit fit.toml --effective-draws 5000 --max-simulations 1e4 --out out")
    assert "too few effective draws" in said and "should not be trusted" in said


def test_data_that_cannot_happen_are_refused_with_their_line(epigrid):
    save([0, 0, 0, 0, 0, 5, 0, 0], ('mean = "I"', 'mean = "new_infections"'))
    epigrid.refuses("fit fit.toml --out out", saying='Line 7 has 5 of "seen"')


@pytest.mark.parametrize(
    ("values", "days", "words"),
    [
        ([7, 16, 21, 28, 31, 33, 34, 34], DAYS, "looks cumulative"),
        ([7, 5, 5, 4, 3, 5, 1, 2], [2, 4, 6, 8, 10, 14, 16, 18], "add a row with a blank"),
        ([2, 7, 5, 5], [0, 2, 4, 6], "at time 0"),
        ([2, 7, 5, 5], [-2, 2, 4, 6], "before time 0"),
        ([2, 7, 5, 5], [10, 20, 30, 40], "go on to time 40"),
        ([1, 2, 4, 7, 13, 27, 50, 99], DAYS, None),
        ([7, 5, 5, 4, 3, None, 1, 2], DAYS, None),
    ],
)
def test_new_cases_that_look_wrong_get_a_warning(epigrid, values, days, words):
    save(values, ('mean = "I"', 'mean = "new_recoveries"'), days=days)
    said = epigrid("check fit.toml")
    assert words in said if words else "warning" not in said
    assert "warning" not in epigrid("ode fit.toml")


DATES = [f"{2 + day:02}/03/2021" for day in DAYS]
BLANKED = ["" if value is None else value for value in RECOVERED]
SAVED = {
    "dates, a title and semicolons": "Recoveries in 2021\n\nDate;seen;other\n"
    + "".join(f"{date};{value};1,5\n" for date, value in zip(DATES, BLANKED)),
    "backwards, with NA and tabs": "day\tseen\n"
    + "".join(
        f"{day}\t{'NA' if value == '' else value}\n"
        for day, value in reversed(list(zip(DAYS, BLANKED)))
    ),
    "from pandas": pd.DataFrame({"day": DAYS, "seen": RECOVERED}).to_csv(),
}


@pytest.mark.parametrize("way", SAVED)
def test_data_are_read_as_people_save_them(epigrid, way):
    save(
        RECOVERED,
        ('mean = "I"', 'mean = "new_recoveries"'),
        ("[run]", "[run]\nstart_date = 2021-03-02"),
    )
    fit = "fit fit.toml --model ode --effective-draws 100 --set fit.dated_by=end --no-report --out"
    epigrid(f"{fit} plain")
    Path("data.csv").write_bytes(gzip.compress(SAVED[way].encode("utf-16")))
    assert "warning" not in epigrid(f"{fit} out")
    assert epigrid.results("out") == epigrid.results("plain")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("gamma = { uniform", "gama = { uniform", 'did you mean "gamma"'),
        ("uniform = [0.01, 0.6]", "uniform = [0.6, 0.01]", "must be below"),
        ("uniform = [0.01, 0.6]", "uniform = [0.6]", "two numbers"),
        ("uniform = [0.01, 0.6]", "lognormal = [0, 1]", "log_normal"),
        ("uniform = [0.01, 0.6]", "log_uniform = [0, 1]", "above 0"),
        ("uniform = [0.01, 0.6]", "uniform = [-2, -1]", "cannot be negative"),
        ("{ uniform = [0.01, 0.6] }", "[0.01, 0.6]", "expected one distribution"),
        ("gamma = { uniform", "lattice.widht = { uniform", 'did you mean "width"'),
        ("gamma = { uniform", '"run.dt" = { uniform', "can be fitted"),
        (ONLY_GAMMA, "", "nothing to fit"),
        ('mean = "I"', 'mean = "recoveries"', "new_recoveries"),
        ('mean = "I"', 'mean = "gamma"', "does not depend on the epidemic"),
        ('"poisson"', '"negative-binomial"', "size"),
        ('"poisson"', '"poisson"\nsd = 3', 'for noise = "normal"'),
        ('"poisson"', '"normal"\nsd = 0', "above 0"),
        ('column = "seen"', 'column = "sen"', 'did you mean "seen"'),
        ("dt = 0.5", "dt = 0.3", "data.csv:2: 2 is not a whole number of steps"),
    ],
)
def test_bad_input_is_refused_at_once(epigrid, old, new, words):
    save(STILL_ILL, (old, new))
    epigrid.refuses("fit fit.toml --out out", saying=words)
    assert not Path("out").exists()


def test_bad_data_and_flags_are_refused(epigrid):
    save([3, 2.5])
    epigrid.refuses("fit fit.toml --out out", saying="data.csv:3")
    save(STILL_ILL)
    epigrid.refuses("fit small.toml --out out", saying="no [fit] table")
    epigrid.refuses("fit fit.toml --model odes --out out", saying='did you mean "ode"')
    epigrid.refuses("fit fit.toml --effective-draws 1e6 --out out", saying="to 100000")
    epigrid("fit fit.toml --model ode --set fit.observe.seen.mean=2*I --out out")
    epigrid.refuses("fit fit.toml --out out", saying="--force")
    epigrid.refuses("fit fit.toml --out out --resume", saying="cannot resume")
    epigrid.refuses("merge out --out merged", saying="a fit of the ode")


def test_the_same_bytes_however_it_is_run(epigrid, ranks):
    save(
        STILL_ILL,
        (
            "[fit]",
            '[[policy]]\nstrategy = "ring"\nfrom = "I"\nto = "R"\n'
            "doses = 1\nevery = 1.5\ndelay = 1\nstockpile = 4\n[fit]",
        ),
    )
    fit = "fit fit.toml --effective-draws 200 --out"
    epigrid(f"{fit} plain")
    epigrid(f"{fit} reference --backend reference --threads 1")
    epigrid(f"{fit} ranks", launcher=ranks(3))
    for folder in ["reference", "ranks"]:
        assert epigrid.results(folder) == epigrid.results("plain")
    assert epigrid.summary("ranks")["cell_updates"] == epigrid.summary("plain")["cell_updates"]
    epigrid(f"{fit} other --seed 2")
    assert epigrid.results("other")["posterior.csv"] != epigrid.results("plain")["posterior.csv"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_stopped_fit_goes_on(epigrid, how):
    school = epigrid.root / "examples/school.toml"
    fit = f"fit {school} --effective-draws 200 --checkpoint-every 0.05 --out"
    process = epigrid.start(f"{fit} out")
    while process.poll() is None and not Path("out/checkpoint/journal-0.ckpt").exists():
        time.sleep(0.005)
    process.send_signal(how)
    process.communicate()
    assert process.returncode != 0
    epigrid.refuses("report out", saying="--resume")
    epigrid(f"{fit} out --resume --threads 1")
    epigrid(f"{fit} whole")
    assert epigrid.results("out") == epigrid.results("whole")
    summary = epigrid.summary("out")
    assert 0 < summary["cell_updates"] < summary["total_cell_updates"]
    epigrid(f"{fit} out --resume")
    assert epigrid.summary("out")["cell_updates"] == 0
