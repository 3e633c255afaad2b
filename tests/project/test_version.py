"""The version stands in CMakeLists.txt's project() alone, and all else takes it from there.

The R package has a copy, since R reads a version only from the file DESCRIPTION.
"""

import importlib.metadata
import re
from pathlib import Path

import tomllib

ROOT = Path(__file__).resolve().parents[2]
VERSION = re.search(r"project\(epigrid VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
FOLDERS = [".ci", ".github", "analysis", "benchmarks", "cmake", "docs", "examples", "host"]
FOLDERS += ["include", "kernels", "packaging"]


def test_the_version_is_written_once():
    paths = [*ROOT.iterdir(), *(path for name in FOLDERS for path in (ROOT / name).rglob("*"))]
    pattern = re.compile(rb"(?<![\d.])%s(?![.]?\d)" % re.escape(VERSION).encode())
    found = [
        path.relative_to(ROOT)
        for path in paths
        if path.is_file() and path.name != ".git" and path.suffix != ".pyc"
        for _ in pattern.finditer(path.read_bytes())
    ]
    assert found == [Path("CMakeLists.txt"), Path("host/r/DESCRIPTION")]
    assert f"\nVersion: {VERSION}\n" in (ROOT / found[1]).read_text()


def test_the_metadata_has_no_version_that_could_go_stale():
    assert not re.search("^version:", (ROOT / "CITATION.cff").read_text(), re.M)
    assert "version" in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dynamic"]


def test_the_program_and_its_results_give_the_version(epigrid):
    assert epigrid("--version").startswith(f"epigrid {VERSION} (")
    epigrid("run small.toml --no-report --out out")
    assert epigrid.summary("out")["version"] == VERSION


def test_the_python_package_gives_the_version():
    assert importlib.import_module("epigrid").__version__ == VERSION
    assert importlib.metadata.version("epigrid") == VERSION
