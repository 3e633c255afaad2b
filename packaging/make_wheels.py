"""Makes the source distribution, and from that the manylinux wheels, all in dist/."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from licences import add_licences

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "wheel"
DIST = ROOT / "dist"
TOOLCHAIN = WORK / "toolchain"
DEBIAN_LIBRARIES = TOOLCHAIN / "lib/x86_64-linux-gnu"
PLATFORM = "manylinux_2_28_x86_64"
# nanobind has the stable ABI from 3.12 on, so that wheel serves all later versions.
PYTHONS = ["3.12", "3.11", "3.10", "3.9"]
# Other modules in the same process must not meet our copy of the C++ runtime.
LINK_FLAGS = "-static-libstdc++ -static-libgcc -Wl,--exclude-libs,ALL"


def run(*command: str | Path, **variables: str) -> None:
    subprocess.run(command, check=True, env={**os.environ, **variables}, stdout=sys.stderr)


def conda_environment(prefix: Path, *wanted: str) -> None:
    """It is made again when what is wanted changes."""
    stamp = prefix / "wanted.txt"
    text = "\n".join(Path(one).read_text() if one.endswith(".yml") else one for one in wanted)
    if stamp.exists() and stamp.read_text() == text:
        return
    shutil.rmtree(prefix, ignore_errors=True)
    channel = ["--override-channels", "--channel=conda-forge"]
    run("micromamba", "create", "--yes", "--quiet", f"--prefix={prefix}", *channel, *wanted)
    stamp.write_text(text)


def borrow_from_debian() -> None:
    """Spectra is only headers, and conda-forge's Highway needs too new a libgcc."""
    listing = ["dpkg", "--listfiles", "libspectra-dev", "libhwy-dev", "libhwy1"]
    for path in map(Path, subprocess.check_output(listing, text=True).split()):
        if path.is_file():
            target = TOOLCHAIN / path.relative_to("/usr")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target)


def unpacked_sdist() -> Path:
    run(sys.executable, "-m", "build", "--sdist", f"--outdir={DIST}", ROOT)
    (archive,) = DIST.glob("*.tar.gz")
    source = WORK / "source"
    with tempfile.TemporaryDirectory() as folder:
        run("tar", "--extract", "--strip-components=1", f"--file={archive}", "-C", folder)
        # Files that have not changed keep their times, and are not compiled again.
        run("rsync", "--recursive", "--checksum", "--delete", f"{folder}/", source)
    return source


def build_wheel(source: Path, version: str, out: Path) -> Path:
    python = WORK / f"python-{version}"
    conda_environment(python, f"python={version}", "pip")
    compiler = str(TOOLCHAIN / "bin/x86_64-conda-linux-gnu-g++")
    definitions = {
        "CMAKE_PREFIX_PATH": TOOLCHAIN,
        "CMAKE_IGNORE_PREFIX_PATH": "/usr",
        "hwy_DIR": DEBIAN_LIBRARIES / "cmake/hwy",
        "CMAKE_EXE_LINKER_FLAGS": LINK_FLAGS,
        "CMAKE_MODULE_LINKER_FLAGS": LINK_FLAGS,
        "EPIGRID_MPI": "OFF",
    }
    run(
        *(python / "bin/python", "-m", "pip", "wheel", "--no-deps", f"--wheel-dir={out}", source),
        f"--config-settings=build-dir={WORK / 'objects'}",
        *(f"--config-settings=cmake.define.{name}={value}" for name, value in definitions.items()),
        CXX=compiler,
        CUDAHOSTCXX=compiler,
        CMAKE_BUILD_PARALLEL_LEVEL=str(os.cpu_count()),
        PATH=f"{TOOLCHAIN / 'bin'}:{os.environ['PATH']}",
    )
    (wheel,) = out.glob("*.whl")
    return wheel


def repair(wheel: Path, out: Path) -> Path:
    """Copies in the libraries that it needs, and refuses if it asks more than the platform has."""
    run(
        *(sys.executable, "-m", "auditwheel", "repair", "--only-plat", f"--plat={PLATFORM}"),
        *(f"--wheel-dir={out}", wheel),
        AUDITWHEEL_LD_LIBRARY_PATH=f"{TOOLCHAIN / 'lib'}:{DEBIAN_LIBRARIES}",
        PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}",
    )
    (repaired,) = out.glob("*.whl")
    return repaired


def main() -> None:
    shutil.rmtree(DIST, ignore_errors=True)
    conda_environment(TOOLCHAIN, "--file", str(ROOT / "packaging/environment.yml"))
    borrow_from_debian()
    source = unpacked_sdist()
    for version in PYTHONS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            wheel = repair(build_wheel(source, version, folder / "built"), folder / "repaired")
            run(sys.executable, "-m", "wheel", "unpack", f"--dest={folder / 'open'}", wheel)
            (contents,) = (folder / "open").iterdir()
            add_licences(contents, TOOLCHAIN)
            run(sys.executable, "-m", "wheel", "pack", f"--dest-dir={DIST}", contents)


if __name__ == "__main__":
    main()
