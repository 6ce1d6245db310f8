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

from annpc.output.files import write_file

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs" / "tutorial.md"
REPORT = "monitoring/monitor.html"
#: The page of each picture, and the elements at its top and bottom.
PICTURES = {
    "data": ("data.html", "h2:text('Signals over time')", ".figure[data-time]"),
    "curve": ("run/report.html", "h2:text('The curve')", ".figure"),
    "effects": ("run/report.html", "h3:text('Air density')", "section:has(> h3:text('Wind direction'))"),
    "report": (REPORT, "h1", ".card:nth-of-type(2)"),
    "waterfall": (REPORT, "h2:text('Where the energy went')", ".figure"),
    "months": (REPORT, "h2:text('Turbines by month')", "section:has(> h3:text('Energy lost by month'))"),
    "years": ("long_term/farm_curve.html", "h2:text('Each year')", ".figure"),
    "uplift": ("uplift/uplift.html", "h2:text('Placebos')", ".figure"),
}
_MAX_LINES = 24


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


def main() -> None:
    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "configs", "configs")
        example = r"```sh\n([^`]*)```\n\n```text\n[^`]*```"
        write_file(TUTORIAL, re.sub(example, _with_its_output, TUTORIAL.read_text("utf-8")))
        _take_pictures()


if __name__ == "__main__":
    main()
