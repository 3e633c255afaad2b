"""Builds the manual as a site in build/site, with MkDocs. A broken link is an error.

The pages are copied to build/site-source in the repository's own layout, so their links stay as
they are. The gallery is made by running the examples with build/epigrid.
"""

import json
import re
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from posixpath import normpath

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCE = ROOT / "build/site-source"
PAGES = SOURCE / "pages"
KATEX = Path("/usr/share/javascript/katex")
EXAMPLE_ROW = re.compile(r"\| (.+) \| \[`(.+)`\]\(.+\) \| `(\w+)`")
# The figures that an analysis may save, by how well they stand for it.
ANALYSIS_FIGURES = ["force-of-infection", "phase-portrait", "elasticities", "*"]


def copy_pages() -> None:
    shutil.rmtree(SOURCE, ignore_errors=True)
    for folder in ["docs", "examples", "include"]:
        shutil.copytree(ROOT / folder, PAGES / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", HERE / "formulas.js"]:
        shutil.copy(file, PAGES)
    shutil.copy(ROOT / "LICENSE", PAGES / "LICENSE.md")
    readme = PAGES / "README.md"
    readme.write_text(readme.read_text().replace("](LICENSE)", "](LICENSE.md)"))
    shutil.copytree(KATEX, PAGES / "katex")
    (PAGES / "docs/python-reference.md").write_text(
        "# Python reference\n\nThis page is made from the docstrings. [Python](python.md) has an "
        "overview.\n\n::: epigrid\n"
    )


def figures_of(name: str, command: str, out: Path) -> tuple[list[Path], str]:
    """Runs an example, and returns its main figures and its answer."""
    line = [
        str(ROOT / "build/epigrid"),
        command,
        str(ROOT / f"examples/{name}.toml"),
        f"--out={out}",
    ]
    if command in ("analyze", "age"):
        subprocess.run(line, check=True, capture_output=True)
        found = (path for stem in ANALYSIS_FIGURES for path in sorted(out.glob(f"{stem}.svg")))
        return [next(found)], ""
    subprocess.run([*line, "--threads=1"], check=True, capture_output=True)
    report = (out / "report.html").read_text()
    names = re.findall(r'<figure data-file="(.+?)"', report)
    beside = [
        n
        for start in ("map-risk", "map-zones", "incidence", "post")
        for n in names
        if n.startswith(start)
    ]
    answer = re.findall(r'<p class="answer">(.*?)</p>', report)[0]
    return [out / "figures" / one for one in [names[0], *beside[:1]]], answer


def gallery_entry(line: str) -> str:
    """Returns what the gallery has for a line of examples/README.md."""
    if not (row := EXAMPLE_ROW.match(line)):
        return f"{line}\n\n" if line.startswith("## ") else ""
    question, name, command = row.groups()
    with tempfile.TemporaryDirectory() as scratch:
        figures, answer = figures_of(name, command, Path(scratch, "out"))
        files = [f"gallery/{name}-{figure.name}" for figure in figures]
        for figure, file in zip(figures, files):
            shutil.copy(figure, PAGES / "examples" / file)
    pictures = " ".join(
        f'<img src="../{file}" alt="A figure of the example {name}" width="49%">' for file in files
    )
    return (
        f"### {question}\n\n[`{name}.toml`]({name}.toml), with `epigrid {command}`. {answer}\n\n"
        f"{pictures}\n\n"
    )


def write_gallery() -> None:
    (PAGES / "examples/gallery").mkdir()
    lines = (ROOT / "examples/README.md").read_text().splitlines()
    with ThreadPoolExecutor(cpu_count()) as pool:
        entries = "".join(pool.map(gallery_entry, lines))
    (PAGES / "examples/gallery.md").write_text(
        "# Gallery\n\nEach [example](README.md), with the answer and the first figures of its "
        f"report. Most of their parameters are illustrative.\n\n{entries}"
    )


def navigation() -> list[object]:
    """Returns the sections of docs/README.md, each with the pages that it links to."""
    made = {
        "examples/README.md": "examples/gallery.md",
        "docs/python.md": "docs/python-reference.md",
    }
    sections: list[object] = [{"Home": "README.md"}, {"All pages": "docs/README.md"}]
    for section in (ROOT / "docs/README.md").read_text().split("\n## ")[1:]:
        links = [normpath(f"docs/{link}") for link in re.findall(r"\]\((.+?)\)", section)]
        pages = [page for link in links for page in (link, made.get(link)) if page]
        sections.append({section.split("\n")[0]: pages})
    return [*sections, {"Licence": "LICENSE.md"}]


def main() -> None:
    copy_pages()
    write_gallery()
    settings = (HERE / "mkdocs.yml").read_text()
    (SOURCE / "mkdocs.yml").write_text(f"{settings}nav: {json.dumps(navigation())}\n")
    subprocess.run(["mkdocs", "build"], cwd=SOURCE, check=True)


if __name__ == "__main__":
    main()
