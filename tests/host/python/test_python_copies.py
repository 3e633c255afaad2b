"""Pickles and copies of scenarios, results and simulations."""

import copy
import gc
import multiprocessing
import os
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask
import epigrid as eg
import joblib
import numpy as np
import pytest

pytestmark = [pytest.mark.usefixtures("epigrid"), pytest.mark.filterwarnings("ignore::UserWarning")]


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


WAYS = pytest.mark.parametrize("twin_of", [pickled, copy.copy, copy.deepcopy])


def state_of(simulation):
    totals = simulation.counts, simulation.totals, simulation.doses, simulation.infections
    return simulation.cells.tobytes(), simulation.steps, simulation.finished, totals


def shown(result):
    return str(result), repr(result), result._repr_html_(), result.summary


def test_a_scenario_carries_its_files(tmp_path):
    Path("home").mkdir()
    Path("home/density.csv").write_text("1,0,1\n1,1,0\n")
    Path("home/beta.csv").write_text("time,beta\n0,2\n3,1\n")
    shutil.copy("small.toml", "home")
    lattice = {"density": "density.csv", "zoom": 9}
    changes = {"lattice": lattice, "parameters.beta": {"table": "beta.csv"}}
    scenario = eg.load("home/small.toml", changes)
    stored = pickle.dumps(scenario)
    shutil.rmtree("home")
    os.chdir(tmp_path.parent)
    again = pickle.loads(stored)
    assert again.toml == scenario.toml
    np.testing.assert_equal(eg.run(again, seed=5).tables, eg.run(scenario, seed=5).tables)


def test_a_scenario_carries_the_sidecars_that_it_was_loaded_with():
    def inhabitants(scenario):
        return eg.run(scenario).summary["population"]

    Path("density.csv").write_text("1,0,1\n1,1,0\n")
    changes = {"lattice": {"density": "density.csv", "zoom": 9}}
    without = pickle.dumps(eg.load("small.toml", changes))
    band = '<PAMRasterBand band="1"><Scale>-1</Scale><Offset>1</Offset></PAMRasterBand>'
    Path("density.csv.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    inverted = pickle.dumps(eg.load("small.toml", changes))
    assert inhabitants(pickle.loads(without)) == 4 * 81
    Path("density.csv.aux.xml").unlink()
    assert inhabitants(pickle.loads(inverted)) == 2 * 81


@pytest.mark.parametrize("name", eg.examples())
def test_every_example_is_pickled_alike_each_time(name):
    scenario = eg.example(name)
    assert pickled(scenario).toml == scenario.toml
    assert pickle.dumps(pickled(scenario)) == pickle.dumps(eg.example(name))


@WAYS
@pytest.mark.parametrize("name", ["lockdown", "old-or-young", "blight", "stages", "spring"])
def test_a_copied_simulation_goes_on_identically(name, twin_of):
    def begun():
        simulation = eg.Simulation(eg.example(name), 3, seed=9)
        simulation.step(30)
        for flow in simulation.totals:
            simulation.scale(flow, 0.7)
        simulation.vaccinate(np.eye(*simulation.shape, dtype=bool), to=simulation.compartments[-1])
        return simulation

    first, never_copied = begun(), begun()
    twin = twin_of(first)
    assert state_of(twin) == state_of(first)
    first.move(first.cells == 0, first.compartments[-1])
    for simulation in (first, twin, never_copied):
        simulation.step(40)
    assert state_of(twin) == state_of(never_copied) != state_of(first)
    assert twin.infections > 0


@WAYS
def test_a_simulation_that_has_ended_stays_so(twin_of):
    simulation = eg.Simulation("small.toml", overrides={"run.until": "extinction"})
    simulation.step(3)
    simulation.move(simulation.mask("I"), "R")
    assert twin_of(simulation).finished


class Logged(eg.Simulation):
    def __init__(self):
        super().__init__("small.toml")
        self.log = [0]


@pytest.mark.parametrize("twin_of", [pickled, copy.deepcopy, Logged.copy])
def test_a_subclass_keeps_what_is_its_own(twin_of):
    first = Logged()
    twin = twin_of(first)
    twin.log.append(1)
    assert (type(twin), twin.log, first.log) == (Logged, [0, 1], [0])


STUDIES = {
    "run": lambda **how: eg.run("measured.toml", overrides={"run.snapshots": [2]}, **how),
    "sweep": lambda **how: eg.sweep("small.toml", {"parameters.beta": [1, 2]}, **how),
    "fit": lambda **how: eg.fit(eg.example("school"), effective_draws=100, **how),
    "search": lambda **how: eg.optimize(
        eg.example("town"), {"radius": [1, 2]}, replicates=9, **how
    ),
}


@pytest.mark.parametrize("out", [None, "out"])
@pytest.mark.parametrize("study", STUDIES)
def test_a_pickled_result_needs_no_folder(study, out):
    result = STUDIES[study](out=out)
    if out:
        Path(out, "private.txt").write_text("the user's own")
    expected = shown(result), result.tables, result.snapshots, result.maps
    report = result.save_report("first.html").read_bytes()
    stored = pickle.dumps(result)
    shutil.rmtree(result.folder)
    again = pickled(pickle.loads(stored))
    np.testing.assert_equal((shown(again), again.tables, again.snapshots, again.maps), expected)
    assert again.save_report("second.html").read_bytes() == report
    assert study != "search" or again.best.policies == ["none", "ring"]
    folder = again.folder
    assert not (folder / "private.txt").exists()
    del again
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize("fate", ["removed", "written over"])
def test_a_result_whose_folder_is_lost_keeps_its_tables(fate):
    result = eg.run("small.toml", out="out")
    shutil.rmtree("out")
    if fate == "written over":
        eg.run("small.toml", seed=2, out="out")
    again = pickled(result)
    np.testing.assert_equal((again.tables, again.summary), (result.tables, result.summary))
    with pytest.raises(ValueError, match="removed or written over"):
        str(again)


def test_copies_of_a_result_touch_no_disk(monkeypatch):
    result = eg.run("small.toml")
    monkeypatch.setenv("TMPDIR", "/nowhere")
    shallow, deep = copy.copy(result), copy.deepcopy(result)
    deep.replicates["doses"][:] = -1
    assert shallow.replicates["doses"] is result.replicates["doses"]
    assert result.replicates["doses"].min() == 0
    assert str(deep) == str(result)


def by_spawning(function, cases):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, cases))


def by_joblib(function, cases):
    return joblib.Parallel(2)(map(joblib.delayed(function), cases))


def by_dask(function, cases):
    return dask.compute(*map(dask.delayed(function, pure=True), cases), scheduler="processes")


@pytest.mark.parametrize("spread", [by_spawning, by_joblib, by_dask])
def test_other_processes_take_scenarios_and_give_results(spread):
    scenarios = [eg.load("small.toml", {"parameters.beta": beta}) for beta in (1, 3)]
    assert list(map(str, spread(eg.run, scenarios))) == [str(eg.run(one)) for one in scenarios]


def test_damaged_and_newer_pickles_are_refused():
    stored = pickle.dumps(eg.Simulation("small.toml"))
    with pytest.raises(ValueError, match="not a complete simulation: their checksum is wrong"):
        pickle.loads(stored.replace(b"beta", b"bete"))
    with pytest.raises(ValueError, match="from a newer epigrid"):
        pickle.loads(stored.replace(b"epigrid simulation\x02", b"epigrid simulation\x03"))


def test_stored_pickles_open(epigrid):
    """tests/fixtures/make_pickles.py made them."""
    scenario, simulation, result = (
        pickle.loads((epigrid.root / f"tests/fixtures/pickles-1/{name}.pickle").read_bytes())
        for name in ["scenario", "simulation", "result"]
    )
    assert scenario.parameters["beta"] == 0.5
    fresh = eg.Simulation(simulation.scenario, 1)
    fresh.step(7)
    fresh.scale(next(iter(fresh.totals)), 0.5)
    for one in (simulation, fresh):
        one.step(9)
    assert state_of(simulation) == state_of(fresh)
    again = eg.run(simulation.scenario, overrides={"run.maps": False})
    np.testing.assert_equal(result.replicates, again.replicates)
    assert str(result) == str(again)
