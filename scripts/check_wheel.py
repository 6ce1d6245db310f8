"""Install annpc outside the checkout, from a built wheel and from a git URL, and run the demo and the app of each.

The dependencies are borrowed from the environment that runs this script.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parents[1]


def run(folder: Path, *arguments: str | Path) -> str:
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(requirement: str | Path, folder: Path) -> None:
    folder.mkdir()
    run(folder, "-m", "pip", "install", "--quiet", "--no-deps", "--target", "site", requirement)
    package = Path(run(folder, "-c", "import annpc; print(annpc.__file__)").strip()).parent
    if not package.is_relative_to(folder):
        sys.exit(f"annpc was imported from {package}, not from the fresh installation.")
    run(folder, "-m", "annpc", "demo", "--out", "demo")
    for needed in (package / "py.typed", package / "datasets/data/NOTICE.md", folder / "demo/report.html"):
        if not needed.exists():
            sys.exit(f"{requirement} lacks {needed}.")
    check_app(folder)
    print(f"The demo and the app run from {requirement}.")


def check_app(folder: Path) -> None:
    """The app needs its templates, styles and scripts, none of which Python imports."""
    command = [sys.executable, "-m", "annpc", "app", "--no-browser"]
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as app:
        try:
            assert app.stdout
            url = app.stdout.readline().split()[-1]
            browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
            browser.open(url)
            page = browser.open(urljoin(url, "/example"), data=b"").read().decode()
            linked = re.findall(r'(?:src|href)="(/[^"]*[.](?:js|css))"', page)
            if "R80711" not in page or not all(browser.open(urljoin(url, path)).read() for path in linked):
                sys.exit("The app does not show its example.")
        finally:
            app.terminate()


def main() -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        run(scratch, "-m", "build", "--outdir", scratch, ROOT)
        check(next(scratch.glob("*.whl")), scratch / "wheel")
        check(f"git+{ROOT.as_uri()}", scratch / "git")


if __name__ == "__main__":
    main()
