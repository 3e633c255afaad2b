"""Lays out the GPU kit: the built programs, their libraries and licences, and the script."""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
sys.path.insert(0, str(HERE.parent))

from licences import COMMON_LICENCES, DOCS, cuda_licences  # noqa: E402

MAX_BYTES = 50 << 20
PROGRAMS = ["epigrid", "device-tests"]
# The C and C++ runtimes, which belong to the machine that runs the kit.
RUNTIMES = re.compile(r"lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+)\.so")
# Debian's packages of headers and static libraries, which leave no file of their own in the kit.
COMPILED_IN = [
    "libboost-dev",
    "libcli11-dev",
    "libeigen3-dev",
    "libgtest-dev",
    "libspectra-dev",
    "libtiff-dev",
    "libtomlplusplus-dev",
    "nlohmann-json3-dev",
]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def libraries_of(program: Path) -> set[Path]:
    paths = map(Path, re.findall(r"=> (/.*) \(0x", output_of("ldd", program)))
    return {path for path in paths if not RUNTIMES.match(path.name)}


def add_licences(folder: Path, libraries: set[Path]) -> None:
    folder.mkdir()
    shutil.copyfile(ROOT / "LICENSE", folder / "epigrid")
    for file in cuda_licences():
        shutil.copyfile(file, folder / f"cuda-runtime-{file.name}")
    if not shutil.which("dpkg-query"):
        print(f"Before you pass the kit on, add its libraries' licences to {folder}.")
        return
    owners = output_of("dpkg-query", "--search", *(f"*/{path.name}" for path in libraries))
    for package in {*COMPILED_IN, *re.findall(r"^[^:]+", owners, re.M)}:
        text = (DOCS / package / "copyright").read_text()
        (folder / package).write_text(text)
        for name in re.findall(rf"{COMMON_LICENCES}/([\w-]+(?:\.\d)?)", text):
            shutil.copyfile(COMMON_LICENCES / name, folder / name)


def describe(kit: Path) -> str:
    code = b"".join(path.read_bytes() for path in [kit / "epigrid", *kit.glob("lib/*")])
    gpus = sorted({int(gpu) for gpu in re.findall(rb"-arch sm_(\d+)", code)})
    glibc = max(int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", code))
    cuda = re.findall(r"release ([\d.]+)", output_of("nvcc", "--version"))[0]
    source = "a source archive"
    if (ROOT / ".git").exists():
        source = "commit " + output_of("git", "-C", ROOT, "describe", "--always", "--dirty").strip()
    names = ", ".join(f"sm_{gpu}" for gpu in gpus)
    return f"Built from {source} with CUDA {cuda}, for {names}; needs glibc 2.{glibc}"


def make_kit(built: Path, kit: Path, sizes: Path) -> None:
    shutil.rmtree(kit, ignore_errors=True)
    (kit / "lib").mkdir(parents=True)
    libraries: set[Path] = set()
    for name in PROGRAMS:
        shutil.copy(built / name, kit)
        libraries |= libraries_of(built / name)
    for library in libraries:
        shutil.copy(library, kit / "lib")
    for name in ["run", "checks", "features.toml", "README.md"]:
        shutil.copy(HERE / name, kit)
    shutil.copy(sizes, kit / "sizes")
    add_licences(kit / "licences", libraries)
    description = describe(kit)
    (kit / "VERSION").write_text(description + "\n")
    size = sum(path.stat().st_size for path in kit.rglob("*") if path.is_file())
    if size > MAX_BYTES:
        shutil.rmtree(kit)
        raise SystemExit(
            f"The kit would take {size >> 20} MiB, and the limit is 50. Name fewer GPUs."
        )
    print(f"{description}.\n{kit} takes {size / 2**20:.1f} MiB. Copy it to a machine with a GPU.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("built", type=Path, help="the folder of the built programs")
    parser.add_argument("kit", type=Path, help="the folder to make; any earlier one is removed")
    parser.add_argument("--sizes", type=Path, default=HERE / "sizes", help="the checks' sizes")
    arguments = parser.parse_args()
    make_kit(arguments.built, arguments.kit, arguments.sizes)
