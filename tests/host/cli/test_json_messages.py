"""What a program that drives the command relies on: JSON messages, standard input and `show`."""

import json
import signal
import subprocess
from pathlib import Path

import pytest

UNUSED_KEY = "--set policy.proportional.radius=2"


def run(epigrid, line, **more):
    return subprocess.run([epigrid.program, *line.split()], capture_output=True, text=True, **more)


def messages_in(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize("command", ["run --out out --force", "check", "ode", "analyze"])
def test_warnings_are_those_of_the_text_with_their_codes(epigrid, command):
    plain = run(epigrid, f"{command} small.toml {UNUSED_KEY}")
    coded = run(epigrid, f"{command} small.toml {UNUSED_KEY} --json-messages")
    assert (coded.returncode, coded.stdout) == (0, plain.stdout)
    warnings = [one for one in messages_in(coded.stderr) if one["type"] == "warning"]
    assert [f"warning: {one['message']}" for one in warnings] == [
        line for line in plain.stderr.splitlines() if line.startswith("warning:")
    ]
    assert warnings[0]["code"] == "key_unused_by_strategy"
    assert warnings[0]["key"].endswith("radius")
    assert all(one["code"] for one in warnings)


def test_a_study_gives_each_diagnostic_of_its_summary_once(epigrid):
    Path("draws.csv").write_text("beta,lp__\n1,-3\n")
    line = f"run small.toml --out out --draws draws.csv {UNUSED_KEY} --json-messages"
    given = messages_in(run(epigrid, line).stderr)
    stored = [{"type": one.pop("severity"), **one} for one in epigrid.summary("out")["diagnostics"]]
    assert {one["type"] for one in stored} == {"warning", "note"}
    assert [one for one in given if "code" in one] == stored
    assert sum("lp__" in one.get("message", "") for one in given) == 1


@pytest.mark.parametrize(
    ("line", "status", "code"),
    [
        ("missing.toml --out out", 2, "bad_input"),
        ("small.toml --out out --threads many", 2, "bad_input"),
        ("small.toml --out out --no-such-flag", 2, "bad_input"),
        ("small.toml --out out --replicates 1000000 --max-time 0.2", 1, "out_of_time"),
    ],
)
def test_an_error_has_a_code(epigrid, line, status, code):
    done = run(epigrid, f"run --json-messages {line}")
    last = messages_in(done.stderr)[-1]
    assert (done.returncode, last["type"], last["code"]) == (status, "error", code)


def test_progress_is_reported_until_a_signal_comes(epigrid):
    process = epigrid.start("run small.toml --out out --replicates 1000000 --json-messages")
    done = 0
    while done == 0:
        done = json.loads(process.stderr.readline()).get("done", 0)
    process.send_signal(signal.SIGINT)
    assert 0 < done < 1
    assert messages_in(process.stderr.read())[-1]["code"] == "interrupted"


def test_a_scenario_on_standard_input_has_paths_from_the_working_directory(epigrid):
    Path("heads.csv").write_text("50,60,70\n80,90,100\n")
    text = """
        model = { compartments = ["S", "I"], infected = ["I"] }
        transition = [{ from = "S", to = "I", rate = 0.4, contact = "I" }]
        lattice = { population = "heads.csv" }
        initial = { I = 0.1 }
        run = { dt = 0.1, duration = 5 }
    """
    Path("saved.toml").write_text(text)
    epigrid("run saved.toml --out saved --no-report")
    assert run(epigrid, "run - --out piped --no-report", input=text).returncode == 0
    assert epigrid.results("piped") == epigrid.results("saved")
    assert "scenario:2: model" in run(epigrid, "check -", input="\nmodel = 1").stderr


def test_show_repeats_the_summary_and_gives_the_types_of_columns(epigrid):
    for line in ["run measured.toml", "sweep small.toml --vary lattice.boundary=closed,periodic"]:
        out = line.split()[0]
        assert run(epigrid, f"{line} --out {out}").stdout == epigrid(f"show {out}")
        for table, columns in json.loads(epigrid(f"show {out} --schema")).items():
            rows = epigrid.rows(f"{out}/{table}.csv")
            assert [column["name"] for column in columns] == list(rows[0])
            for column in columns:
                parse = {"integer": int, "number": float, "text": str}[column["type"]]
                assert all(parse(row[column["name"]] or 0) is not None for row in rows)
    assert json.loads(epigrid("show sweep --schema"))["sweep"][0] == {
        "name": "lattice.boundary",
        "type": "text",
        "is_index": True,
    }
    types = {c["name"]: c["type"] for c in json.loads(epigrid("show run --schema"))["replicates"]}
    kinds = epigrid.summary("run")["measures"]
    assert {(kind, types[name]) for name, kind in kinds.items()} >= {
        ("outcome", "number"),
        ("time_on", "number"),
        ("flow", "integer"),
    }
    epigrid.refuses("show .", saying="no finished results")
