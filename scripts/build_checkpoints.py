"""Rebuild checkpoints/ and the README's figure from configs/demo.yaml."""

from pathlib import Path

import annpc
from annpc.output.files import write_file
from annpc.report.curves import scatter
from annpc.report.page import png

ROOT = Path(__file__).parents[1]


def main() -> None:
    for name in ("6plez", "iec-bins", "multistage", "multistage-plus"):
        run = annpc.train(ROOT / "configs" / "demo.yaml", model=name)
        run.model.save(ROOT / "checkpoints" / f"{name}.safetensors")
        print(f"{name}: MAE {run.test.mae:.1f} kW")
    write_file(ROOT / "docs" / "curve.png", png(scatter(run.data, run.model)))


if __name__ == "__main__":
    main()
