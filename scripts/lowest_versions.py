"""Print each dependency at the lowest version that pyproject.toml allows, as constraints for pip.

torch is left to constraints.txt, since its older releases come only with gigabytes of CUDA.
"""

import re
import tomllib
from pathlib import Path


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    for requirement in project["dependencies"]:
        if (floor := re.match(r"([\w-]+)>=([\d.]+)", requirement)) and floor[1] != "torch":
            print(f"{floor[1]}=={floor[2]}")


if __name__ == "__main__":
    main()
