"""Opening a report in a browser."""

import shutil
from pathlib import Path


def visit(page, folder, open_sections=True):
    # Alone in a folder of its own, so that it can lean on no other file.
    Path("alone").mkdir(exist_ok=True)
    page.goto(Path(shutil.copy(Path(folder, "report.html"), "alone")).resolve().as_uri())
    if open_sections:
        page.get_by_role("button", name="Open all sections").click()
