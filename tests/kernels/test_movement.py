"""Random walks and exchanges of places, against their transition matrices and the ODE."""

import re
from pathlib import Path

import numpy as np
import pytest
from laws import RUN, SIR, assert_binomial_means, assert_same_law, column, series, snapshot
from plain_counts import walk_matrix

SHAPE = (6, 10)
WALLS = np.zeros(SHAPE, bool)
WALLS[1:5, 4] = WALLS[0, 7] = True
INERT = f"{SIR}parameters = {{ beta = 0, gamma = 0 }}\n"


def exchange_matrix(walls, moves, periodic):
    """Entry [a, b] is the chance that a step's four sweeps take an individual from b to a."""
    chance, number = -np.expm1(-moves / 2) / 2, np.arange(walls.size).reshape(walls.shape)
    whole = np.eye(walls.size)
    for axis, first in [(1, 0), (1, 1), (0, 0), (0, 1)]:
        lines = np.arange(first, walls.shape[axis] - (not periodic), 2)
        pairs = [number.take(lines + i, axis, mode="wrap").ravel() for i in range(2)]
        sweep = np.eye(walls.size)
        for a, b in zip(*pairs):
            if not walls.flat[a] and not walls.flat[b]:
                sweep[np.ix_([a, b], [a, b])] = [[1 - chance, chance], [chance, 1 - chance]]
        whole = sweep @ whole
    return whole


def test_walkers_follow_the_matrix_and_are_conserved(epigrid):
    """The rate is that of the cell which is left, and only the listed compartment walks."""
    heads = np.where(WALLS, np.nan, 0)
    heads[2, 3], heads[5, 9] = 2e9, 1e6
    speed = np.random.default_rng(1).random(SHAPE) * 3
    np.save("heads.npy", heads)
    np.save("speed.npy", speed)
    Path("s.toml").write_text(f"""{INERT.replace("beta = 0", 'beta = 0, speed.map = "speed.npy"')}
patch = [{{ compartment = "R", x = 3, y = 2, count = 77 }}]
run = {{ dt = 0.5, duration = 4, snapshots = [0, 4] }}
lattice = {{ population = "heads.npy", movement = {{ rate = "speed", compartments = ["S"] }} }}""")
    epigrid(RUN)
    start, end = snapshot(0), snapshot(4)
    chances = np.linalg.matrix_power(walk_matrix(WALLS, speed / 2), 8)
    assert_binomial_means(end[0], start[0].reshape(-1, 1), chances.T, 1)
    assert end[0].sum() == start[0].sum() == 2e9 + 1e6 - 77
    assert np.array_equal(end[2], start[2])


@pytest.mark.parametrize(
    ("keys", "variance"),
    [("", 6 / 8), ('neighbourhood = "von-neumann"', 2 / 4), ("radius = 2", 50 / 24)],
)
def test_a_crowd_spreads_as_a_random_walk(epigrid, keys, variance):
    heads = np.zeros((81, 81))
    heads[40, 40] = 1e9
    np.save("heads.npy", heads)
    Path("s.toml").write_text(f"""{INERT}
run = {{ dt = 0.5, duration = 10, snapshots = [10] }}
[lattice]
population = "heads.npy"
movement.rate = 0.8
{keys}""")
    epigrid(RUN)
    for offset in np.indices(heads.shape) - 40:
        assert (snapshot(10)[0] * offset).sum() / 1e9 == pytest.approx(0, abs=1e-3)
        spread = (snapshot(10)[0] * offset**2).sum() / 1e9
        assert spread == pytest.approx(20 * -np.expm1(-0.4) * variance, rel=3e-4)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("counted", [False, True])
def test_one_case_is_carried_as_the_sweeps_say(epigrid, periodic, counted):
    """A zone calls for the count lattice. After one step, `risk` shows where the case has gone."""
    np.save("zones.npy", np.zeros(SHAPE))
    cases = np.zeros(SHAPE, int)
    cases[[0, 2, 3, 5], [0, 3, 6, 9]] = 1
    np.save("start.npy", np.where(WALLS, 255, cases))
    Path("s.toml").write_text(f"""{INERT}
{'zones.map = "zones.npy"' * counted}
run = {{ dt = 1, duration = 1, replicates = 30000, maps = true }}
[lattice]
map = "start.npy"
boundary = "{"periodic" if periodic else "closed"}"
movement.rate = 3""")
    epigrid(RUN)
    chances = exchange_matrix(WALLS, 3, periodic) @ cases.ravel() * (1 - cases.ravel())
    found = np.load("out/maps/none_risk.npy") - cases
    assert_binomial_means(found, np.ones(cases.size), chances, 30000)
    assert set(column(epigrid, "final_I")) == {4}


@pytest.mark.parametrize("moves", [0.2, 5])
def test_check_gives_the_diffusion_coefficient_of_the_sweeps(epigrid, moves):
    sweeps, offsets = exchange_matrix(np.zeros((1, 400), bool), moves, False), np.arange(400) - 200
    early, late = (np.linalg.matrix_power(sweeps, n)[:, 200] @ offsets**2 for n in (40, 80))
    lattice = f"lattice = {{ width = 4, height = 4, movement.rate = {moves} }}"
    Path("s.toml").write_text(f"{INERT}run = {{ dt = 1, duration = 1 }}\n{lattice}")
    assert f"coefficient of {(late - early) / 80:.3g} cells²" in " ".join(
        epigrid("check s.toml").split()
    )


STIRRED = f"""{SIR}
parameters = {{ beta = 1.2, gamma = 0.4 }}
patch = [{{ compartment = "I", x = 24, y = 18, width = 3, height = 3 }}]
lattice = {{ width = 50, height = 40, movement.rate = 2 }}
run = {{ dt = 0.25, duration = 25, replicates = 2000 }}
"""


def test_a_stirred_epidemic_meets_its_reference_on_both_lattices(epigrid):
    """The reference is 2,000 replicates of an independent program: see docs/validation.md."""
    Path("s.toml").write_text(STIRRED)
    epigrid(RUN)
    sliced = column(epigrid, "infections")
    for name, mean, sd in [("infections", 961.16, 214.58), ("final_I", 155.59, 36.15)]:
        assert column(epigrid, name).mean() == pytest.approx(mean, abs=4 * sd / 1000**0.5)
    np.save("zones.npy", np.zeros((40, 50)))
    epigrid(f"{RUN} --set zones.map=zones.npy --replicates 1000")
    assert_same_law(column(epigrid, "infections"), sliced)


def test_individuals_take_their_groups_with_them(epigrid):
    """Only the western group falls ill by itself, so it must keep its size wherever it goes."""
    np.save("groups.npy", np.indices((40, 70))[1] // 35)
    Path("s.toml").write_text("""
model = { compartments = ["S", "I"], infected = ["I"] }
parameters.onset.by_group = ["50 * step(t - 99)", 0]
transition = [{ from = "S", to = "I", rate = "onset" }]
groups = { names = ["west", "east"], map = "groups.npy" }
lattice.movement.rate = 5
run = { dt = 1, duration = 100, snapshots = [100] }""")
    epigrid(RUN)
    assert snapshot(100).sum() == 40 * 35
    assert 50 < snapshot(100)[:, 35:].sum() < 400


def test_fast_stirring_approaches_the_ode_as_the_step_shrinks(epigrid):
    Path("s.toml").write_text(f"""{SIR}
parameters = {{ beta = 1, gamma = 0.4 }}
initial.I = 0.02
lattice = {{ width = 200, height = 200, boundary = "periodic", movement.rate = 1e6 }}
run = {{ dt = 1, duration = 16, record_every = 1, replicates = 100 }}""")
    errors = []
    for dt in [0.25, 0.0625, 0.015625]:
        epigrid(f"{RUN} --set run.dt={dt}")
        mean, ode = series(epigrid, "I", "mean", "ode")
        errors.append(abs(mean - ode).max() / ode.max())
    assert all(later < earlier / 2 for earlier, later in zip(errors, errors[1:]))
    assert errors[-1] < 0.03


@pytest.mark.parametrize(
    ("keys", "saying"),
    [
        ('boundary = "periodic"\nmovement.rate = 1', "needs an even width and height, not 5 x 4"),
        ("movement.rate = -1", "it cannot be negative"),
        ('movement = { rate = 1, compartments = "I" }', "to let only some move, give lattice.pop"),
        ('movement.rate = "I"', "the rate must be the same for everyone"),
        ("movement = {}", 'the key "rate" is missing'),
    ],
)
def test_bad_movement_is_refused(epigrid, keys, saying):
    lattice = f"[lattice]\nwidth = 5\nheight = 4\n{keys}"
    Path("s.toml").write_text(f"{INERT}run = {{ dt = 1, duration = 1 }}\n{lattice}")
    epigrid.refuses(RUN, saying=saying)


def test_infection_in_a_cell_that_started_empty_leaves_the_attack_maps_scale_alone(epigrid):
    epigrid("run placed.toml --out out")
    assert np.load("out/maps/none_risk.npy")[1, 3] > 0
    attack = np.load("out/maps/none_attack.npy")
    assert np.isnan(attack[1, 3])
    drawn = Path("out/figures/map-attack-none.svg").read_text()
    pixel, label = re.findall(r'x="([\d.]+)"[^>]*font-size="11">([^<]+)', drawn)[-1]
    largest = max(np.nanmax(np.load(path)) for path in Path("out/maps").glob("*_attack.npy"))
    # The colour bar runs from pixel 250 to pixel 450.
    assert float(label) * 200 / (float(pixel) - 250) == pytest.approx(100 * largest, rel=0.01)
