"""Times a fit of a million people in ten districts over twenty weeks, on all cores.

The counts are one replicate of the example `forecast`, with one contact in twenty by a jump.
"""

import resource
import runpy
import time
from pathlib import Path

import epigrid

PROVINCE = runpy.run_path(
    str(Path(__file__).resolve().parents[1] / "tests/fixtures/make_province.py")
)
TRUTH = PROVINCE["TRUTH"]


def main() -> None:
    travel = {"lattice.jumps.share": 0.05}
    data = PROVINCE["weekly_cases"](20, truth=TRUTH | travel)
    scenario = epigrid.example("forecast", {"fit.data": data, **travel})
    start = time.perf_counter()
    fit = epigrid.fit(scenario, effective_draws=300)
    seconds = time.perf_counter() - start
    print(fit)
    print(f"The truth is {TRUTH}. Each filter had {fit.summary['particles']} particles.")
    print(f"{seconds:.0f} s, and {resource.getrusage(resource.RUSAGE_SELF).ru_utime:.0f} CPU s")


if __name__ == "__main__":
    main()
