"""How long `annpc app` takes to redraw its picture after a choice, in a real browser."""

import json
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

from annpc.datasets.site_simulator import simulate_site
from annpc.schema import COLUMNS, SIGNALS
from tests.support.app import running_app

from .common import data_folder, markdown

#: Units that change the picture, each of which is chosen in turn.
UNITS = ("km/h", "m/s", "mph", "m/s", "knots")


def _seconds(files: list[Path]) -> list[str]:
    """Return the time until the first picture, and the median and the longest from a choice to the next."""
    with TemporaryDirectory() as folder, running_app(folder) as url, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_default_timeout(300_000)
        page.goto(url)
        with page.expect_navigation():
            page.get_by_label("SCADA exports").set_input_files(files)
        start = time.perf_counter()
        page.get_by_role("link", name="2. Check").click()
        page.wait_for_selector(".main-svg")
        first = time.perf_counter() - start

        times = []
        for unit in UNITS:
            page.evaluate("document.querySelector('.figure').classList.add('old')")
            start = time.perf_counter()
            page.get_by_label("Unit of the wind speed").select_option(json.dumps(unit))
            page.wait_for_selector(".figure:not(.old) .point")
            times.append(time.perf_counter() - start)
    return [f"{seconds:.1f}" for seconds in (first, np.median(times), max(times))]


def redrawing() -> str:
    if not shutil.which("chromium"):
        raise FileNotFoundError("Chromium is not installed.")
    with TemporaryDirectory() as folder:
        export = Path(folder, "export.csv")
        simulate_site(10, 365).filter(COLUMNS).round(dict.fromkeys(SIGNALS, 3)).to_csv(export, index=False)
        rows = [["a year of ten turbines, in one CSV file", *_seconds([export])]]
    rows.append(
        ["the operator's five workbooks and two logs", *_seconds(sorted((data_folder() / "operator").rglob("*.*")))]
    )
    return markdown(["seconds", "the first picture", "after a choice, median", "the longest"], rows)
