"""The ordinary command, with nvcc's code on the PTX executor as its GPU."""

import copy
import signal
import time
from pathlib import Path

import pytest
from recovery_chain import STILL_ILL, save


@pytest.fixture
def on_ptx(epigrid):
    command = copy.copy(epigrid)
    command.program += "-on-ptx"
    return command


def tables(epigrid, folder):
    found = epigrid.results(folder)
    found.pop("report.html", None)
    return found


@pytest.mark.parametrize(
    ("example", "flags"),
    [("paper", "--replicates 1 --set run.duration=21"), ("region", "--replicates 1")],
)
def test_an_example_gives_the_bytes_of_the_cpu(epigrid, on_ptx, example, flags):
    scenario = epigrid.root / "examples" / f"{example}.toml"
    said = on_ptx(f"run {flags} --backend cuda --out gpu", scenario)
    assert "cuda back end (PTX executor)" in said
    epigrid(f"run {flags} --backend cpu --out cpu", scenario)
    assert tables(epigrid, "gpu") == tables(epigrid, "cpu")
    given = [row["policy"] for row in epigrid.rows("gpu/replicates.csv") if row["doses"] != "0"]
    assert len(given) >= 2


@pytest.mark.parametrize(
    "scenario",
    ["small.toml", "measured.toml", "peopled.toml", "counted.toml", "placed.toml", "planned.toml"],
)
def test_a_killed_run_goes_on_from_its_checkpoint(epigrid, on_ptx, scenario):
    run = f"run {scenario} --replicates 2 --checkpoint-every 0.01"
    process = on_ptx.start(f"{run} --backend cuda --out gpu")
    while process.poll() is None and not list(Path("gpu").glob("checkpoint/midway-*.ckpt")):
        time.sleep(0.005)
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    on_ptx(f"{run} --backend cuda --out gpu --resume")
    epigrid(f"{run} --backend cpu --out cpu")
    assert tables(epigrid, "gpu") == tables(epigrid, "cpu")


def test_a_rank_whose_gpu_fails_says_so_and_takes_the_cpu(epigrid, on_ptx, ranks, monkeypatch):
    monkeypatch.setenv("EPIGRID_PREFER_GPU", "1")
    run = "run small.toml --replicates 2 --set run.duration=10"
    only_rank_1 = '[ "$OMPI_COMM_WORLD_RANK" != 1 ] || export EPIGRID_GPU_FAULT=smoke; exec "$@"'
    said = on_ptx(f"{run} --out mixed", launcher=[*ranks(2), "sh", "-c", only_rank_1, "sh"])
    assert "Running on the cuda back end" in said
    assert "warning: rank 1: the CPU is used, as GPU 0 (PTX executor) failed a trial" in said
    epigrid(f"{run} --backend cpu --out cpu")
    assert tables(epigrid, "mixed") == tables(epigrid, "cpu")


def test_a_search_under_draws_gives_the_bytes_of_the_cpu(epigrid, on_ptx):
    Path("draws.csv").write_text("beta\n1\n2\n3\n")
    search = "optimize small.toml --policy ring --vary doses=2,9 --draws draws.csv --replicates 2"
    on_ptx(f"{search} --set run.duration=6 --backend cuda --out gpu")
    epigrid(f"{search} --set run.duration=6 --backend cpu --out cpu")
    assert epigrid.results("gpu") == epigrid.results("cpu")


def test_bench_times_the_gpu_and_compares_its_bits(epigrid, on_ptx):
    rows = on_ptx("bench --side 64 --steps 4 --seconds 0").split("no files\n")[1].splitlines()
    assert rows[0].split()[-6:] == ["cpu", "cuda", "0", "times", "cpu", "bits"]
    assert len(rows) == 9
    for row in rows[1:]:
        cpu, gpu, ratio, bits = row.split()[-4:]
        assert float(ratio) == pytest.approx(float(gpu) / float(cpu), rel=0.02)
        assert bits == "same"
    (alone,) = epigrid("bench --side 64 --seconds 0 --study 4").split("cpu\n")[-1].splitlines()
    assert "radius 4" in alone
    epigrid.refuses("bench --study 9", saying="--study: expected a number from 0 to 8")
    epigrid.refuses("bench --side 8", saying="--side: expected a number from 64 to 65536")


@pytest.mark.parametrize("lattice", ["width = 40", "population = 10\nwidth = 4"])
def test_a_forecast_gives_the_bytes_of_the_cpu(epigrid, on_ptx, lattice):
    save(STILL_ILL[:4], ("width = 40", lattice), ("duration = 30", "duration = 12"))
    epigrid("fit fit.toml --effective-draws 100 --out fitted")
    on_ptx("run fit.toml --from-fit fitted --replicates 6 --backend cuda --out gpu")
    epigrid("run fit.toml --from-fit fitted --replicates 6 --backend cpu --out cpu")
    assert tables(epigrid, "gpu") == tables(epigrid, "cpu")
