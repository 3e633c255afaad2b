"""Jumps, against their kernel."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

SCENARIO = """
model = { compartments = ["S", "I", "R"], infected = ["I"] }
parameters = { beta = 400, scale = 5 }
transition = [{ from = "S", to = "I", rate = "beta", contact = "I" }]
patch = [{ compartment = "I", x = 30, y = 20 }]
run = { dt = 1, duration = 1, replicates = 400, maps = true }

[lattice]
width = 90
height = 70
neighbourhood = "moore"
boundary = "closed"
jumps = { share = 1, kernel = "1 / (1 + (d / scale)^3)", reach = 40 }
"""
RUN = "run j.toml --out out --no-report --force"


@pytest.fixture(autouse=True)
def scenario(epigrid):
    Path("j.toml").write_text(SCENARIO)


def weights(shape, source, kernel, reach, wraps):
    """What reaches each cell, summed over every offset."""
    y, x = np.mgrid[-int(reach) : int(reach) + 1, -int(reach) : int(reach) + 1]
    d = np.hypot(x, y)
    y, x, d = (values[(d > 0) & (d <= reach)] for values in (y + source[0], x + source[1], d))
    inside = wraps | ((y >= 0) & (y < shape[0]) & (x >= 0) & (x < shape[1]))
    total = np.zeros(shape)
    np.add.at(total, (y[inside] % shape[0], x[inside] % shape[1]), kernel(d[inside]))
    return total / kernel(d).sum()


def assert_risk_is(hazard, source, replicates, ring):
    """By rings and quadrants, with a chi-squared test."""
    risk, chance = np.load("out/maps/none_risk.npy"), -np.expm1(-hazard)
    risk[source] = chance[source] = 0
    assert not risk[chance == 0].any()
    y, x = np.indices(risk.shape) - np.reshape(source, (2, 1, 1))
    bins = (4 * (np.hypot(x, y) // ring) + 2 * (x > 0) + (y > 0)).astype(int).ravel()
    excess = np.bincount(bins, (risk - chance).ravel()) * replicates
    variance = np.bincount(bins, (chance * (1 - chance)).ravel()) * replicates
    used = variance > 10
    assert used.sum() > 20
    assert stats.chi2(used.sum()).sf((excess[used] ** 2 / variance[used]).sum()) > 1e-5


@pytest.mark.parametrize(("boundary", "reach"), [("closed", 40), ("periodic", 100.5)])
@pytest.mark.parametrize("share", [1, 0.4])
def test_one_step_follows_the_law(epigrid, boundary, reach, share):
    epigrid(
        f"{RUN} --set lattice.boundary={boundary} --set lattice.jumps.reach={reach}"
        f" --set lattice.jumps.share={share} --set lattice.long_range=0.25"
    )
    far = weights((70, 90), (20, 30), lambda d: 1 / (1 + (d / 5) ** 3), reach, boundary != "closed")
    near = np.zeros_like(far)
    near[19:22, 29:32] = 1 / 8
    exposure = 0.75 * ((1 - share) * near + share * far) + 0.25 / far.size
    assert_risk_is(400 * exposure, (20, 30), 400, 3)


def test_far_jumps_have_their_lengths_too(epigrid):
    epigrid(
        f"{RUN} --set lattice.width=1500 --set lattice.height=1200 --set lattice.jumps.reach=1000"
        " --set lattice.jumps.kernel=exp(-d/300) --set patch.1.x=500 --set patch.1.y=400"
    )
    far = weights((1200, 1500), (400, 500), lambda d: np.exp(-d / 300), 1000, False)
    assert_risk_is(400 * far, (400, 500), 400, 25)


def test_a_share_of_nothing_changes_no_bit(epigrid):
    epigrid("run small.toml --out plain")
    epigrid("run small.toml --out out --set lattice.jumps={share=0,kernel='1/d',reach=9}")
    assert epigrid.rows("plain/series.csv") == epigrid.rows("out/series.csv")


def test_the_longest_reach_needs_little_memory(epigrid):
    epigrid(
        f"{RUN} --set lattice.jumps.reach=131072 --threads 1", launcher=["prlimit", "-d500000000"]
    )
    assert float(epigrid.rows("out/replicates.csv")[0]["infections"]) > 50


def test_a_sweep_over_the_kernel_is_its_runs(epigrid):
    flags = "--replicates 20 --set run.maps=false --no-report"
    epigrid(f"sweep j.toml --out sweep {flags} --vary parameters.scale=1,9")
    for scale, row in zip([1, 9], epigrid.rows("sweep/sweep.csv"), strict=True):
        epigrid(f"run j.toml --out out --force {flags} --set parameters.scale={scale}")
        infections = [float(one["infections"]) for one in epigrid.rows("out/replicates.csv")]
        assert float(row["infections_mean"]) == pytest.approx(np.mean(infections))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("lattice.jumps.share=1.5", "lattice.jumps.share"),
        ("lattice.jumps.reach=0.5", "from 1 to 131072"),
        ("lattice.jumps.reach=1e9", "from 1 to 131072"),
        ("lattice.jumps.kernel='10 - d'", "not negative"),
        ("lattice.jumps.kernel='1 / (d - 2)^2'", "at d = 2"),
        ("lattice.jumps.kernel=0", "no jump could land"),
        ("lattice.jumps.kernel='exp(-r)'", '"r"'),
        ("parameters.scale='1 + t'", "no single value"),
        ("parameters.beta=1e5", "500"),
    ],
)
def test_bad_jumps_are_refused(epigrid, change, message):
    epigrid.refuses(f"{RUN} --set", change, saying=message)
