"""Binomial noise, and series by zone and by group, against exact posteriors."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recovery_chain import (
    DAYS,
    STILL_ILL,
    assert_posterior,
    chain_filter,
    chain_likelihood,
    of_count,
    of_flow,
    save,
)
from scipy import stats

pytestmark = pytest.mark.long

GAMMAS = np.linspace(0.01, 0.6, 200)
FIT = "fit fit.toml --out out --no-report"
TESTED = [10, 12, 8, 15, 10, 9, 14, 20]
POSITIVE = [8, 7, 5, 5, 2, 2, 1, 2]


@pytest.mark.parametrize("trials", ["tested", "15 + t / 2"])
def test_binomial_noise_gives_the_exact_posterior(epigrid, trials):
    save(
        [],
        ('"poisson"', f'"binomial"\ntrials = "{trials}"'),
        ('"I"\nnoise', '"trials * I / N"\nnoise'),
    )
    pd.DataFrame({"day": DAYS, "seen": POSITIVE, "tested": TESTED}).to_csv("data.csv", index=False)
    epigrid(FIT)
    values = list(zip(POSITIVE, TESTED if trials == "tested" else [15 + day / 2 for day in DAYS]))
    likelihood = [
        chain_likelihood(gamma, 40, values, lambda pair, _, ill: stats.binom.pmf(*pair, ill / 40))
        for gamma in GAMMAS
    ]
    assert_posterior(epigrid, "gamma", GAMMAS, np.array(likelihood) / 0.59)


def test_more_positives_than_trials_are_refused_with_their_line(epigrid):
    save([], ('"poisson"', '"binomial"\ntrials = "tested"'))
    Path("data.csv").write_text("day,seen,tested\n2,3,5\n4,6,5\n")
    epigrid.refuses(FIT, saying="data.csv:3")


NAMES = ["a", "b", "c"]
ILL = {"a": [33, 22, 24, 13], "b": [29, 27, 15, 16], "c": [35, 20, 19, 10]}
RECOVERED = {"a": [8, 9, 5, 3], "b": [11, 4, 6, 4], "c": [7, 8, 2, 5]}
# Each stratum has 40 individuals, who recover by themselves.
STRATA = {
    "zones": 'width = 3\nheight = 2\npopulation = 20\n[zones]\nmap = "zones.npy"\n',
    "groups": 'width = 120\nheight = 1\n[groups]\nshares = ["1/3", "1/3", "1/3"]\n',
}


def save_strata(strata, values, *changes):
    np.save("zones.npy", np.array([[0, 1, 2], [2, 0, 1]]))
    save([], ("width = 40\nheight = 1", f"{STRATA[strata]}names = {NAMES}"), *changes)
    rows = [(day, name, own[d]) for name, own in values.items() for d, day in enumerate(DAYS[:4])]
    pd.DataFrame(rows, columns=["day", "place", "seen"]).to_csv("data.csv", index=False)


@pytest.mark.parametrize(
    ("strata", "kind"), [("zones", "bootstrap"), ("zones", "block"), ("groups", "bootstrap")]
)
@pytest.mark.parametrize("mean", ["I", "new_recoveries"])
def test_a_series_for_each_stratum_gives_the_exact_posterior(epigrid, strata, kind, mean):
    """The strata are independent, so the block filter is exact too."""
    values, chance = (ILL, of_count) if mean == "I" else (RECOVERED, of_flow)
    save_strata(strata, values, ('mean = "I"', f'mean = "{mean}"\nby = "place"'))
    epigrid(f"{FIT} --set fit.filter={kind}")
    states = np.array(
        [[chain_filter(gamma, 40, values[name], chance) for name in NAMES] for gamma in GAMMAS]
    )
    likelihood = states.sum(axis=2).prod(axis=1)
    assert_posterior(epigrid, "gamma", GAMMAS, likelihood / 0.59)
    assert epigrid.summary("out")["filter"] == kind
    # Each stratum goes on from a state that suits its own data.
    epigrid("run fit.toml --from-fit out --set run.duration=10 --out next --no-report")
    stay = np.exp(-2 * GAMMAS)[:, None]
    ill = states @ np.arange(41) / states.sum(axis=2)
    expected = likelihood @ (ill * (stay if mean == "I" else 1 - stay)) / likelihood.sum()
    # The standard deviations are below 3, so this is four standard errors.
    assert list(pd.read_csv("next/forecast.csv")["mean"]) == pytest.approx(expected, abs=0.45)


@pytest.mark.parametrize("strata", STRATA)
def test_by_is_short_for_a_table_for_each_stratum(epigrid, strata):
    fit = "fit fit.toml --effective-draws 100 --no-report --out"
    save_strata(strata, RECOVERED, ('mean = "I"', 'mean = "new_recoveries"\nby = "place"'))
    epigrid(f"{fit} by")
    each = [f'where = {{ place = "{name}" }}\nmean = "new_recoveries_{name}"' for name in NAMES]
    between = '\nnoise = "poisson"\n[[fit.observe]]\ncolumn = "seen"\n'
    save_strata(strata, RECOVERED, ('mean = "I"', between.join(each)))
    epigrid(f"{fit} each")
    assert Path("by/posterior.csv").read_text() == Path("each/posterior.csv").read_text()


def test_the_ode_counts_flows_by_group_and_has_no_zones(epigrid):
    by = ('mean = "I"', 'mean = "new_recoveries"\nby = "place"')
    save_strata("groups", RECOVERED, by)
    epigrid(f"{FIT} --model ode")
    means = -np.diff(40 * np.exp(-np.outer(GAMMAS, [0, *DAYS[:4]])))
    each = [stats.poisson.pmf(own, means).prod(axis=1) for own in RECOVERED.values()]
    assert_posterior(epigrid, "gamma", GAMMAS, np.prod(each, axis=0) / 0.59)
    save_strata("zones", RECOVERED, by)
    epigrid.refuses(f"{FIT} --model ode --force", saying="the ODE has no zones")


def test_labels_and_filters_that_do_not_fit_are_named(epigrid):
    by = ('mean = "I"', 'mean = "I"\nby = "place"')
    save_strata("zones", ILL | {"total": ILL["a"]}, by)
    epigrid.refuses("check fit.toml", saying='add no_data = ["total"]')
    epigrid("check fit.toml --set", 'fit.no_data=["total"]')
    epigrid.refuses("check fit.toml --set fit.observe.seen.by=plaec", saying='"place"')
    save_strata("groups", ILL, by)
    epigrid.refuses(f"{FIT} --set fit.filter=block", saying="one zone alone")


def test_a_row_that_one_zone_lacks_gets_a_warning_and_a_blank_none(epigrid):
    save_strata("zones", RECOVERED, ('mean = "I"', 'mean = "new_recoveries"\nby = "place"'))
    whole = Path("data.csv").read_text()
    Path("data.csv").write_text(whole.replace("4,b,4\n", ""))
    assert "seen (place=b) has no row for time 4" in epigrid("check fit.toml")
    Path("data.csv").write_text(whole.replace("4,b,4\n", "4,b,\n"))
    assert "warning" not in epigrid("check fit.toml")


def test_one_rising_zone_does_not_make_a_column_look_cumulative(epigrid):
    rising = [1, 5, 12, 30, 41, 44, 45, 45]
    save_strata("zones", {}, ('mean = "I"', 'mean = "new_recoveries"\nby = "place"'))
    for others, is_warned in [(rising, True), (STILL_ILL, False)]:
        table = pd.DataFrame({"day": DAYS, "a": rising, "b": others, "c": others})
        table.melt("day", var_name="place", value_name="seen").to_csv("data.csv", index=False)
        assert ("looks cumulative" in epigrid("check fit.toml")) == is_warned


def test_a_long_period_is_counted_across_the_pauses_for_another_series(epigrid):
    """The recoveries up to day 8 and to day 16 are 40 less the ill, and the fall in the ill."""
    other = '\n[[fit.observe]]\ncolumn = "well"\nmean = "new_recoveries"\nnoise = "poisson"'
    save(
        [],
        ('noise = "poisson"', f'noise = "poisson"{other}\nwhere = {{ kind = "well" }}'),
        ('mean = "I"', 'mean = "I"\nwhere = { kind = "ill" }'),
    )
    rows = [f"{day},ill,{ill},\n" for day, ill in zip(DAYS, STILL_ILL)]
    Path("data.csv").write_text(
        "day,kind,seen,well\n" + "".join(rows) + "8,well,,24\n16,well,,12\n"
    )
    epigrid(FIT)
    ill = np.arange(41)

    def likelihood(gamma):
        halfway = chain_filter(gamma, 40, STILL_ILL[:4], of_count) * of_flow(24, 40, ill)
        moves = stats.binom.pmf(ill, ill[:, None], np.exp(-2 * gamma))
        later = np.linalg.multi_dot([moves * of_count(seen, 0, ill) for seen in STILL_ILL[4:]])
        return halfway @ (later * of_flow(12, ill[:, None], ill)).sum(axis=1)

    assert_posterior(epigrid, "gamma", GAMMAS, np.array([likelihood(g) for g in GAMMAS]) / 0.59)


def test_the_time_of_an_import_can_be_fitted(epigrid):
    seen = [0, 0, 31, 22, 20, 12, 13, 8]
    save(
        seen,
        ('["I", "R"]', '["S", "I", "R"]'),
        ("[fit]", '[[import]]\nname = "ship"\nto = "I"\ncount = 40\nstart = 1\n[fit]'),
        ("gamma = { uniform = [0.01, 0.6] }", "import.ship.start = { uniform = [0, 10] }"),
    )
    epigrid(FIT)
    # An arrival after day 4 and up to day 6 is all that explains the counts.
    starts = np.arange(4.5, 6.1, 0.5)
    ill = np.arange(41)
    moves = stats.binom.pmf(ill, ill[:, None], np.exp(-0.2))
    later = np.linalg.multi_dot([moves * of_count(value, 0, ill) for value in seen[3:]]).sum(axis=1)
    chances = stats.binom.pmf(ill, 40, np.exp(-0.1 * (6 - starts))[:, None])
    chances = chances @ (of_count(seen[2], 0, ill) * later)
    shares = pd.read_csv("out/posterior.csv")["import.ship.start"].value_counts(normalize=True)
    assert dict(shares) == pytest.approx(dict(zip(starts, chances / chances.sum())), abs=0.07)
