"""Counts the GPU instructions that one SIR cell update takes, without a GPU.

nvdisasm says which source lines each instruction was inlined through. An instruction is counted as
often as those lines run for one word of large.toml. Both sides of every other branch are counted,
so the figures are upper bounds for a word inside the lattice. The usual word has no tie after 8
bits of its uniforms. A warp takes 12 bits for each rule on which any of its words does.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CELLS_PER_WORD = 32
STRIP_ROWS = 16
HOT_KERNELS = {"advance": "7AdvanceILi2ELb1E", "census": "10TakeCensusILi2ELb1E"}

Place = tuple[str, int]


@dataclass(frozen=True)
class Weight:
    """The lines of the block that opens at `opening`, the first after `within`, run this often."""

    file: str
    within: str
    opening: str
    times: float

    def places(self) -> set[Place]:
        path = ROOT / "kernels" / self.file
        text = path.read_text()
        start = text.index(self.opening, text.index(self.within))
        depth = 0
        for end in range(start, len(text)):
            depth += (text[end] in "({") - (text[end] in ")}")
            if depth == 0 and text[end] in ";}":
                first, last = (text.count("\n", 0, at) + 1 for at in (start, end))
                return {(path.name, line) for line in range(first, last + 1)}
        raise ValueError(f"{path}: the block at {self.opening!r} does not end")


TOOLS = "cuda/thread_tools.cuh"
RULES = "core/sliced/transitions.hpp"
COMPARE = "core/sliced/compare.hpp"
WEIGHTS = [
    # A thread's kernel runs once for a strip, and this loop once for each of its words.
    Weight(TOOLS, "void for_near_counts", "for (u32 y", STRIP_ROWS),
    Weight(TOOLS, "void read_below", "if (y >= plain_rows_", 0),
    Weight(COMPARE, "W cells_below", "if (any(comparison.tied", 0),
    Weight("cuda/lattice_phases.cuh", "struct TakeCensus", "if (model.contact_sum_count == 0", 0),
    # Three compartments: S by level, then I and R alone, with three rules between them.
    Weight(RULES, "advance_tabulated(", "for (int c", 3),
    Weight(RULES, "void advance_by_level", "if (rows[", 0),
    Weight(RULES, "advance_tabulated(", "advance_by_level(", 1 / 3),
    Weight(RULES, "advance_tabulated(", "advance_alone(", 2 / 3),
    Weight(RULES, "void advance_alone", "for (int left", 3 / 2),
]
NO_TIE = Weight(COMPARE, "compare_leading(", "if (any(comparison.tied", 0)


def run(*command: str | Path) -> str:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{result.stderr}")
    return result.stdout + result.stderr


def compile_kernels(source: str, architecture: str, cubin: Path) -> str:
    flags = "-std=c++20 -O3 -DNDEBUG --fmad=false -lineinfo -Xptxas=-v"
    path = ROOT / "kernels/cuda" / source
    code = f"--generate-code=arch=compute_75,code={architecture}"
    return run("nvcc", *flags.split(), code, "-I", ROOT, "-cubin", path, "-o", cubin)


def resources(ptxas_log: str) -> Iterator[tuple[str, int, int]]:
    """Each kernel's mangled name, registers and spilled bytes."""
    pattern = r"Function properties for (\S+)\n.*?(\d+) bytes spill stores.*?Used (\d+) registers"
    for name, spilled, registers in re.findall(pattern, ptxas_log, re.DOTALL):
        yield name, int(registers), int(spilled)


def instructions(listing: str, kernel: str) -> Iterator[set[Place]]:
    """For each instruction of a kernel, the lines that it was inlined through."""
    section = next(s for s in listing.split("\t.section\t.text.")[1:] if kernel in s.split(",")[0])
    places: set[Place] = set()
    after_instruction = True
    for line in section.splitlines():
        if "//## File" in line:
            if after_instruction:
                places = set()
            places |= {
                (Path(f).name, int(n)) for f, n in re.findall(r'"([^"]+)", line (\d+)', line)
            }
            after_instruction = False
        elif match := re.match(r"\s+/\*[0-9a-f]+\*/\s+(?:@\S+\s+)?([A-Z]\w*)", line):
            after_instruction = True
            if match[1] != "NOP":
                yield places


def count_per_cell(listing: str, kernel: str, path: list[Weight]) -> float:
    weights = [(weight.places(), weight.times) for weight in path]
    total = 0.0
    for places in instructions(listing, kernel):
        times = 1 / STRIP_ROWS
        for block, factor in weights:
            times *= factor if block & places else 1
        total += times
    return total / CELLS_PER_WORD


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nvdisasm", default="nvdisasm")
    parser.add_argument("--arch", default="sm_90")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cubin = Path(folder) / "kernels.cubin"
        log = compile_kernels("resident.cu", arguments.arch, cubin)
        log += compile_kernels("tiled.cu", arguments.arch, cubin)
        listing = run(arguments.nvdisasm, "--print-code", "--print-line-info-inline", cubin)

    kernels = list(resources(log))
    print(f"SIR on {arguments.arch}")
    for label, key in {**HOT_KERNELS, "resident": "run_residentILi2ELb1E"}.items():
        _, registers, spilled = next(kernel for kernel in kernels if key in kernel[0])
        line = f"  {label:9} {registers:3} registers, {spilled} bytes spilled"
        if label in HOT_KERNELS:
            usual = count_per_cell(listing, key, [*WEIGHTS, NO_TIE])
            twelve_bits = count_per_cell(listing, key, WEIGHTS)
            line += f", {usual:.1f} instructions a cell ({twelve_bits:.1f} with 12 bits)"
        print(line)
    spilling = [name for name, _, spilled in kernels if spilled]
    print(f"{len(spilling)} of {len(kernels)} kernels spill registers")
    for name in spilling:
        print(f"  {name}")


if __name__ == "__main__":
    main()
