"""Kills, shards, ranks and full disks all give the bytes of an undisturbed run."""

import itertools
import os
import random
import re
import shutil
import signal
import struct
import subprocess
import time
import zlib
from pathlib import Path

import pytest
from watching import OFTEN, children_of, saved, stop_once_saved, wait_for_save, wait_until

pytestmark = pytest.mark.long

MANY = "run small.toml --replicates 1500 --no-report"
LARGE = "run small.toml --replicates 1 --set lattice.width=1500 --set lattice.height=900"
LARGE += " --set run.duration=120"
SWEEP = "sweep small.toml --replicates 150 --vary parameters.beta=0.5:2:8"
POINTS = "sweep small.toml --replicates 1 --vary parameters.beta=0.5:2:900 --vary run.seed=1,2"
# Two cells relapse, so spells free of infection come and go, and a campaign goes on through them.
RELAPSES = f"{LARGE} --set initial.I=0 --set initial.R.count=2 --set transition.3.to=I"
RELAPSES += " --set parameters.beta=0.1 --set policy.proportional.preventive=true"
RELAPSES += " --set policy.proportional.trigger=0 --set policy.proportional.share=1e-5"
CENSUS = "run small.toml --replicates 1 --set run.duration=120 --set"
CENSUS += " lattice={density='example:census.tif',full_at='max',zoom=22,radius=2}"
MEASURED = [command.replace("small", "measured") for command in [MANY, LARGE, SWEEP]]
PEOPLED = [
    "run peopled.toml --replicates 400 --no-report",
    LARGE.replace("small", "peopled").replace("=120", "=40"),
    "sweep peopled.toml --replicates 40 --vary parameters.beta=0.1:0.3:8 --set run.maps=false",
]
COUNTED = [
    "run counted.toml --replicates 200 --no-report",
    "run counted.toml --replicates 1 --no-report --set lattice.width=400 --set lattice.height=300",
]
MOVING = [
    "run placed.toml --replicates 200 --no-report",
    "run placed.toml --replicates 1 --no-report --set run.duration=3000 --set run.record_every=50",
    f"{PEOPLED[1]} --set lattice.movement.rate=2",
]
PLANNED = "run planned.toml --replicates 1 --no-report --set parameters.teams=300"
PLANNED += " --set import.1.count=300"
PLANS = [
    f"{PLANNED} --set lattice.width=2000 --set lattice.height=1500",
    f"{PLANNED} --set lattice.width=200 --set lattice.height=150 --set lattice.population=9"
    " --set policy.plan.ban.ring={around='D',radius=2}",
]


@pytest.mark.parametrize(
    "command",
    [MANY, LARGE, RELAPSES, CENSUS, SWEEP, POINTS, *MEASURED, *PEOPLED, *COUNTED, *MOVING, *PLANS],
)
def test_kills_at_random_moments_lose_nothing(epigrid, command):
    epigrid(f"{command} --out calm")
    dice = random.Random(1)
    kills = 0
    for kills in range(20):
        process = epigrid.start(f"{command} {OFTEN} --threads {dice.randint(1, 3)}")
        if kills % 2:
            wait_for_save(process)
        time.sleep(dice.uniform(0, 0.04))
        process.kill()
        errors = process.communicate()[1]
        assert process.returncode in (0, -signal.SIGKILL), errors
        if process.returncode == 0:
            break
    assert kills >= 4
    epigrid(f"{command} {OFTEN}")
    assert epigrid.results("out") == epigrid.results("calm")
    summary = epigrid.summary("out")
    assert summary["cell_updates"] < summary["total_cell_updates"]
    assert not list(Path("out").rglob(".epigrid-partial*")) + list(Path("out").rglob("midway*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_a_lattice_midway_for_any_back_end(epigrid, number):
    command = "run small.toml --replicates 1 --set lattice.width=300 --set lattice.height=200"
    epigrid(f"{command} --out calm")
    process = epigrid.start(f"{command} --out out --backend reference --threads 1")
    assert "--resume" in stop_once_saved(process, number, "snapshot-1-40.ckpt")
    assert process.returncode == 1
    assert saved("midway-0-1-0.ckpt")
    assert not Path("out/replicates.csv").exists()
    epigrid.refuses(f"{command} --out out", saying="add --resume")
    epigrid(f"{command} --out out --resume --backend cpu")
    assert epigrid.results("out") == epigrid.results("calm")
    assert epigrid.summary("out")["cell_updates"] <= 60000 * (120 + 80)


@pytest.mark.parametrize("shard", ["0/1", "0/2"])
def test_a_midway_state_left_beside_its_result_is_dropped(epigrid, shard):
    command = "run small.toml --replicates 1 --set lattice.width=300 --set lattice.height=200"
    command += f" --out out --resume --no-report --shard {shard}"
    process = epigrid.start(f"{command} --backend reference --threads 1 --checkpoint-every 0.02")
    stop_once_saved(process, signal.SIGTERM, "midway-*.ckpt")
    midways = {path: path.read_bytes() for path in Path("out/checkpoint").glob("midway-*")}
    assert midways
    epigrid(command)
    for path, content in midways.items():
        path.write_bytes(content)
    epigrid(command)
    assert not saved("midway-*")


def test_a_sweep_streams_its_rows(epigrid):
    process = epigrid.start(f"{SWEEP} --out out --threads 1")
    rows = Path("out/sweep.partial.csv")
    wait_until(lambda: rows.exists() and rows.read_text().count("\n") >= 4, process)
    process.kill()
    process.communicate()
    early = rows.read_text()
    epigrid(f"{SWEEP} --out out --resume")
    summary = epigrid.summary("out")
    assert summary["cell_updates"] <= summary["total_cell_updates"] * 7 / 8
    assert Path("out/sweep.csv").read_text().startswith(early)


@pytest.mark.parametrize(
    "command",
    [
        "run small.toml",
        "run measured.toml",
        "run peopled.toml",
        "run counted.toml",
        "run placed.toml",
        "run planned.toml",
        "sweep small.toml --vary run.seed=1,2",
    ],
)
def test_more_replicates_add_only_the_new_ones(epigrid, command):
    epigrid(f"{command} --replicates 200 --out calm")
    epigrid(f"{command} --replicates 50 --out out")
    epigrid(f"{command} --replicates 200 --out out --resume")
    assert epigrid.results("out") == epigrid.results("calm")
    assert epigrid.summary("out")["cell_updates"] == 0.75 * epigrid.summary("calm")["cell_updates"]
    epigrid.refuses(f"{command} --out out --resume", saying="add --replicates 200")


def test_resuming_other_work_is_refused(epigrid):
    Path("d.csv").write_text("1,0.5\n")
    command = "run small.toml --out out --resume --no-report --set lattice.density=d.csv"
    command += " --set lattice.width=2 --set lattice.height=1"
    epigrid(command)
    before = epigrid.results("out")
    for flags, message in [
        ("--seed 2", "run.seed was 1, and is now 2"),
        ("--set parameters.beta=2", "parameters.beta was 1.5, and is now 2"),
        ("--set policy.ring.stop=9", "policy.2.stop was not set, and is now 9"),
        ("--shard 0/2", "--shard was 0/1, and is now 0/2"),
    ]:
        epigrid.refuses(f"{command} {flags}", saying=message)
    epigrid(f"{command} --seed 1 --set title=Renamed --set run.duration=30.0")
    Path("d.csv").write_text("1,0.6\n")
    epigrid.refuses(command, saying="lattice.density was a file with checksum")
    assert epigrid.results("out") == before


@pytest.mark.parametrize(
    "command",
    [
        "run small.toml --replicates 400",
        "sweep small.toml --vary lattice.radius=1,2",
        "run measured.toml --replicates 400",
        "sweep measured.toml --vary parameters.price=1,20",
        "run peopled.toml --replicates 100",
        "run counted.toml --replicates 40",
        "run placed.toml --replicates 40",
    ],
)
def test_shards_merge_in_any_order(epigrid, command):
    epigrid(f"{command} --out calm")
    for i in range(3):
        epigrid(f"{command} --shard {i}/3 --out s{i}")
    for order in list(itertools.permutations(range(3)))[::2]:
        epigrid("merge --out out --force", *(f"s{i}" for i in order))
        assert epigrid.results("out") == epigrid.results("calm")
    assert "cell updates" not in epigrid(f"{command} --out out --resume")


def test_merge_notices_wrong_shards(epigrid):
    for folder, flags in {
        "s0": "0/2",
        "s1": "1/2",
        "seed": "1/2 --seed 2",
        "third": "1/3",
        "more": "1/2 --replicates 7",
        "cut": "1/2",
    }.items():
        epigrid(f"run small.toml --out {folder} --shard {flags}")
    Path("cut/checkpoint/results-0.ckpt").unlink()
    for folders, message in [
        ("s0", "missing 1 of 2 shards: 1/2"),
        ("s0 s1 s0", "shard 0/2 is repeated"),
        ("s0 seed", "does not match s0: run.seed was 1, and is now 2"),
        ("s0 third", "one of 3 shards"),
        ("s0 more", "run.replicates is 6 there and 7 here"),
        ("s0 cut", "cut: the work here is not finished"),
        ("s0 nowhere", "nowhere: there are no results here"),
    ]:
        epigrid.refuses(f"merge {folders} --out out", saying=message)
    assert not Path("out").exists()
    epigrid.refuses("merge s0 s1 --out s0 --force", saying="this is one of the shards")
    epigrid.refuses("report s0", saying="epigrid merge")
    for shard in ["2/2", "1", "-1/2", "0/0", "1/2x"]:
        epigrid.refuses(f"run small.toml --out out --shard={shard}", saying="write I/N")


@pytest.mark.parametrize(
    "command",
    [
        "run small.toml --replicates 200",
        "run measured.toml",
        "run peopled.toml",
        "run counted.toml",
        "run placed.toml",
        "run planned.toml",
        SWEEP,
        POINTS,
    ],
)
def test_ranks_give_the_same_bytes(epigrid, ranks, command):
    table = epigrid(f"{command} --out calm --quiet")
    for count in [1, 3]:
        assert epigrid(f"{command} --out out --force --quiet", launcher=ranks(count)) == table
        assert epigrid.results("out") == epigrid.results("calm")
        assert epigrid.summary("out")["cell_updates"] == epigrid.summary("calm")["cell_updates"]
    refusal = epigrid(f"{command} --out out", launcher=ranks(3), status=2)
    assert refusal.count("already holds results") == 1


def test_a_killed_rank_loses_nothing(epigrid, ranks):
    epigrid(f"{MANY} --out calm")
    process = epigrid.start(f"{MANY} {OFTEN}", launcher=ranks(3))
    wait_until(lambda: len(saved("results-0-*.ckpt")) == 3, process)
    os.kill(children_of(process)[-1], signal.SIGKILL)
    process.communicate(timeout=60)
    assert process.returncode != 0
    epigrid(f"{MANY} {OFTEN}", launcher=ranks(2))
    assert epigrid.results("out") == epigrid.results("calm")
    summary = epigrid.summary("out")
    assert 0 < summary["cell_updates"] < summary["total_cell_updates"]


def test_a_damaged_checkpoint_is_named_and_left_alone(epigrid):
    command = "run small.toml --out out --resume"
    epigrid(command)
    expected = epigrid.results("out")
    path = Path("out/checkpoint/results-0.ckpt")
    good = path.read_bytes()

    def resealed(offset, word):
        body = good[:offset] + struct.pack("<I", word) + good[offset + 4 : -4]
        return body + struct.pack("<I", zlib.crc32(body))

    for content, message in [
        (b"", "results-0.ckpt: the checkpoint is damaged: it is truncated"),
        (good[:-9], "its checksum is wrong"),
        (good[:99] + bytes([good[99] ^ 1]) + good[100:], "its checksum is wrong"),
        (resealed(8, 4), "has format 4, and this version of epigrid reads up to 3"),
        (resealed(12, 0), "it belongs to another run"),
    ]:
        path.write_bytes(content)
        epigrid.refuses(command, saying=message)
        assert path.read_bytes() == content
        assert epigrid.results("out") == expected
    path.unlink()
    epigrid(command)
    assert epigrid.results("out") == expected


def test_a_full_disk_spoils_nothing(epigrid):
    # In namespaces of its own, so that the small disk needs no privilege and leaves no trace.
    alone = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    Path("disk").mkdir()
    mount = "mount -t tmpfs -o size=4m tmpfs disk"
    if subprocess.run([*alone, mount], capture_output=True, check=False).returncode != 0:
        pytest.skip("no small disk can be mounted here")
    run = '"$0" run small.toml --out disk/out --resume --replicates'
    script = f"""{mount} && {run} 6 >/dev/null 2>&1 || exit 9
        cp -r disk/out before
        cat /dev/zero >disk/filler 2>/dev/null
        {run} 300; echo "status $?"
        cp -r disk/out after
        rm disk/filler
        {run} 300 >/dev/null 2>&1 && cp -r disk/out out"""
    said = epigrid("", launcher=[*alone, script])
    assert "No space left on device" in said
    assert "status 1" in said
    assert epigrid.results("after") == epigrid.results("before")
    epigrid("run small.toml --out calm --replicates 300")
    assert epigrid.results("out") == epigrid.results("calm")
    assert epigrid.summary("out")["cell_updates"] < epigrid.summary("calm")["cell_updates"]


def test_force_removes_only_what_epigrid_wrote(epigrid):
    epigrid("run small.toml --out out")
    mine = ["out/figures/mine.svg", "out/snapshots/a.png", "out/checkpoint/notes.ckpt", "up.txt"]
    for name in mine:
        Path(name).write_text("mine")
    with open("out/.epigrid-files", "a") as listing:
        listing.write("../up.txt\nfigures/../../up.txt\n")
    epigrid("sweep small.toml --out out --force --no-report --vary run.seed=1,2")
    left = {
        str(path) for path in Path().rglob("*.*") if path.suffix != ".ckpt" or "notes" in path.name
    }
    own = ["sweep.csv", "outbreaks.csv", "summary.json", "scenario.toml", ".epigrid-files"]
    assert left == {*epigrid.scenarios, *mine, *(f"out/{name}" for name in own)}

    shutil.copy("small.toml", "scenario.toml")
    epigrid.refuses("run scenario.toml --out . --force", saying="did not write scenario.toml")


def test_ranks_pass_messages_longer_than_an_int_can_count(epigrid, ranks):
    program = Path(epigrid.program).parent / "tests" / "long_messages"
    free = int(re.search(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())[1]) * 1024
    if free < 8 << 30:
        pytest.skip("this needs 8 GiB of memory")
    for count, size in [(2, 2**31 + 5), (3, 2**26 + 1)]:
        said = subprocess.run(
            [*ranks(count), program, str(size)], capture_output=True, text=True, check=True
        )
        assert said.stdout.split() == ["intact"] * count
