"""Predicting, training on many rows, and reading."""

import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import annpc

from .common import data_folder, geometric_mean, markdown, quickest, tables, watched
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


_BARE = """
import sys, lightgbm, pandas
table = pandas.read_csv(sys.argv[1], encoding="gbk")
x, y = table.iloc[:, [2, 4]].to_numpy(), table.iloc[:, 1]
lightgbm.LGBMRegressor(n_estimators=300, learning_rate=0.03, num_leaves=63, verbose=-1).fit(x, y).predict(x)
"""


def predicting() -> str:
    rows, ratios = [], []
    for table, (data, turbine) in tables().items():
        training, million = data[~data["test_blocked"]], data.sample(10**6, replace=True, random_state=0)
        model = annpc.make_model("multistage-plus", turbine=turbine).fit(training, training["power"])
        ours, theirs = quickest(2, partial(model.predict, million), partial(fit_lightgbm(training, "blocked"), million))
        rows.append((table, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}"))
        ratios.append(theirs / ours)
    rows.append(("geometric mean", "", "", f"{geometric_mean(ratios):.1f}"))
    return markdown(["table", "`multistage-plus` [s]", "LightGBM [s]", "times as fast"], rows)


def commands() -> str:
    export, program = str(data_folder() / "exports" / "turkey_nordex_2018.csv"), [sys.executable, "-m", "annpc"]
    lines = {
        "the bare script": [sys.executable, "-c", _BARE, export],
        "`annpc train`": [*program, "train", export, "--out", "run"],
        "`annpc predict`": [*program, "predict", "run", export, "--out", "expected.csv"],
        "`annpc aep`": [*program, "aep", "run", "--out", "energy"],
    }
    compileall.compile_dir(annpc.__path__[0], quiet=1)  # as pip does on installing, and did for the script's libraries
    with TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        times = quickest(4, *(partial(run, line) for line in lines.values()))
    rows = [(name, f"{each:.1f}", f"{each / times[0]:.2f}") for name, each in zip(lines, times, strict=True)]
    return markdown(["", "time [s]", "over the bare script's"], rows)


def scale() -> str:
    rows = []
    for name in ("multistage-plus", "multistage"):
        runs = (watched([sys.executable, "-c", _TRAIN, name, str(count)])[0] for count in (500_000, 5_000_000))
        (small, _), (large, memory) = (map(float, output.split()) for output in runs)
        rows.append((f"`{name}`", f"{small:.1f}", f"{large:.1f}", f"{large / small:.1f}", f"{memory:.2f}"))
    return markdown(["model", "500,000 rows [s]", "5 million [s]", "ratio", "peak [GB]"], rows)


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
            rows.append((style, *figures))
    return markdown(["dates", "`read_scada` [s]", "`read_csv` [s]", "ratio", "ten years / one"], rows)
