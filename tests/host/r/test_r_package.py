"""The R package passes R CMD check, which runs its testthat tests, examples and vignette."""

import filecmp
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
PACKAGE = ROOT / "host/r"


@pytest.fixture
def r(epigrid):
    """Runs R's commands with a library of their own, and with the built program."""
    Path("library").mkdir()
    variables = {
        "EPIGRID_COMMAND": epigrid.program,
        "R_LIBS_USER": str(Path("library").resolve()),
        "R_PROFILE_USER": str(Path("profile.R").resolve()),
    }
    # R CMD check would otherwise ask CRAN for its list of packages.
    Path("profile.R").write_text("options(repos = character())\n")

    def run(*command, **more_variables):
        done = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | variables | more_variables
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.long
def test_r_cmd_check_finds_nothing_and_no_test_is_skipped(r):
    r("R", "CMD", "build", PACKAGE)
    (archive,) = Path().glob("epigrid_*.tar.gz")
    assert "\nStatus: OK" in (said := r("R", "CMD", "check", "--no-manual", archive)), said
    report = Path("epigrid.Rcheck/tests/testthat.Rout").read_text()
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS \d{3}", report), report
    vignette = Path("epigrid.Rcheck/epigrid/doc/epigrid.html").read_text()
    assert vignette.count("data:image/png") == 5
    assert "#&gt; Warning" not in vignette


def test_the_help_pages_are_those_of_the_source(r):
    shutil.copytree(PACKAGE, "copy", ignore=shutil.ignore_patterns("man", "NAMESPACE"))
    r("Rscript", "-e", 'roxygen2::roxygenise("copy")')
    names = {path.name for folder in (PACKAGE, Path("copy")) for path in folder.glob("man/*")}
    files = ["NAMESPACE", *(f"man/{name}" for name in names)]
    assert filecmp.cmpfiles(PACKAGE, "copy", files, shallow=False)[1:] == ([], []), "run ./dev r"


def test_the_manuals_page_runs(r):
    r("R", "CMD", "INSTALL", PACKAGE)
    blocks = re.findall(r"```(r|text)\n(.*?)```", (ROOT / "docs/r.md").read_text(), re.S)
    Path("page.R").write_text("".join(code for kind, code in blocks if kind == "r"))
    said = " ".join(
        r("Rscript", "-e", "options(warn = 2); source('page.R', print.eval = TRUE)").split()
    )
    quoted = [" ".join(text.split()) for kind, text in blocks if kind == "text"]
    assert quoted
    assert [text for text in quoted if text not in said] == []


def test_what_earlier_releases_stored_is_read_in_any_locale(r, epigrid):
    r("R", "CMD", "INSTALL", PACKAGE)
    fixtures = ROOT / "tests/fixtures"
    folders = sorted(path.parent for path in fixtures.rglob("summary.json"))
    assert len(folders) > 12
    script = """
        for (folder in commandArgs(TRUE)) cat(nrow(epigrid::epigrid_read(folder)[[1]]), "")
        name <- intToUtf8(c(83, 227, 111))
        overrides <- list(policy.ring.name = name)
        result <- epigrid::epigrid_run(epigrid::epigrid_example("town"), 1, overrides = overrides)
        cat(identical(result$replicates$policy[[2]], name), "")
        overrides <- list(policy.ring.name = "São")
        result <- epigrid::epigrid_run(epigrid::epigrid_example("town"), 1, overrides = overrides)
        cat(identical(result$replicates$policy[[2]], name))
    """
    Path("read.R").write_text(script, encoding="utf-8")
    first_tables = ["replicates", "sweep", "posterior", "candidates", "levels"]
    rows = [
        next(len(epigrid.rows(p)) for name in first_tables if (p := one / f"{name}.csv").exists())
        for one in folders
    ]
    for locale in ["C", "C.UTF-8"]:
        said = r("Rscript", "read.R", *folders, LC_ALL=locale)
        assert said.split() == [*map(str, rows), "TRUE", "TRUE"]
