"""The benchmark data, timing, and Markdown tables."""

import os
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np
import pandas as pd
import psutil

import annpc
from annpc.datasets.la_haute_borne import MM82
from annpc.models.splits import Method, split
from annpc.scada.time.sampling import seconds
from annpc.scada.weather import with_weather
from annpc.schema import CONDITIONS

Result = TypeVar("Result")


def data_folder() -> Path:
    if "ANNPC_DATA" not in os.environ:
        raise FileNotFoundError("ANNPC_DATA is not set.")
    return Path(os.environ["ANNPC_DATA"])


def tables() -> dict[str, tuple[pd.DataFrame, annpc.Turbine]]:
    """Return cleaned turbines with each split's test rows marked: those of `ANNPC_DATA`, or else two shipped ones."""
    if "ANNPC_DATA" not in os.environ:
        return {f"lhb_{name}": (_shipped_table(name), MM82) for name in ("R80711", "R80736")}
    paths = sorted((data_folder() / "benchmark").glob("*.parquet"))
    return {
        path.stem: (with_weather(pd.read_parquet(path)), annpc.Turbine(2050 if path.stem.startswith("lhb") else 100))
        for path in paths
    }


def _shipped_table(name: str) -> pd.DataFrame:
    rows = annpc.clean(annpc.datasets.load_la_haute_borne(name), MM82).query("flag == 'ok'")
    rows = rows.dropna(subset=rows.columns.intersection(CONDITIONS), ignore_index=True)
    return rows.assign(**{f"test_{method}": split(seconds(rows), method)[1] for method in get_args(Method)})


def timed(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def quickest(repeats: int, *works: Callable[[], object]) -> list[float]:
    """Time each piece of work by turns, and keep its best: other load on the machine only ever adds."""
    return list(np.min([[timed(work)[1] for work in works] for _ in range(repeats)], axis=0))


def watched(command: Sequence[str]) -> tuple[str, float, float]:
    """Run a command. Return its output, its seconds, and the peak memory [GB] of all its processes."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(True)]))
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"{command} failed")
        return process.stdout.read(), time.perf_counter() - start, peak / 1e9


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.log(values).mean()))


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
