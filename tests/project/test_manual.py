"""The manual's blocks run, they say what it quotes, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import tomllib
from PIL import Image

pytestmark = pytest.mark.long

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", "CONTRIBUTING.md", "examples/README.md"]
PAGES += [f"docs/{path.name}" for path in ROOT.glob("docs/*.md")]
EXAMPLES = {path.stem: tomllib.loads(path.read_text()) for path in ROOT.glob("examples/*.toml")}
# By their page and a pattern for their start: the blocks that another test takes from the page.
ELSEWHERE = {
    ("README.md", r"\./dev demo"): "packaging/wheel/test_from_source.py",
    ("docs/installing.md", "pip install --only"): "packaging/wheel/test_clean_root.py",
    ("docs/installing.md", "pip install git|cmake"): "packaging/wheel/test_from_source.py",
    ("docs/long-jobs.md", "#!/bin/bash|srun|epigrid merge"): "cluster/test_slurm.py",
    ("docs/gpu-kit.md", r"\./dev gpu-kit"): "packaging/gpu_kit/test_rehearsal.py",
    ("docs/cpp.md", "cmake_min|#include"): "packaging/test_installed.py",
    ("docs/r.md", ""): "host/r/test_r_package.py",
    ("CONTRIBUTING.md", ""): "project/test_layers.py",
    ("docs/walkthrough.md", "epigrid threshold|On an infinite"): "calibration/test_thresholds.py",
    ("docs/question.md", ""): "host/ensemble/test_outcomes.py",
    ("docs/decide.md", ""): "host/studies/optimize/test_optimize.py",
    ("docs/forecasting.md", ""): "host/studies/fit/test_forecast.py",
    ("docs/thresholds.md", ""): "host/studies/threshold/test_threshold.py",
}
# The example over which a page's TOML is laid, if it is not part of one.
UNDER = {"docs/analysis.md": "reservoir", "docs/age.md": "age", "docs/outcomes.md": "lockdown"}


def squeezed(text):
    return " ".join(text.split())


def blocks_of(page):
    """Each block's kind, the text before it, and its own."""
    parts = re.split(r"```(\w*)\n(.*?)```", (ROOT / page).read_text(), flags=re.S)
    return list(zip(parts[1::3], parts[::3], parts[2::3]))


def is_part(part, whole):
    if isinstance(whole, list) and isinstance(part, (dict, list)):
        parts = part if isinstance(part, list) else [part]
        return all(any(is_part(one, other) for other in whole) for one in parts)
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(key in whole and is_part(value, whole[key]) for key, value in part.items())
    return part == whole or isinstance(part, str) and whole == f"example:{part}"


def laid_over(part, whole):
    if not (isinstance(part, dict) and isinstance(whole, dict)):
        return part
    return whole | {key: laid_over(value, whole.get(key)) for key, value in part.items()}


def scenario_around(part, page):
    whole = EXAMPLES[UNDER.get(page, "seir")]
    if page == "docs/maps.md":
        whole = whole | {"lattice": {"map": "drawn.png"}}
    if page == "docs/age.md":
        part, whole = (
            {"age": part},
            {"age": {k: v for k, v in whole["age"].items() if k != "contact"}},
        )
    if page == "docs/outcomes.md":
        whole = laid_over({"parameters": {"death_cost": 1, "bed_cost": 0.01}}, whole)
    return laid_over(part, whole)


def give_the_readers_own_files():
    shutil.copy("small.toml", "big.toml")
    Image.fromarray(np.eye(12, dtype=np.uint8)).save("island.png")
    Image.fromarray(np.full((12, 12), 40, np.float32)).save("people.tif")
    Image.fromarray(np.where(np.eye(12)[..., None], [255, 0, 0], [46, 125, 50]).astype("u1")).save(
        "drawn.png"
    )
    for name in ["build", "examples"]:
        Path(name).symlink_to(ROOT / name)


def output_of(*command):
    variables = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "MPLBACKEND": "agg"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


@pytest.mark.parametrize("page", sorted(PAGES))
def test_a_pages_blocks_run(epigrid, page):
    if "on-ptx" in (ROOT / page).read_text() and not (ROOT / "build/epigrid-on-ptx").exists():
        pytest.skip("this build has no nvcc")
    give_the_readers_own_files()
    said, program, quoted_of_python = "", "", []
    for kind, before, block in blocks_of(page):
        saved_as = re.search(r"`(\w+[.](?:toml|csv))`[^`]*:\s*$", before)
        if kind == "toml" and not saved_as:
            part = tomllib.loads(block)
            if not any(is_part(part, example) for example in EXAMPLES.values()):
                is_whole = "model" in part and "lattice" in part
                Path("s.toml").write_text(
                    block if is_whole else tomli_w.dumps(scenario_around(part, page))
                )
                epigrid(
                    "age s.toml" if "age" in page else "run s.toml --out s --force --replicates 2"
                )
        elif any(page == own and re.match(start, block) for own, start in ELSEWHERE):
            continue
        elif kind in ("toml", "csv"):
            Path(saved_as[1]).write_text(block)
        elif kind == "sh":
            said = output_of("bash", "-ec", block)
        elif kind == "python":
            program += block
        elif kind == "text" and program:
            quoted_of_python.append(block)
        elif kind == "text":
            assert squeezed(block) in squeezed(said)
        else:
            assert kind == "diagram"
    if program:
        Path("page.py").write_text(program)
        said = squeezed(output_of(sys.executable, "page.py"))
        assert [block for block in quoted_of_python if squeezed(block) not in said] == []


@pytest.mark.parametrize(("place", "test"), ELSEWHERE.items())
def test_the_other_tests_read_their_pages(place, test):
    page, start = place
    assert any(re.match(start, block) for _, _, block in blocks_of(page))
    assert Path(page).name in (ROOT / "tests" / test).read_text()


def test_the_commands_and_flags_in_the_prose_exist(epigrid):
    text = "".join((ROOT / page).read_text() for page in PAGES)
    commands = set(re.findall(r"`epigrid ([a-z]+)", text))
    known = epigrid("--help") + "".join(epigrid(f"{command} --help") for command in commands)
    flags = set(re.findall(r"`(?:epigrid [^`]*?)?(--[a-z-]+)", text))
    assert len(commands) > 12 and len(flags) > 30
    of_others = {"--mpi"}
    assert flags - set(re.findall(r"--[a-z-]+", known)) == of_others
    jobs = set(re.findall(r"\./dev ([a-z-]+)", text))
    assert jobs == set(
        re.findall(r"^  ([a-z-]+)  ?+[a-z ]", (ROOT / "dev").read_text().split("TEXT")[1], re.M)
    )


def test_each_override_of_the_table_is_taken_by_an_example(epigrid):
    table = (ROOT / "docs/scenario.md").read_text().split("## Overrides")[1].split("## Limits")[0]
    np.save("districts.npy", np.arange(150 * 150).reshape(150, 150) % 3)
    names = ["paper", "culling", "old-or-young", "spring", "outbreak"]
    for name in names:
        shutil.copy(ROOT / f"examples/{name}.toml", ".")
    overrides = re.findall(r"`--set ([a-z]\S+)`", table)
    assert len(overrides) >= 10
    for override in overrides:
        tried = (epigrid.start(f"check {name}.toml --set {override}") for name in names)
        assert any(process.communicate() and process.returncode == 0 for process in tried), override


def test_each_example_is_listed_with_a_command_that_takes_it(epigrid):
    rows = re.findall(r"\[`(.+)`\]\(.*\) \| `(\w+)`", (ROOT / "examples/README.md").read_text())
    variants = {name for name in EXAMPLES if name.startswith("open-")} - {"open-sir"}
    variants |= {"culling", "two-doses", "lockdown"}
    assert sorted(name for name, _ in rows) == sorted(EXAMPLES.keys() - variants)
    for name, command in rows:
        needed = {"run": "lattice", "fit": "fit", "age": "age", "analyze": "model"}[command]
        assert needed in EXAMPLES[name]


@pytest.mark.parametrize(
    ("term", "page"),
    [
        ("dispersal kernel", "jumps"),
        ("posterior predictive", "fitting"),
        ("density-dependent", "population"),
        ("frequency-dependent", "population"),
        ("metapopulation", "population"),
        ("force of infection", "model"),
        ("common random numbers", "glossary"),
        ("sensitivity analysis", "sweeps"),
        ("erlang", "stages"),
    ],
)
def test_a_modellers_term_is_on_the_page_that_they_need(term, page):
    assert term in (ROOT / f"docs/{page}.md").read_text().lower()


def prose_of(page):
    return re.sub("```.*?```", "", (ROOT / page).read_text(), flags=re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_index_to_every_page():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
            target = (ROOT / page).parent / file if file else ROOT / page
            if not target.exists() or anchor and anchor not in anchors_of(target):
                broken.append((page, file, anchor))
    assert broken == []
    index = (ROOT / "docs/README.md").read_text()
    links = [os.path.relpath(page, "docs") for page in PAGES if page != "README.md"]
    assert [link for link in links if f"]({link})" not in index] == ["README.md"]
