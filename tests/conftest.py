"""The built program, run as a user would run it, in a scratch folder."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = os.environ.get("EPIGRID_PROGRAM", str(ROOT / "build" / "epigrid"))
SCENARIOS = [
    "small.toml",
    "measured.toml",
    "peopled.toml",
    "counted.toml",
    "placed.toml",
    "planned.toml",
]
TABLES = ["replicates.csv", "series.csv", "comparison.csv", "survival.csv", "flows.csv"]
OF_OTHER_STUDIES = [
    "sensitivity.csv",
    "posterior.csv",
    "predictive.csv",
    "r0.csv",
    "rt.csv",
    "residuals.csv",
    "forecast.csv",
    "states.bin",
    "candidates.csv",
    "levels.csv",
    "probes.csv",
    "best.toml",
]


class Epigrid:
    """A command line is split at spaces, and further arguments may hold anything."""

    program = PROGRAM
    root = ROOT
    scenarios = SCENARIOS

    def __init__(self):
        self.started = []

    def start(self, line, *more, launcher=()):
        process = subprocess.Popen(
            [*launcher, self.program, *line.split(), *more],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.started.append(process)
        return process

    def __call__(self, line, *more, status=0, launcher=()):
        process = self.start(line, *more, launcher=launcher)
        out, err = process.communicate(timeout=300)
        assert process.returncode == status, err
        return out + err

    def refuses(self, line, *more, saying):
        assert saying in self(line, *more, status=2)

    def follow(self, page):
        """Runs a page's commands. What it quotes must be in the last output, or in a saved file."""
        said = saved = ""
        for kind, block in re.findall(
            r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S
        ):
            if kind != "sh":
                assert " ".join(block.split()) in " ".join((said + saved).split())
                continue
            command, _, file = block.replace("\\\n", "").strip().partition(" > ")
            said = self("", *shlex.split(command)[1:])
            assert "warning" not in said
            if file:
                Path(file).write_text(saved := said)
        return said

    @staticmethod
    def rows(path):
        with open(path, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    @staticmethod
    def summary(folder):
        return json.loads(Path(folder, "summary.json").read_text())

    @staticmethod
    def results(folder):
        """All that must be the same however the work was done."""
        paths = [
            Path(folder, name)
            for name in [
                *TABLES,
                "groups.csv",
                "zones.csv",
                "sweep.csv",
                "outbreaks.csv",
                "report.html",
            ]
        ]
        paths += [Path(folder, name) for name in OF_OTHER_STUDIES]
        paths += [*Path(folder).glob("snapshots/*"), *Path(folder).glob("maps/*")]
        found = {path.name: path.read_bytes() for path in paths if path.exists()}
        assert found.keys() & {
            "replicates.csv",
            "sweep.csv",
            "posterior.csv",
            "candidates.csv",
            "levels.csv",
        }
        return found


@pytest.fixture
def epigrid(tmp_path, monkeypatch):
    """Also saves six scenarios, whose titles say what they hold."""
    monkeypatch.chdir(tmp_path)
    for name in SCENARIOS:
        shutil.copy(ROOT / "tests/support/scenarios" / name, name)
    program = Epigrid()
    yield program
    for process in program.started:
        process.kill()
        process.wait()


@pytest.fixture
def fault_injection(tmp_path):
    """Gives a launcher that preloads fault_injection.cpp. `files` stand in for /proc and /sys."""

    def launcher(files=None, **settings):
        settings["root"] = tempfile.mkdtemp(dir=tmp_path)
        for name, text in (files or {}).items():
            Path(settings["root"], name).parent.mkdir(parents=True, exist_ok=True)
            Path(settings["root"], name).write_text(text)
        variables = [f"FAULT_{name.upper()}={value}" for name, value in settings.items()]
        return ["env", f"LD_PRELOAD={ROOT / 'build/tests/libfault_injection.so'}", *variables]

    return launcher


@pytest.fixture
def ranks(epigrid):
    if not shutil.which("mpirun") or "MPI" not in epigrid("--version"):
        pytest.skip("there is no MPI")
    options = ["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
    return lambda count: ["mpirun", *options, "-n", str(count)]
