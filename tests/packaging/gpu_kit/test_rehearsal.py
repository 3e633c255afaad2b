"""The GPU kit in a root that has only the C and C++ runtimes. `./dev rehearse` runs this."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
RUNTIMES = r"/\S*/(?:ld-linux\S*|lib(?:c|m|gcc_s|stdc\+\+|resolv)\.so\S*)"


@pytest.fixture
def root(tmp_path):
    """Makes a root with a kit at /moved kit, and gives a function that runs a command there."""

    def make(kit, with_shell):
        folder = tmp_path / "root"
        shutil.copytree(ROOT / "build" / kit, folder / "moved kit")
        programs = [folder / "moved kit/epigrid", *([shutil.which("busybox")] * with_shell)]
        listed = subprocess.run(["ldd", *programs], capture_output=True, text=True, check=False)
        for library in re.findall(RUNTIMES, listed.stdout):
            (folder / library[1:]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, folder / library[1:])
        for name in ["proc", *(["bin", "dev", "tmp"] * with_shell)]:
            (folder / name).mkdir()
        if with_shell:
            shutil.copy(shutil.which("busybox"), folder / "bin")
            subprocess.run(["chroot", folder, "/bin/busybox", "--install", "/bin"], check=True)
            subprocess.run(["mknod", "-m", "666", folder / "dev/null", "c", "1", "3"], check=True)

        def run(*command, status=0):
            # The loader finds a program's own folder through /proc, as any real system has it.
            entry = ["unshare", "--pid", "--fork", f"--root={folder}", "--mount-proc"]
            done = subprocess.run(
                ["env", "-i", "PATH=/usr/bin:/bin", *entry, *command],
                capture_output=True,
                text=True,
                check=False,
            )
            assert done.returncode == status, done.stdout + done.stderr
            return done.stdout

        return folder, run

    return make


@pytest.mark.parametrize("example", ["paper", "census"])
def test_the_kits_command_gives_the_bytes_of_the_ordinary_build(root, epigrid, example):
    folder, run = root("gpu-kit", with_shell=False)
    (folder / "s.toml").write_text(run("/moved kit/epigrid", "example", example))
    run("/moved kit/epigrid", "run", "s.toml", "--out", "out")
    shutil.copy(folder / "s.toml", "s.toml")
    epigrid("run s.toml --out out")
    assert epigrid.results(folder / "out") == epigrid.results("out")


def test_the_kit_has_code_for_an_h100_and_no_library_that_it_should_not():
    kit = ROOT / "build/gpu-kit"
    assert "for sm_90;" in (kit / "VERSION").read_text()
    assert not [path for path in kit.glob("lib/*") if re.search("jbig|mpi|cuda", path.name)]


def test_with_no_gpu_the_script_says_so_and_fails(root):
    _, run = root("gpu-kit", with_shell=True)
    assert "No GPU can be used: the driver" in run("/moved kit/run", "--out", "out", status=1)
    assert "SKIPPED" in run("/moved kit/device-tests")


def test_the_whole_script_passes_on_nvccs_code(root):
    _, run = root("gpu-rehearsal", with_shell=True)
    flags = re.search(r"^build/gpu-kit/run (.*?) +#", (ROOT / "docs/gpu-kit.md").read_text(), re.M)
    table = run("/moved kit/run", *flags[1].split())
    print(f"\n{table}")
    results = [line.split(" | ")[1] for line in table.splitlines()[2:]]
    assert results == ["passed"] * 20 + ["skipped"] * 5 + ["passed"] * 2
    assert "PTX executor" in table
