"""Predicting, training on many rows, and reading."""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import annpc

from .common import markdown, quickest, tables, verdict, watched
from .peers import fit_lightgbm

_TRAIN = """
import re, sys, time, annpc
year = annpc.datasets.simulate_scada(10)
annpc.make_model(sys.argv[1]).fit(year, year.power)
data = annpc.datasets.simulate_scada(int(sys.argv[2]) / 144)
start = time.perf_counter()
annpc.make_model(sys.argv[1]).fit(data, data.power)
peak = re.search("VmHWM:.*?([0-9]+)", open("/proc/self/status").read())  # getrusage would count the parent's
print(time.perf_counter() - start, int(peak[1]) * 1024 / 1e9)
"""


def predicting() -> str:
    rows = []
    for table, (data, turbine) in tables().items():
        training, million = data[~data["test_blocked"]], data.sample(10**6, replace=True, random_state=0)
        model = annpc.make_model("multistage-plus", turbine=turbine).fit(training, training["power"])
        ours, theirs = quickest(2, partial(model.predict, million), partial(fit_lightgbm(training, "blocked"), million))
        rows.append((table, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}", verdict(theirs / ours >= 5)))
    return markdown(["table", "`multistage-plus` [s]", "LightGBM [s]", "times as fast", "≥ 5"], rows)


def scale() -> str:
    rows = []
    for name in ("multistage-plus", "multistage"):
        runs = (watched([sys.executable, "-c", _TRAIN, name, str(count)])[0] for count in (500_000, 5_000_000))
        (small, _), (large, memory) = (map(float, output.split()) for output in runs)
        met = verdict(large <= 10 * small and memory < 3)
        rows.append((f"`{name}`", f"{small:.1f}", f"{large:.1f}", f"{large / small:.1f}", f"{memory:.2f}", met))
    return markdown(["model", "500,000 rows [s]", "5 million [s]", "ratio", "peak [GB]", "≤ 10, < 3 GB"], rows)


def reading() -> str:
    signals = annpc.datasets.simulate_scada().drop(columns=["true_power", "turbine_id"])
    others = np.random.default_rng(0).normal(50, 20, (len(signals), 300 - signals.shape[1])).round(4)
    year = pd.concat([signals, pd.DataFrame(others).add_prefix("Bearing temperature ")], axis=1)
    lines = year.drop(columns="time").round(4).to_csv(index=False).splitlines()
    rows = []
    with TemporaryDirectory() as folder:
        for style, pattern in (("ISO", "%Y-%m-%d %H:%M:%S"), ("day-first", "%d/%m/%Y %H:%M")):
            one, ten = Path(folder, "one.csv"), Path(folder, "ten.csv")
            for path, years in ((one, 1), (ten, 10)):
                stamps = pd.date_range("2010", periods=years * len(year), freq="10min").strftime(pattern)
                with path.open("w") as file:
                    file.write(f"Date and time,{lines[0]}\n")
                    file.writelines(f"{t},{line}\n" for t, line in zip(stamps, years * lines[1:], strict=True))
            works = partial(annpc.read_scada, one), partial(pd.read_csv, one), partial(annpc.read_scada, ten)
            ours, theirs, tenfold = quickest(3, *works)
            figures = (f"{value:.2f}" for value in (ours, theirs, ours / theirs, tenfold / ours))
            rows.append((style, *figures, verdict(ours <= 2 * theirs and tenfold <= 12 * ours)))
    return markdown(["dates", "`read_scada` [s]", "`read_csv` [s]", "ratio", "ten years / one", "≤ 2, ≤ 12"], rows)
