"""The speed of real scenarios against an earlier release. Usage: scenarios.py PROGRAM RELEASE.

RELEASE is a checkout with its program at build/epigrid. Both programs run that checkout's text of
each example in turn, as whole processes on one thread with no report, and must give one series.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from scaling import ROOT, Command, measure

EXAMPLES = ["culling", "two-doses", "lockdown", "old-or-young", "town", "region", "stages", "seir"]
OTHERS = [ROOT / "benchmarks/models/fox-rabies.toml", ROOT / "benchmarks/large.toml"]


def run(program: Path, scenario: Path, out: Path) -> Command:
    flags = "--force --backend cpu --threads 1 --no-report"
    return [str(program), "run", str(scenario), "--out", str(out), *flags.split()]


def speed_up(program: Path, released: Path, scenario: Path, folder: Path, seconds: float) -> float:
    """Times the two programs in turn for about that long, and at least three times each."""
    old, new = folder / "old", folder / "new"
    pairs: list[tuple[float, float]] = []
    while len(pairs) < 3 or sum(map(sum, pairs)) < seconds:
        pairs.append(
            (measure(run(released, scenario, old))[0], measure(run(program, scenario, new))[0])
        )
    if (old / "series.csv").read_bytes() != (new / "series.csv").read_bytes():
        raise RuntimeError(f"the two programs give different series for {scenario}")
    before, after = (statistics.median(pair[i] for pair in pairs) for i in (0, 1))
    print(
        f"{scenario.stem:16} {before:7.3f} s -> {after:7.3f} s: {before / after:5.2f}", flush=True
    )
    return before / after


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("release", type=Path)
    parser.add_argument("others", type=Path, nargs="*", default=OTHERS)
    parser.add_argument("--seconds", type=float, default=20, help="the time for each scenario")
    given = parser.parse_args()
    released = given.release / "build/epigrid"
    examples = [given.release / f"examples/{name}.toml" for name in EXAMPLES]
    with tempfile.TemporaryDirectory() as folder:
        ratios = [
            speed_up(given.program, released, scenario, Path(folder), given.seconds)
            for scenario in examples + given.others
        ]
    print(f"The examples' geometric mean: {statistics.geometric_mean(ratios[: len(examples)]):.2f}")


if __name__ == "__main__":
    main()
