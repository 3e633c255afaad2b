"""Counts the GPU instructions that one SIR cell update takes, without a GPU.

nvdisasm says which source lines each instruction was inlined through. A basic block, which is a run
of instructions with no branch in or out, is counted as often as the loop that holds it goes round
for one word of large.toml. It is left out if most of its lines do not run for such a word: those of
the lattice's edge, say, or of the cell in 4096 that 12 bits of its uniform do not decide. Both
sides of every other branch are counted.
"""

import argparse
import math
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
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
                first += self.opening.startswith("if") and last > first  # The test itself runs.
                return {(path.name, line) for line in range(first, last + 1)}
        raise ValueError(f"{path}: the block at {self.opening!r} does not end")


TOOLS = "cuda/thread_tools.cuh"
SPARSE = "cuda/sparse_step.cuh"
# A word of large.toml has 0.11 moves in the mean, and about twice as many candidates. A warp goes
# round as often as its fullest word needs, which is the mean of the largest of 32 Poisson numbers.
CANDIDATES = 0.22
ROUNDS = sum(
    1 - (math.exp(-CANDIDATES) * sum(CANDIDATES**j / math.factorial(j) for j in range(n))) ** 32
    for n in range(1, CELLS_PER_WORD)
)
MAX_RULES = 2
WEIGHTS = [
    # A thread's kernel runs once for a strip, and this loop once for each of its words.
    Weight(TOOLS, "void for_near_counts", "for (u32 y", STRIP_ROWS),
    Weight(TOOLS, "class SlidingCounts", "for (u32 y", 2),
    Weight(TOOLS, "Window<u32> read_below", "if (y >= plain_rows_", 0),
    Weight("cuda/lattice_phases.cuh", "struct TakeCensus", "if (model.contact_sum_count == 0", 0),
    # The step is the sparse one, and ties are left out.
    Weight("cuda/lattice_phases.cuh", "struct Advance", "if (update.scaled != 0", 0),
    Weight(SPARSE, "operator()", "if (tied != 0", 0),
    Weight(SPARSE, "operator()", "while (left != 0", ROUNDS),
    Weight(SPARSE, "operator()", "for (u32 row", MAX_RULES),
]
# Line numbers do not tell the two kinds of step apart where they share code, so the loop that holds
# the dense one is left out whole.
DENSE_STEP = Weight(
    "cuda/tabulated.cuh", "class TabulatedStep", "for (int left = rules_.by_level", 0
)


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


@dataclass
class Block:
    """For each instruction, the lines that it was inlined through."""

    label: str = ""
    instructions: list[set[Place]] = field(default_factory=list)
    target: str = ""


def basic_blocks(listing: str, kernel: str) -> list[Block]:
    section = next(s for s in listing.split("\t.section\t.text.")[1:] if kernel in s.split(",")[0])
    branch = r"BRA\b.*`\((\S+)\)"
    targets = set(re.findall(branch, section))
    blocks = [Block()]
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
                blocks[-1].instructions.append(places)
            if jump := re.search(branch, line):
                blocks[-1].target = jump[1]
                blocks.append(Block())
        elif line.rstrip(":") in targets:
            blocks.append(Block(line.rstrip(":")))
    return [block for block in blocks if block.instructions]


def times_run(blocks: list[Block], path: list[Weight]) -> list[float]:
    """For each block, and one word."""
    weights = [(weight.places(), weight.times) for weight in path]

    def by_lines(places: set[Place]) -> float:
        return math.prod(times for lines, times in weights if lines & places) / STRIP_ROWS

    starts = {block.label: i for i, block in enumerate(blocks) if block.label}
    loops = [
        (range(starts[block.target], end + 1), by_lines(block.instructions[-1]))
        for end, block in enumerate(blocks)
        if starts.get(block.target, len(blocks)) <= end
    ]
    dense = DENSE_STEP.places()
    left_out = {
        i
        for inside, _ in loops
        if any(dense & places for i in inside for places in blocks[i].instructions)
        for i in inside
    }
    return [
        max([1 / STRIP_ROWS] + [times for inside, times in loops if i in inside])
        if i not in left_out and statistics.median(map(by_lines, block.instructions)) > 0
        else 0
        for i, block in enumerate(blocks)
    ]


def count_per_cell(listing: str, kernel: str, path: list[Weight]) -> float:
    blocks = basic_blocks(listing, kernel)
    counts = zip(blocks, times_run(blocks, path), strict=True)
    return sum(len(block.instructions) * times for block, times in counts) / CELLS_PER_WORD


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
            line += f", {count_per_cell(listing, key, WEIGHTS):.1f} instructions a cell"
        print(line)
    spilling = [name for name, _, spilled in kernels if spilled]
    print(f"{len(spilling)} of {len(kernels)} kernels spill registers")
    for name in spilling:
        print(f"  {name}")


if __name__ == "__main__":
    main()
