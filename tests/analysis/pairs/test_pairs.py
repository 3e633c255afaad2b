"""`ode --pairs`, the threshold that pairs predict, and the report's account of the gap."""

import html
import io
import itertools
import json
import re
from pathlib import Path

import EoN
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

SIRS = """
[model]
compartments = ["S", "I", "R"]
infected = ["I"]
[parameters]
beta = 1.5
gamma = 0.25
rho = 0
[[transition]]
name = "contagion"
from = "S"
to = "I"
rate = "beta"
contact = "I"
[[transition]]
from = "I"
to = "R"
rate = "gamma"
[[transition]]
from = "R"
to = "S"
rate = "rho"
[lattice]
width = 100
height = 100
boundary = "periodic"
neighbourhood = "von-neumann"
[initial]
I = 0.01
[run]
dt = 0.5
duration = 40
"""
MOORE = "--set lattice.neighbourhood=moore"


@pytest.fixture
def ode(epigrid):
    Path("sirs.toml").write_text(SIRS)

    def solve(flags, scenario="sirs.toml"):
        return pd.read_csv(io.StringIO(epigrid(f"ode {scenario} {flags}")), index_col="time")

    return solve


def by_triples(n, beta, gamma, rho, start, times, long_range=0, inhabited=1):
    """Textbook SIRS, with [ABC] = (n - 1) / n [AB][BC] / [B]. The last state is empty."""

    def slopes(_, flat):
        pairs = flat.reshape(4, 4)
        cells = pairs.sum(axis=1)
        local = beta * (1 - long_range) / n
        caught = pairs[0] * (
            local * ((n - 1) * pairs[0, 1] / cells[0] + np.eye(4)[1])
            + beta * long_range * cells[1] / inhabited
        )
        first = np.array(
            [
                rho * pairs[2] - caught,
                caught - gamma * pairs[1],
                gamma * pairs[1] - rho * pairs[2],
                np.zeros(4),
            ]
        )
        return (first + first.T).ravel()

    if np.ndim(start) == 1:
        start = np.outer(*[[*(np.array(start) * inhabited), 1 - inhabited]] * 2)
    found = solve_ivp(
        slopes, (times[0], times[-1]), start.ravel(), t_eval=times, rtol=1e-11, atol=1e-14
    )
    return found.y.T.reshape(-1, 4, 4)


def shares_of(pairs, inhabited=1):
    return pairs.sum(axis=-1)[..., :3] / inhabited


@pytest.mark.parametrize(
    ("flags", "rates", "time", "shares"),
    [
        ("", (4, 1.5, 0.25, 0), 10, [0.1873268, 0.3460138, 0.4666594]),
        (
            f"{MOORE} --set parameters.beta=0.6 --set parameters.rho=0.02",
            (8, 0.6, 0.25, 0.02),
            40,
            [0.3782220, 0.0363455, 0.5854325],
        ),
    ],
)
def test_the_reference_values(ode, flags, rates, time, shares):
    assert list(ode(f"--pairs {flags}").loc[time]) == pytest.approx(shares, abs=1e-7)
    assert shares_of(by_triples(*rates, [0.99, 0.01, 0], [0, time]))[-1] == pytest.approx(
        shares, abs=1e-7
    )


@pytest.mark.parametrize(("n", "flags"), [(4, ""), (24, f"{MOORE} --set lattice.radius=2")])
def test_sir_and_sis_are_those_of_eon(ode, n, flags):
    common = {
        "SI0": n * 0.99 * 0.01,
        "SS0": n * 0.99**2,
        "n": n,
        "tau": 1.5 / n,
        "gamma": 0.25,
        "tmax": 40,
        "tcount": 81,
    }
    _, *sir = EoN.SIR_homogeneous_pairwise(0.99, 0.01, 0, **common)
    assert ode(f"--pairs {flags}").to_numpy() == pytest.approx(np.transpose(sir), abs=2e-5)
    _, *sis = EoN.SIS_homogeneous_pairwise(0.99, 0.01, **common)
    assert ode(f"--pairs {flags} --set transition.2.to=S")[["S", "I"]].to_numpy() == pytest.approx(
        np.transpose(sis), abs=2e-5
    )


def test_empty_cells_long_range_and_a_pulse(ode):
    Path("sirs.toml").write_text(
        SIRS + '[[policy]]\nstrategy = "random"\nshare = 0.2\nefficacy = 0.5\nstart = 5\n'
    )
    found = ode(
        "--pairs --set lattice.density=0.7 --set lattice.long_range=0.2 --set parameters.rho=0.1"
    )
    rates, space = (4, 1.5, 0.25, 0.1), {"long_range": 0.2, "inhabited": 0.7}
    before = by_triples(*rates, [0.99, 0.01, 0], [0, 5], **space)[-1]
    pulse = np.eye(4)
    pulse[0, [0, 2]] += np.array([-1, 1]) * 0.1 / shares_of(before, 0.7)[0]
    after = by_triples(*rates, pulse.T @ before @ pulse, found.index[10:], **space)
    assert found[5.0:].to_numpy() == pytest.approx(shares_of(after, 0.7), abs=1e-8)


@pytest.mark.parametrize(
    "scenario",
    [
        "sirs.toml",
        "EXAMPLES/stages.toml",
        "EXAMPLES/old-or-young.toml",
        "EXAMPLES/spring.toml",
        "EXAMPLES/lockdown.toml",
    ],
)
@pytest.mark.parametrize("steps", ["", "--discrete"])
def test_with_no_neighbours_pairs_are_the_ode(epigrid, scenario, steps):
    Path("sirs.toml").write_text(SIRS)
    scenario = scenario.replace("EXAMPLES", f"{epigrid.root}/examples")
    names = re.findall(r'policy]]\nname = "(.*)"', Path(scenario).read_text())
    policy = names[-1] if names else "none"

    def solve(flags):
        said = epigrid(
            f"ode {scenario} --set lattice.long_range=1 {steps} {flags} --policy", policy
        )
        return pd.read_csv(io.StringIO(said.split("note:")[0])).select_dtypes("number").to_numpy()

    assert solve("--pairs") == pytest.approx(solve(""), abs=1e-7)


def test_a_step_of_the_pairs_is_exact_from_a_random_start(ode):
    """With competing exits, and summed over every state of a cell's four neighbours."""
    Path("sirs.toml").write_text(SIRS + '[[transition]]\nfrom = "S"\nto = "R"\nrate = 0.8\n')
    after = ode("--pairs --discrete --set initial.I=0.3 --set parameters.beta=40").loc[0.5]
    infected = 0
    for neighbours in itertools.product([0, 1], repeat=4):
        k = sum(neighbours)
        infected += (
            0.3**k * 0.7 ** (4 - k) * 10 * k / (10 * k + 0.8) * -np.expm1(-(10 * k + 0.8) * 0.5)
        )
    assert after["I"] == pytest.approx(0.7 * infected + 0.3 * np.exp(-0.125), abs=1e-8)


def test_short_steps_approach_the_equations_even_when_those_are_stiff(ode):
    exact = ode(f"--triangles {MOORE}").loc[10]
    errors = [
        abs(
            ode(f"--triangles --discrete {MOORE} --set run.dt={dt} --set run.record_every=10").loc[
                10
            ]
            - exact
        ).max()
        for dt in [0.02, 0.01]
    ]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)
    stiff = ode("--pairs --set parameters.rho=1e7")
    assert stiff["I"].to_numpy() == pytest.approx(
        ode("--pairs --set transition.2.to=S")["I"].to_numpy(), abs=1e-6
    )


def test_triangles_are_nearer_on_a_moore_lattice(epigrid, ode):
    assert ode("--triangles").equals(ode("--pairs"))
    flags = f"{MOORE} --set parameters.beta=0.8 --set run.duration=100"
    epigrid(f"run sirs.toml {flags} --replicates 40 --out out")
    series = (
        pd.read_csv("out/series.csv").query("compartment == 'I'").set_index("time")["mean"] / 1e4
    )
    plain, with_triangles = (
        abs(ode(f"--{kind} --discrete {flags}")["I"] - series).max()
        for kind in ["pairs", "triangles"]
    )
    assert with_triangles < plain
    assert "lattice with a correction for the clustering of neighbours, in both" in report_text(
        "out"
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("sirs.toml --set lattice.transmission=mean-matched", "lattice.transmission=local"),
        ("small.toml --policy ring", 'cannot target cells as "ring"'),
        ("EXAMPLES/blight.toml", "jumps"),
        ("EXAMPLES/open-sir.toml", "cannot run on one"),
    ],
)
def test_what_pairs_cannot_describe_is_refused(epigrid, ode, flags, words):
    epigrid.refuses(
        "ode --pairs " + flags.replace("EXAMPLES", f"{epigrid.root}/examples"), saying=words
    )


@pytest.mark.parametrize(
    ("flags", "needed"),
    [
        ("", 4 / (4 - 2)),
        (MOORE, 8 / (8 - 2)),
        ("--set transition.2.to=S", 4 / (4 - 1)),
        ("--set lattice.density=0.5", 4 / (0.5 * 3 - 1)),
        ("--set lattice.density=0.3", None),
    ],
)
def test_analyze_gives_the_threshold_of_pairs(epigrid, ode, flags, needed):
    found = json.loads(epigrid(f"analyze sirs.toml --json --set analysis.r0=spatial {flags}"))
    assert found["pair_threshold"] == (needed and pytest.approx(needed, rel=1e-4))
    assert not needed or found["pair_threshold_with_triangles"] >= found["pair_threshold"]
    assert "well-mixed value" in found["r0_note"] and "epigrid threshold" in " ".join(
        epigrid("analyze sirs.toml").split()
    )


def test_without_neighbours_r0_needs_no_note(epigrid, ode):
    for flag in ["long_range=1", "transmission=mean-matched"]:
        assert "well-mixed" not in epigrid(f"analyze sirs.toml --set lattice.{flag}")


def report_text(folder):
    page = Path(folder, "report.html").read_text()
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--set lattice.long_range=1", "the time step"),
        ("--set run.dt=0.05 --set initial.I=0.05", "local depletion of susceptibles"),
        (
            "--set run.dt=0.05 --set initial.I=0.0002 --set parameters.beta=4",
            "larger-scale structure and chance",
        ),
    ],
)
def test_the_report_splits_the_gap(epigrid, ode, flags, cause):
    epigrid(f"run sirs.toml {flags} --replicates 20 --out out")
    text = report_text("out")
    assert re.search(f"The lattice's peak is [^.]*(?:\\.\\d[^.]*)* largest cause is {cause}", text)
    assert "well-mixed value" in text or "long_range=1" in flags
    rows = [
        "the ODE",
        "(the discrete map)",
        "(pairs)",
        "structure and chance",
        "the lattice's mean",
    ]
    table = text[text.index("From the ODE to the lattice, under") :]
    shown = np.array(
        [re.search(re.escape(row) + r" ([-+\d.,e]+) ([-+\d.,e]+)", table).groups() for row in rows]
    )
    shown = np.char.replace(shown, ",", "").astype(float)
    curves = [ode(f"{kind} {flags} --counts") for kind in ["--discrete", "--pairs --discrete"]]
    expected = [[curve["I"].max(), curve["S"].iloc[0] - curve["S"].iloc[-1]] for curve in curves]
    lattice = pd.read_csv("out/replicates.csv")[["peak_infected", "infections"]].mean()
    assert shown[:4].cumsum(axis=0)[1:] == pytest.approx(np.array([*expected, lattice]), abs=2)
    assert Path("out/figures/gap.svg").exists()


@pytest.mark.parametrize("side", [201, 801])
def test_a_front_has_its_speed(epigrid, ode, side):
    """Certain infection on a Moore lattice moves a straight edge by one cell a step."""
    patch = f"patch=[{{compartment='I',x=0,y=0,height={side}}}]"
    size = f"--set lattice.width={side} --set lattice.height={side} --set run.duration={side // 2}"
    flags = (
        f"{MOORE} {size} --set lattice.boundary=closed --set initial.I=0 --set parameters.beta=1e6"
    )
    epigrid(f"run sirs.toml {flags} --set {patch} --out out")
    assert float(re.search(r"at a speed of ([\d.]+)", report_text("out"))[1]) == pytest.approx(
        2, rel=0.02
    )


def test_a_round_front_is_as_fast_as_its_arrival_times_say(epigrid):
    epigrid(f"run {epigrid.root}/examples/front.toml --set run.maps=true --out out")
    arrival = np.load("out/maps/none_arrival.npy")
    distance = np.hypot(*(np.indices(arrival.shape) - 59.5))
    ring = (distance > 15) & (distance < 50)
    speed = 1 / np.polyfit(distance[ring], arrival[ring], 1)[0]
    assert float(re.search(r"at a speed of ([\d.]+)", report_text("out"))[1]) == pytest.approx(
        speed, rel=0.15
    )


@pytest.mark.parametrize(("column", "radius"), [(2, 2), (3, 1)])
def test_the_worked_example_quotes_the_report(epigrid, column, radius):
    page = (epigrid.root / "docs/walkthrough.md").read_text()
    rows = page[page.index("| The ODE |") :].split("\n")[:5]
    epigrid(
        f"run {epigrid.root}/examples/leishmaniasis.toml --set lattice.radius={radius} --out out"
    )
    text = report_text("out")
    assert all(f" {row.split('|')[column].strip()} " in text for row in rows)
