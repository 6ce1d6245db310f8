"""Rebuild checkpoints/ from configs/demo.yaml."""

from pathlib import Path

import annpc

ROOT = Path(__file__).parents[1]


def main() -> None:
    for name in ("6plez", "iec-bins", "multistage", "multistage-plus"):
        run = annpc.train(ROOT / "configs" / "demo.yaml", model=name)
        run.model.save(ROOT / "checkpoints" / f"{name}.safetensors")
        print(f"{name}: MAE {run.test.mae:.1f} kW")


if __name__ == "__main__":
    main()
