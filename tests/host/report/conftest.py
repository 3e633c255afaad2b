"""A page in Chromium, which fails a test at any error and at any request beyond the report."""

import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture
def page():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        trouble = []
        page.on("pageerror", trouble.append)
        page.on("console", trouble.append)
        page.on(
            "request", lambda r: r.url.split("#")[0].endswith("report.html") or trouble.append(r)
        )
        yield page
        assert trouble == []
