"""The site that ./dev docs has built, in a browser."""

import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture
def page():
    handler = partial(SimpleHTTPRequestHandler, directory=ROOT / "build/site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, sync_playwright() as playwright:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(base_url=address)
        trouble = []
        page.on("pageerror", trouble.append)
        page.on("request", lambda r: r.url.startswith(address) or trouble.append(r.url))
        page.on("response", lambda r: r.ok or trouble.append(r.url))
        yield page
        server.shutdown()
    assert trouble == []


@pytest.mark.parametrize(
    ("term", "found"),
    [
        ("dispersal kernel", "jumps"),
        ("posterior predictive", "fitting"),
        ("density-dependent", "population"),
    ],
)
def test_a_search_finds_a_modellers_term(page, term, found):
    page.goto("/")
    page.get_by_placeholder("Search").press_sequentially(term, delay=30)
    expect(page.locator(f".md-search-result a[href*='/docs/{found}/']").first).to_be_attached()


def test_formulas_are_typeset(page):
    page.goto("/docs/model/")
    written = (ROOT / "docs/model.md").read_text().count("$$") // 2
    assert written > 0
    expect(page.locator(".katex-display")).to_have_count(written)


def test_the_gallery_has_a_picture_of_every_listed_example(page):
    page.goto("/examples/gallery/")
    listed = (ROOT / "examples/README.md").read_text().count(".toml) |")
    expect(page.locator("article h3")).to_have_count(listed)
    widths = page.locator("article img").evaluate_all("all => all.map(one => one.naturalWidth)")
    assert len(widths) >= listed and min(widths) > 0


def test_the_reference_has_the_docstrings(page):
    page.goto("/docs/python-reference/")
    expect(page.locator("article")).to_contain_text("Runs every policy's ensemble.")
    expect(page.locator("[id='epigrid.Result.to_xarray']")).to_be_attached()


@pytest.mark.parametrize("link", ["missing.md", "model.md#missing"])
def test_a_broken_link_fails_the_build(tmp_path, link):
    source = tmp_path / "build/site-source"
    shutil.copytree(ROOT / "build/site-source", source)
    (tmp_path / "host").symlink_to(ROOT / "host")
    with open(source / "pages/docs/jumps.md", "a") as text:
        text.write(f"\n[A link]({link})\n")
    command = [sys.executable, "-m", "mkdocs", "build"]
    done = subprocess.run(command, cwd=source, capture_output=True, text=True)
    assert done.returncode != 0 and f"'{link}'" in done.stderr
