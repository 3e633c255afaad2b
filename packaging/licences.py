"""Gives an unpacked wheel the licences of all that it holds."""

from __future__ import annotations

import json
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

# Headers and static libraries, which leave no file of their own in the wheel.
COMPILED_IN = ["cli11", "eigen", "libboost-headers", "nlohmann_json", "tomlplusplus"]

DOCS = Path("/usr/share/doc")
COMMON_LICENCES = Path("/usr/share/common-licenses")

NOTICE = """\
epigrid is under the MIT licence, in LICENSE. This wheel also holds the works below. The folder of
the same name, beside this file, has the licence of each.

The shared libraries are in epigrid.libs, as conda-forge or Debian built them, and you may replace
them with your own builds. The source of each conda-forge package, with its patches, is named by the
recipe at https://github.com/conda-forge/NAME-feedstock. The sources of the works under the LGPL and
the MPL are also at https://www.mpfr.org, https://gmplib.org, https://eigen.tuxfamily.org and
https://spectralib.org.

This software is based in part on the work of the Independent JPEG Group.

"""

Package = dict[str, Any]


def packages_in(contents: Path, toolchain: Path) -> list[Package]:
    installed = [json.loads(path.read_text()) for path in toolchain.glob("conda-meta/*.json")]
    by_name = {package["name"]: package for package in installed}
    owners = {
        Path(file).name: package["name"] for package in installed for file in package["files"]
    }
    # auditwheel renames libpng16.so.16 to libpng16-1234abcd.so.16.
    libraries = [re.sub(r"-[0-9a-f]{8}", "", path.name) for path in contents.glob("*.libs/*")]
    libraries = [name for name in libraries if not name.startswith("libhwy.")]  # It is Debian's.
    if strangers := [name for name in libraries if name not in owners]:
        raise SystemExit(f"{strangers} did not come from the toolchain, so no licence is known")
    return [by_name[name] for name in sorted({*COMPILED_IN, *map(owners.__getitem__, libraries)})]


def cuda_licences() -> list[Path]:
    """NVIDIA's installers and its PyPI packages keep them in different places."""
    toolkit = Path(shutil.which("nvcc") or "").resolve().parents[1]
    return [*toolkit.glob("EULA.txt"), *toolkit.glob("dist-info/nvidia_cuda_runtime-*/licenses/*")]


def add_licences(contents: Path, toolchain: Path) -> None:
    nanobind = distribution("nanobind")
    works = [
        ("cuda-runtime", "NVIDIA's own", cuda_licences()),
        ("libhwy", "Apache-2.0", [DOCS / "libhwy1/copyright", COMMON_LICENCES / "Apache-2.0"]),
        ("spectra", "MPL-2.0", [DOCS / "libspectra-dev/copyright", COMMON_LICENCES / "MPL-2.0"]),
        (
            "nanobind",
            "BSD-3-Clause",
            [Path(file.locate()) for file in nanobind.files or [] if file.name == "LICENSE"],
        ),
        (
            "gcc-runtime",
            "GPL-3.0-only WITH GCC-exception-3.1",
            [COMMON_LICENCES / "GPL-3", *toolchain.glob("share/licenses/libstdc++/*")],
        ),
        ("robin-map", "MIT", [DOCS / "robin-map-dev/copyright"]),
    ]
    for package in packages_in(contents, toolchain):
        texts = Path(package["extracted_package_dir"], "info", "licenses").rglob("*")
        terms = f"{package['license']} (version {package['version']})"
        works.append((package["name"], terms, [path for path in texts if path.is_file()]))
    (folder,) = contents.glob("*.dist-info/licenses")
    for name, _, files in works:
        if not files:
            raise SystemExit(f"the licence of {name} was not found")
        (folder / name).mkdir()
        for file in files:
            shutil.copyfile(file, folder / name / file.name)
    rows = "".join(f"{name:18} {terms}\n" for name, terms, _ in sorted(works))
    (folder / "NOTICE").write_text(NOTICE + rows)
