"""Run the tutorial, put what each command prints into it, and take the manual's pictures. It needs Chromium."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # for tests/support

from annpc.datasets import load_la_haute_borne
from annpc.output.files import write_file
from tests.support.app import running_app

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs" / "tutorial.md"
REPORT = "monitoring/monitor.html"
#: The page of each picture, and the elements at its top and bottom.
PICTURES = {
    "data": ("data.html", "h2:text('Signals over time')", ".figure[data-time]"),
    "curve": ("run/report.html", "h2:text('The curve')", ".figure"),
    "effects": ("run/report.html", "h3:text('Air density')", "section:has(> h3:text('Wind direction'))"),
    "report": (REPORT, "h1", ".card:nth-of-type(2)"),
    "waterfall": (REPORT, "h2:text('Where the energy went')", "section > .frame"),
    "months": (REPORT, "h2:text('Turbines by month')", "section:has(> h3:text('Energy lost by month'))"),
    "years": ("long_term/farm_curve.html", "h2:text('Each year')", ".figure"),
    "uplift": ("uplift/uplift.html", "h2:text('Placebos')", ".figure"),
}
_MAX_LINES = 24
_APP_HEADERS = {
    "time": "Date_time",
    "turbine_id": "Turbine",
    "wind_speed": "Ws_avg",
    "power": "P_avg",
    "temperature": "Ot_avg",
}


def _with_its_output(example: re.Match[str]) -> str:
    lines = []
    for command in example[1].splitlines():
        program = [sys.executable, "-m", *shlex.split(command)]
        ended = subprocess.run(program, check=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        lines += ended.stdout.strip().splitlines()
    shown = [*lines[: _MAX_LINES - 6], "..."] if len(lines) > _MAX_LINES else lines
    return f"```sh\n{example[1]}```\n\n```text\n" + "\n".join(shown) + "\n```"


def _take_pictures() -> None:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1000, "height": 4000})
        for name, (path, first, last) in PICTURES.items():
            page.goto(Path(path).resolve().as_uri())
            page.wait_for_selector(".main-svg")
            top = page.locator(first).first.evaluate("each => each.getBoundingClientRect().top") - 12
            bottom = page.locator(last).first.evaluate("each => each.getBoundingClientRect().bottom") + 12
            picture = page.screenshot(clip={"x": 0, "y": top, "width": 1000, "height": bottom - top})
            write_file(ROOT / "docs" / "pictures" / f"{name}.png", picture)


def _take_picture_of_app() -> None:
    with running_app("my-site") as url, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1000, "height": 760})
        page.goto(url)
        # The export names no time zone, so that there is a doubt to show.
        rows = load_la_haute_borne().query("time < '2014-04-01 00:00Z'")
        export = rows.assign(time=rows["time"].dt.tz_localize(None))[list(_APP_HEADERS)].rename(columns=_APP_HEADERS)
        export.to_csv("export.csv", index=False)
        with page.expect_navigation():
            page.get_by_label("SCADA exports").set_input_files("export.csv")
        page.get_by_role("link", name="2. Check").click()
        page.wait_for_selector(".main-svg")
        write_file(ROOT / "docs" / "pictures" / "app.png", page.screenshot())


def main() -> None:
    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "configs", "configs")
        example = r"```sh\n([^`]*)```\n\n```text\n[^`]*```"
        write_file(TUTORIAL, re.sub(example, _with_its_output, TUTORIAL.read_text("utf-8")))
        _take_pictures()
        _take_picture_of_app()


if __name__ == "__main__":
    main()
