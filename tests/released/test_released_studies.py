"""Fits, searches, thresholds, groups and jumps, against the folders that commit 14cb1b1 stored.

tests/fixtures/make_studies.py made the folders. The finished ones are also the golden outputs.
"""

import json
import shutil
from pathlib import Path

import pytest
from released_outputs import ROOT, within_range

STORED = ROOT / "tests" / "fixtures" / "studies-1"
COMMANDS = json.loads((STORED / "commands.json").read_text())
REUSED_UPDATES = json.loads((STORED / "reused.json").read_text())
MACHINE_KEYS = {"backend", "hardware", "seconds", "total_seconds", "machine_warnings"}
PROSE_KEYS = {"version", "warnings"}
MEANS = ["infections_mean", "doses_mean"]
UPDATE_KEYS = {"cell_updates", "total_cell_updates"}
# The tables and summary keys that have been corrected since that release.
CORRECTED = {
    # A fit now simulates more afterwards, for its states and for more tables.
    "fit-lattice": {"tables", *UPDATE_KEYS},
    "fit-ode": {"tables"},
    # The race dropped candidates on a few replicates, which may have missed a rare outbreak.
    "optimize-grid": {"candidates.csv", "tied", *UPDATE_KEYS},
    "optimize-range": {"candidates.csv", "tied", *UPDATE_KEYS},
    # The search went on to a further run length though it had met a loose precision.
    "threshold-persistence": {
        "levels.csv",
        "probes.csv",
        "value",
        "ci_low",
        "ci_high",
        *UPDATE_KEYS,
    },
}
# Some figures that the report of each kind of study must have.
FIGURES = {
    "fit": {"fit-cases", "fit-ill", "pair-beta-gamma", "posterior-beta", "r0"},
    "optimize": {"against-doses", "by-policy-ring-doses"},
    "threshold": {"threshold-levels", "threshold-probes"},
    "groups": {"group-old", "groups-final-r", "action-jab"},
    "jumps": {"curves-ring"},
}

pytestmark = pytest.mark.usefixtures("scenarios")
each_study = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture
def scenarios(epigrid):
    shutil.copytree(STORED / "scenarios", ".", dirs_exist_ok=True)


def files_in(folder):
    """The tables, snapshots, scenarios and inputs."""
    paths = [
        path for path in Path(folder).rglob("[!.]*.*") if path.suffix not in (".ckpt", ".json")
    ]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def leaves(value, path=()):
    """Each number or text of a JSON value by its path, and the length of each list."""
    if isinstance(value, list):
        yield (*path, "length"), len(value)
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, part in value.items():
            yield from leaves(part, (*path, key))
    else:
        yield path, value


def numbers_in(summary, ignored=()):
    ignored = {*MACHINE_KEYS, *PROSE_KEYS, *ignored}
    return {
        path: value
        for path, value in leaves(summary)
        if path[0] not in ignored and path != ("verdict", "summary")
    }


def clip_intervals(summary):
    """That release let a run's intervals pass 0, the population or the duration."""
    within_range(summary, summary["duration"])
    for policy in summary["policies"]:
        for group in policy.get("final_by_group", {}).values():
            for count in group.values():
                count["ci_low"] = max(count["ci_low"], 0)


def assert_same_candidates(found, stored):
    """Each candidate has the same means wherever the two races gave it as many replicates."""
    assert list(found[0]) == list(stored[0])
    assert found[0] == stored[0]

    def means(rows):
        keys = [column for column in rows[0] if column.startswith("policy.")]
        return {
            tuple(row[key] for key in [*keys, "replicates"]): [row[mean] for mean in MEANS]
            for row in rows
        }

    new, old = means(found), means(stored)
    assert {key[:-1] for key in new} == {key[:-1] for key in old}
    shared = new.keys() & old.keys()
    assert len(shared) > 2
    assert {key: new[key] for key in shared} == {key: old[key] for key in shared}


def assert_gives_stored(epigrid, name, folder):
    finished, corrected = STORED / "finished" / name, CORRECTED.get(name, set())
    found, stored = files_in(folder), files_in(finished)
    for file in stored.keys() - corrected:
        assert found[file] == stored[file], file
    summary, stored_summary = epigrid.summary(folder), epigrid.summary(finished)
    if "policies" in stored_summary:
        clip_intervals(stored_summary)
    expected, numbers = numbers_in(stored_summary, corrected), numbers_in(summary)
    assert {path: numbers[path] for path in expected} == expected
    if "candidates.csv" in corrected:
        assert_same_candidates(
            *(epigrid.rows(f"{one}/candidates.csv") for one in (folder, finished))
        )
    if "levels.csv" in corrected:
        for table in ["levels.csv", "probes.csv"]:
            assert found[table].count(b"\n") > 2
            assert stored[table].startswith(found[table])
        assert summary["ci_low"] < stored_summary["value"] < summary["ci_high"]


@each_study
def test_a_study_gives_the_stored_results_afresh_and_resumed(epigrid, name):
    epigrid(f"{COMMANDS[name]} --no-report --out fresh")
    assert_gives_stored(epigrid, name, "fresh")

    shutil.copytree(STORED / "stopped" / name, "stopped")
    epigrid.refuses("report stopped", saying="--resume")
    epigrid(f"{COMMANDS[name]} --no-report --out stopped --resume")
    assert files_in("stopped") == files_in("fresh")
    resumed, fresh = epigrid.summary("stopped"), epigrid.summary("fresh")
    assert numbers_in(resumed, ["cell_updates"]) == numbers_in(fresh, ["cell_updates"])
    assert fresh["cell_updates"] - resumed["cell_updates"] == REUSED_UPDATES[name]
    # An ODE updates no cells.
    assert REUSED_UPDATES[name] > 0 or name == "fit-ode"


@pytest.mark.parametrize(
    "name", [name for name in COMMANDS if not name.startswith(("optimize", "fit"))]
)
def test_resuming_a_finished_folder_computes_nothing(epigrid, name):
    """Searches are left out: the corrected race needs replicates that the release never ran.

    Fits have the next test.
    """
    finished = STORED / "finished" / name
    shutil.copytree(finished, "out")
    epigrid(f"{COMMANDS[name]} --no-report --out out --resume")
    assert epigrid.summary("out")["cell_updates"] == 0
    # A journal holds the seconds spent, so any batch that was computed again would change it.
    if name.startswith("threshold"):
        journal = "checkpoint/journal-0.ckpt"
        assert Path("out", journal).read_bytes() == (finished / journal).read_bytes()


@pytest.mark.parametrize("name", ["fit-lattice", "fit-ode"])
def test_resuming_a_finished_fit_only_adds_what_that_release_lacked(epigrid, name):
    shutil.copytree(STORED / "finished" / name, "out")
    epigrid(f"{COMMANDS[name]} --no-report --out out --resume")
    epigrid(f"{COMMANDS[name]} --no-report --out fresh")
    assert files_in("out") == files_in("fresh")
    assert epigrid.summary("out")["tables"] == ["posterior", "predictive", "r0", "residuals", "rt"]
    assert 2 * epigrid.summary("out")["cell_updates"] <= epigrid.summary("fresh")["cell_updates"]


@each_study
def test_a_finished_folder_is_reported(epigrid, name):
    finished = STORED / "finished" / name
    shutil.copytree(finished, "out")
    epigrid("report out")
    report = Path("out/report.html").read_text()
    assert epigrid.summary(finished)["title"] in report
    assert "<svg" in report
    assert {path.stem for path in Path("out/figures").iterdir()} >= FIGURES[name.split("-")[0]]
    assert files_in("out").items() >= files_in(finished).items()
    assert epigrid.summary("out") == epigrid.summary(finished)
