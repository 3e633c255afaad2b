"""How time and memory grow with a job, and what checkpoints, ranks, rivals and the report cost.

Usage: scaling.py PROGRAM. Each figure compares whole processes that ran in turn, by their medians.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

Command = list[str]


def measure(command: Command) -> tuple[float, float]:
    """Seconds, and peak mebibytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def compare(
    label: str, first: Command, second: Command, *, repeats: int = 3
) -> tuple[float, float]:
    runs = [(*measure(first), *measure(second)) for _ in range(repeats)]
    before, memory_before, after, memory_after = map(statistics.median, zip(*runs))
    print(
        f"{label:32} {before:6.2f} s -> {after:6.2f} s ({after / before:5.2f} times)"
        f"   {memory_before:5.0f} MiB -> {memory_after:5.0f} MiB",
        flush=True,
    )
    return before, after


def compare_rasters(program: str, out: str) -> None:
    """The example's census at 10^8 pixels, against GDAL's reading of it for its statistics."""
    for layout in ["-co COMPRESS=DEFLATE -co PREDICTOR=3 -co TILED=YES", "-co COMPRESS=NONE"]:
        raster = f"{out}/raster.tif"
        options = f"-q -ot Float32 -r bilinear -outsize 10000 10000 {layout}"
        measure(["gdal_translate", *options.split(), str(ROOT / "examples/census.tif"), raster])
        check = [program, "check", str(ROOT / "examples/census.toml"), "--backend", "cpu"]
        check += ["--set", f"lattice.density={raster}", "--set", "lattice.zoom=1"]
        check += ["--set", "patch.1.x=2400", "--set", "patch.1.y=5500"]
        gdal = ["gdalinfo", "--config", "GDAL_PAM_ENABLED", "NO", "-stats", raster]
        compare(f"A raster of {Path(raster).stat().st_size / 1e6:.0f} MB, for GDAL", gdal, check)


def compare_when_busy(one_thread: Command) -> None:
    """On two cores, of which another program wants one all the time."""
    cores = sorted(os.sched_getaffinity(0))[:2]
    on_two = ["taskset", "-c", ",".join(map(str, cores))]
    default = [*on_two, *one_thread]
    del default[(at := default.index("--threads")) : at + 2]
    compare("All threads, idle machine", [*on_two, *one_thread], default, repeats=5)
    for label, bound in [("one core", ["taskset", "-c", str(cores[0])]), ("either core", on_two)]:
        with subprocess.Popen([*bound, "sh", "-c", "while :; do :; done"]) as rival:
            try:
                compare(f"All threads, {label} busy", [*on_two, *one_thread], default, repeats=5)
            finally:
                rival.kill()


def main(program: str, out: str) -> None:
    def run(scenario: str, flags: str) -> Command:
        common = f"--out {out} --force --backend cpu {flags}"
        return [program, "run", str(ROOT / scenario), *common.split()]

    def large(width: int, duration: int, flags: str = "") -> Command:
        size = f"--set lattice.width={width} --set run.duration={duration}"
        return run("benchmarks/large.toml", f"--no-report --threads 1 {size} {flags}")

    def paper(replicates: int) -> Command:
        flags = f"--no-report --threads 1 --set run.duration=30 --replicates {replicates}"
        return run("examples/paper.toml", flags)

    def sweep(points: int, flags: str) -> Command:
        vary = f"--vary parameters.beta=1:1.1:{points} {flags}"
        return [program, "sweep", *run("benchmarks/small.toml", vary)[2:]]

    replicates = run("benchmarks/small.toml", "--no-report --threads 1 --replicates 2000")
    compare(
        "2,000 points for replicates",
        replicates,
        sweep(2000, "--no-report --threads 1"),
        repeats=15,
    )
    one_thread, two_threads = (sweep(2000, f"--threads {n}") for n in "12")
    compare("One thread in place of two", two_threads, one_thread, repeats=15)
    compare("10 times the points", *(sweep(n, "--set run.duration=1") for n in (10_000, 100_000)))
    compare("10 times the cells", large(1024, 20), large(10240, 20))
    compare("10 times the steps", large(1024, 20), large(1024, 200))
    compare("10 times the replicates", paper(150), paper(1500))

    compare_when_busy(large(4096, 30))
    compare_rasters(program, out)

    # One a minute is lost in the noise, so many are taken and their cost is shared out.
    for label, command in [("a large lattice", large(16384, 8)), ("an ensemble", paper(1500))]:
        calm, busy = compare(
            f"Checkpoints of {label}", command, [*command, "--checkpoint-every=0.1"]
        )
        each = max(busy - calm, 0) / (calm / 0.1)
        print(f"    about {1000 * each:.0f} ms each, or {100 * each / 60:.2f} % at one a minute")

    if shutil.which("mpirun"):
        launch = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n"]
        one, two = compare("Two ranks", *([*launch, n, *paper(6000)] for n in "12"))
        print(f"    {one / two:.2f} times as fast")

    demo = run("examples/demo.toml", "")
    whole, _ = measure(demo)
    report, _ = measure([program, "report", out])
    size = Path(out, "report.html").stat().st_size / 1e6
    print(f"The demo's report: {report:.1f} s of {whole:.1f} s, and {size:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], folder)
