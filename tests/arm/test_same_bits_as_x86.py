"""The program for 64-bit Arm gives the bytes of the one for x86, and each resumes the other's work.

./dev arm runs this file, with the Arm program under qemu-user as the fixture's program.
"""

import signal
import subprocess
from pathlib import Path

import pytest
import tomllib
from watching import saved, stop_once_saved

ROOT = Path(__file__).resolve().parents[2]
X86 = str(ROOT / "build/epigrid")
STUDIES = ROOT / "tests/fixtures/studies-1"
EXAMPLES = {path.stem: tomllib.loads(path.read_text()) for path in ROOT.glob("examples/*.toml")}
MACHINE_KEYS = {"hardware", "seconds", "total_seconds"}


def on_x86(line):
    done = subprocess.run([X86, *line.split()], capture_output=True, text=True)
    return done.returncode, done.stdout


def on_arm(epigrid, line):
    process = epigrid.start(line)
    out, _ = process.communicate()
    return process.returncode, out


def assert_same_folders(epigrid, found, expected):
    files, expected_files = epigrid.results(found), epigrid.results(expected)
    assert files.keys() == expected_files.keys()
    assert [name for name in files if files[name] != expected_files[name]] == []
    summaries = [epigrid.summary(folder) for folder in (found, expected)]
    for key in summaries[1].keys() - MACHINE_KEYS:
        assert summaries[0][key] == summaries[1][key], key


def assert_same_study(epigrid, line):
    expected = on_x86(f"{line} --out x86")
    assert expected[0] == 0
    assert on_arm(epigrid, f"{line} --out arm") == expected
    assert_same_folders(epigrid, "arm", "x86")


def test_the_program_runs_on_neon_and_equals_its_own_reference(epigrid):
    assert "neon" in epigrid("verify --no-speeds")
    assert "neon" not in on_x86("devices")[1]


@pytest.mark.parametrize("name", sorted(n for n, one in EXAMPLES.items() if "lattice" in one))
def test_an_example_gives_the_same_files(epigrid, name):
    assert_same_study(epigrid, f"run {ROOT}/examples/{name}.toml --replicates 2")


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_an_examples_theory_has_the_same_digits(epigrid, name):
    commands = ["ode", "analyze --json"] if "model" in EXAMPLES[name] else ["age --json"]
    for command in commands:
        line = f"{command} {ROOT}/examples/{name}.toml"
        expected = on_x86(line)
        assert expected[1]
        assert on_arm(epigrid, line) == expected


@pytest.mark.parametrize(
    "line",
    [
        *(f"run {name}.toml" for name in ["measured", "peopled", "counted", "placed", "planned"]),
        "sweep small.toml --vary parameters.beta=0.5:2 --vary parameters.gamma=0.1:0.4 --sample 16",
        f"fit {ROOT}/examples/school.toml --effective-draws 100",
        f"fit {ROOT}/examples/school.toml --effective-draws 100 --model ode",
        f"fit {STUDIES}/scenarios/outbreak.toml --effective-draws 100 --set lattice.population=2",
        f"optimize {STUDIES}/scenarios/outbreak.toml --vary doses=2:60 --vary efficacy=0.5:1",
    ],
)
def test_a_study_gives_the_same_files(epigrid, line):
    assert_same_study(epigrid, line)


def test_a_forecast_goes_on_from_a_fit_that_x86_made(epigrid):
    school = ROOT / "examples/school.toml"
    assert on_x86(f"fit {school} --effective-draws 100 --out fit")[0] == 0
    assert_same_study(epigrid, f"run {school} --from-fit fit --set run.duration=18")


@pytest.mark.parametrize("scenario", ["measured", "counted", "planned"])
@pytest.mark.parametrize("first", ["x86", "arm"])
def test_a_replicate_under_way_resumes_on_the_other_processor(epigrid, scenario, first):
    line = f"run {scenario}.toml --no-report --threads 1 --replicates 3"
    assert on_x86(f"{line} --out whole")[0] == 0
    programs = [X86, epigrid.program] if first == "x86" else [epigrid.program, X86]
    # The slow reference back end is sure to be stopped within a replicate.
    start = f"{line} --backend reference --out out --checkpoint-every 0"
    with subprocess.Popen([programs[0], *start.split()], stderr=subprocess.PIPE) as process:
        stop_once_saved(process, signal.SIGINT, "m*-*.ckpt")
    assert saved("m*-*.ckpt")
    subprocess.run([programs[1], *f"{line} --out out --resume".split()], check=True)
    assert epigrid.results("out") == epigrid.results("whole")
    assert 0 < epigrid.summary("out")["cell_updates"] < epigrid.summary("whole")["cell_updates"]
