"""Install annpc outside the checkout, from a built wheel and from a git URL, and run the demo of each.

The dependencies are borrowed from the environment that runs this script.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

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
    print(f"The demo runs from {requirement}.")


def main() -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        run(scratch, "-m", "build", "--outdir", scratch, ROOT)
        check(next(scratch.glob("*.whl")), scratch / "wheel")
        check(f"git+{ROOT.as_uri()}", scratch / "git")


if __name__ == "__main__":
    main()
