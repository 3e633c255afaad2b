"""The speed of the models in benchmarks/models, against SIR. Usage: models.py PROGRAM.

Each is timed as a whole process on one thread with no report, in turn with SIR on the same kind of
lattice. All have as many cells and steps. A rule is a transition from one compartment.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import tomllib
from scaling import ROOT, Command, measure

MODELS = ROOT / "benchmarks/models"
STEPS = 400
LATTICES = {
    "one a cell": (256 * 256 * 40, "--replicates 40"),
    "100 a cell": (
        64 * 64 * 8,
        "--replicates 8 --set lattice.population=100"
        " --set lattice.width=64 --set lattice.height=64",
    ),
}


def rules_in(model: Path) -> int:
    sources = [one["from"] for one in tomllib.loads(model.read_text())["transition"]]
    return sum(1 if isinstance(source, str) else len(source) for source in sources)


def main(program: str, out: str) -> None:
    def run(model: Path, flags: str) -> Command:
        common = f"--out {out} --force --backend cpu --threads 1 --no-report {flags}"
        return [program, "run", str(model), *common.split()]

    sir = MODELS / "sir.toml"
    for lattice, (cells, flags) in LATTICES.items():
        print(f"{lattice}: rules, cell updates a second, times as long as SIR, and for each rule")
        for model in sorted(MODELS.glob("*.toml")):
            pairs = [(measure(run(sir, flags))[0], measure(run(model, flags))[0]) for _ in range(3)]
            plain, own = map(statistics.median, zip(*pairs))
            for_each_rule = own / plain * rules_in(sir) / rules_in(model)
            print(
                f"  {model.stem:20} {rules_in(model):2} {cells * STEPS / own:9.2g}"
                f" {own / plain:6.1f} {for_each_rule:5.1f}",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], f"{scratch}/out")
