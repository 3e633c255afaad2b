"""What earlier releases gave is still given, and what they stored still opens."""

import json
import re
import shutil
from pathlib import Path

import pytest
from released_outputs import ROOT, outputs, sweep_within_range

FIXTURES = ROOT / "tests" / "fixtures"
STORED = json.loads((FIXTURES / "format-1" / "outputs.json").read_text())
SWEEP = "sweep whole-sweep/scenario.toml --vary parameters.beta=0.5:2:6 --no-report"
PROSE = {"stdout", "report.html", "figures", ".epigrid-files"}
WARNINGS = {"stderr", "summary.json"}
# What that release got wrong, by a part of the command.
CORRECTED = {
    "analyze seasonal.toml": {"stdout", "stderr"},  # It claimed a threshold.
    "beta=0.5:2:70": WARNINGS,  # It was silent when a trigger was never reached.
    "run.replicates=1,7": WARNINGS,  # The same.
    "initial.I=0,0.1": WARNINGS,  # It did not say at which points nobody is infected.
}
# That release ran this sweep, though the share replaced the doses at every point.
REFUSED = "doses=5,70"


@pytest.mark.parametrize("command", STORED)
def test_a_command_gives_the_stored_bytes(epigrid, command):
    free = PROSE.copy() if command.startswith(("run", "sweep")) else set()
    free |= {name for name in STORED[command] if name.endswith(".svg")}  # Drawings are prose too.
    free.update(*(names for part, names in CORRECTED.items() if part in command))
    if REFUSED in command:
        epigrid.refuses(command, saying="vary only one of them")
        return
    found = outputs(epigrid.program, command)
    assert set(found) >= set(STORED[command])
    for name in set(STORED[command]) - free:
        assert found[name] == STORED[command][name], name


@pytest.fixture(params=["format-1", "format-2"])
def sweeps(epigrid, request):
    """tests/fixtures/make_sweeps.py made them."""
    shutil.copytree(FIXTURES / request.param, ".", dirs_exist_ok=True)
    return table_in(FIXTURES / "format-1" / "whole-sweep")


def table_in(folder):
    return sweep_within_range(Path(folder, "sweep.csv").read_bytes(), cells=35 * 12)


@pytest.mark.parametrize("folder", ["stopped-sweep", "killed-ranks"])
def test_a_stored_sweep_resumes(epigrid, sweeps, folder):
    epigrid(f"{SWEEP} --out {folder} --resume")
    assert table_in(folder) == sweeps
    summary = epigrid.summary(folder)
    assert 0 < summary["cell_updates"] < summary["total_cell_updates"]
    left = sorted(re.split("[-.]", path.name)[0] for path in Path(folder, "checkpoint").iterdir())
    assert left == ["manifest", "points", "warnings"]


def test_a_stored_sweep_is_reported_merged_and_extended(epigrid, sweeps):
    epigrid(f"{SWEEP.replace('--no-report', '--out fresh')}")
    epigrid("report whole-sweep")
    epigrid("merge shard-1 shard-0 --out merged")
    assert table_in("merged") == sweeps

    def kept_then(folder):
        """Those folders have no warnings and no outbreaks.csv, and `report` writes no tables."""
        report = Path(folder, "report.html").read_bytes()
        return table_in(folder), re.sub(b'<p class="warning">.*\n', b"", report)

    assert kept_then("merged") == kept_then("whole-sweep") == kept_then("fresh")
    assert Path("merged/outbreaks.csv").read_bytes() == Path("fresh/outbreaks.csv").read_bytes()
    epigrid(f"{SWEEP} --out fresh --force --replicates 6")
    epigrid(f"{SWEEP} --out merged --resume --replicates 6")
    assert epigrid.results("merged") == epigrid.results("fresh")
    assert 2 * epigrid.summary("merged")["cell_updates"] == epigrid.summary("fresh")["cell_updates"]


def test_format_1_still_opens(epigrid):
    fixtures = epigrid.root / "tests" / "fixtures" / "format-1"
    for name in ["finished", "stopped", "sweep"]:
        shutil.copytree(fixtures / name, name)
    expected = epigrid.results("finished")
    epigrid("report finished")
    epigrid("report sweep")
    assert "<svg" in Path("sweep/report.html").read_text()
    epigrid("run finished/scenario.toml --out again --no-report")
    epigrid("run finished/scenario.toml --out stopped --resume --no-report")
    assert 0 < epigrid.summary("stopped")["cell_updates"] < epigrid.summary("again")["cell_updates"]
    again, resumed = epigrid.results("again"), epigrid.results("stopped")
    for of_flows in ["flows.csv", "rt.csv"]:
        assert again.pop(of_flows).startswith(resumed.pop(of_flows))
    assert again == resumed == expected
    assert epigrid.rows("stopped/flows.csv") == []
    assert "did not record flows" in epigrid.summary("stopped")["warnings"][-1]
    assert "did not record flows" in Path("finished/report.html").read_text()


def test_format_3_still_opens(epigrid):
    """tests/fixtures/make_measured.py made it."""
    shutil.copytree(FIXTURES / "format-3", ".", dirs_exist_ok=True)
    expected = epigrid.results("finished")
    epigrid("run finished/scenario.toml --out stopped --resume --no-report")
    summary = epigrid.summary("stopped")
    assert 0 < summary["cell_updates"] < summary["total_cell_updates"]
    resumed = epigrid.results("stopped")
    assert resumed.pop("rt.csv")  # That release had none.
    assert resumed == expected
    epigrid("report finished")
    assert "Risk averted, policy “teams”" in Path("finished/report.html").read_text()
