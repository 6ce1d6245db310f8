"""Measures speed and memory: of predicting, of whole commands, of training on many rows, and of reading.

Each public function returns a Markdown table. Times are compared within one run, since they depend on the machine.
"""

import compileall
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import annpc
from annpc.models.threads import THREAD_VARIABLES

from .common import data_folder, geometric_mean, markdown, quickest, tables, watched
from .peers import fit_lightgbm

_ANNPC = [sys.executable, "-m", "annpc"]

#: Trains the named model on so many simulated rows, and prints the seconds of the fit and the peak memory [GB].
_TRAINING_SCRIPT = """
import re, sys, time, annpc
name, rows = sys.argv[1], int(sys.argv[2])
warm_up = annpc.datasets.simulate_scada(days=10)
annpc.make_model(name).fit(warm_up, warm_up.power)  # so that the imports are not timed
data = annpc.datasets.simulate_scada(days=rows / 144)
start = time.perf_counter()
annpc.make_model(name).fit(data, data.power)
peak = re.search("VmHWM:.*?([0-9]+)", open("/proc/self/status").read())  # getrusage would count the parent's
print(time.perf_counter() - start, int(peak[1]) * 1024 / 1e9)
"""

#: What one would write in place of `annpc train`, for the Turkish export.
_BARE_SCRIPT = """
import sys, lightgbm, pandas
table = pandas.read_csv(sys.argv[1], encoding="gbk")
x, y = table.iloc[:, [2, 4]].to_numpy(), table.iloc[:, 1]
lightgbm.LGBMRegressor(n_estimators=300, learning_rate=0.03, num_leaves=63, verbose=-1).fit(x, y).predict(x)
"""

#: What one would write in place of `annpc fleet`. It takes the folder that holds `benchmarks`, and the farm's file.
_FLEET_SCRIPT = """
import sys, annpc
sys.path.insert(0, sys.argv[1])
from benchmarks.peers import fit_lightgbm
cleaned = annpc.clean(annpc.read_scada(sys.argv[2])).query("flag == 'ok'")
for _, rows in cleaned.groupby("turbine_id", observed=True):
    fit_lightgbm(rows, "blocked")
"""


def _turkish_export() -> str:
    return str((data_folder() / "exports" / "turkey_nordex_2018.csv").resolve())


def _compile_annpc() -> None:
    """Compile annpc's modules, as pip does on installing, and has done for the libraries it is compared with."""
    compileall.compile_dir(annpc.__path__[0], quiet=1)


def _default_environment() -> dict[str, str]:
    """Return this process's environment without any choice of a number of threads."""
    return {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}


def _run_at_once(commands: Sequence[Sequence[str]], environment: Mapping[str, str]) -> None:
    """Start the commands together in a new, empty folder, and wait for all of them."""
    with TemporaryDirectory() as folder:
        processes = [
            subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
            for command in commands
        ]
        error_outputs = [process.communicate()[1] for process in processes]
    for process, error_output in zip(processes, error_outputs, strict=True):
        if process.returncode:
            raise RuntimeError(f"{process.args!r} failed: {error_output.decode(errors='replace')}")


def predicting() -> str:
    """Compare the time to predict a million rows with LightGBM's."""
    rows = []
    ratios = []
    for table, (data, turbine) in tables().items():
        training = data[~data["test_blocked"]]
        million = data.sample(10**6, replace=True, random_state=0)
        model = annpc.make_model("multistage-plus", turbine=turbine).fit(training, training["power"])
        lightgbm_predict = fit_lightgbm(training, "blocked")
        ours, theirs = quickest(2, partial(model.predict, million), partial(lightgbm_predict, million))
        rows.append((table, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}"))
        ratios.append(theirs / ours)
    rows.append(("geometric mean", "", "", f"{geometric_mean(ratios):.1f}"))
    return markdown(["table", "`multistage-plus` [s]", "LightGBM [s]", "times as fast"], rows)


def commands() -> str:
    """Compare the time of whole commands, from the start of Python, with that of a bare script."""
    export = _turkish_export()
    command_lines = {
        "the bare script": [sys.executable, "-c", _BARE_SCRIPT, export],
        "`annpc train`": [*_ANNPC, "train", export, "--out", "run"],
        "`annpc predict`": [*_ANNPC, "predict", "run", export, "--out", "expected.csv"],
        "`annpc aep`": [*_ANNPC, "aep", "run", "--out", "energy"],
    }
    _compile_annpc()
    with TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        runs = [partial(run, line) for line in command_lines.values()]
        times = quickest(4, *runs)
    rows = []
    for name, seconds in zip(command_lines, times, strict=True):
        rows.append((name, f"{seconds:.1f}", f"{seconds / times[0]:.2f}"))
    return markdown(["", "time [s]", "over the bare script's"], rows)


def side_by_side() -> str:
    """Compare two `annpc train` at once, with no setting of threads, with the same under OMP_NUM_THREADS=1."""
    two_trainings = [[*_ANNPC, "train", _turkish_export(), "--out", out] for out in ("first", "second")]
    _compile_annpc()
    by_default, on_one_thread = quickest(
        3,
        partial(_run_at_once, two_trainings, _default_environment()),
        partial(_run_at_once, two_trainings, _default_environment() | {"OMP_NUM_THREADS": "1"}),
    )
    row = (f"{by_default:.1f}", f"{on_one_thread:.1f}", f"{by_default / on_one_thread:.2f}")
    return markdown(["with no setting [s]", "with `OMP_NUM_THREADS=1` [s]", "ratio"], [row])


def small_fleet() -> str:
    """Compare `annpc fleet --monitor` on a small farm with fitting LightGBM to each turbine's cleaned rows."""
    farm = (data_folder() / "farms" / "abruzzo_2021.parquet").resolve()
    cleaned = annpc.clean(annpc.read_scada(farm)).query("flag == 'ok'")
    turbines = [rows for _, rows in cleaned.groupby("turbine_id", observed=True)]

    def fit_each_turbine() -> None:
        for rows in turbines:
            fit_lightgbm(rows, "blocked")

    fleet_command = [*_ANNPC, "fleet", str(farm), "--out", "fleet", "--monitor"]
    script_command = [sys.executable, "-c", _FLEET_SCRIPT, str(Path(__file__).resolve().parents[1]), str(farm)]
    _compile_annpc()
    fleet, fits_alone, whole_script = quickest(
        2,
        partial(_run_at_once, [fleet_command], _default_environment()),  # in a new folder, or it would skip its work
        fit_each_turbine,
        partial(_run_at_once, [script_command], _default_environment()),
    )
    rows = [
        (f"`annpc fleet --monitor`, {len(turbines)} turbines", f"{fleet:.1f}", ""),
        ("LightGBM, the fits alone", f"{fits_alone:.1f}", f"{fleet / fits_alone:.2f}"),
        ("LightGBM, with imports, reading and cleaning", f"{whole_script:.1f}", f"{fleet / whole_script:.2f}"),
    ]
    return markdown(["", "time [s]", "`annpc fleet` over this"], rows)


def _time_and_memory_of_training(name: str, rows: int) -> tuple[float, float]:
    """Return the seconds of a fit on simulated rows, and the peak memory [GB] of a process that does only that."""
    output, _, _ = watched([sys.executable, "-c", _TRAINING_SCRIPT, name, str(rows)])
    seconds, gigabytes = output.split()
    return float(seconds), float(gigabytes)


def scale() -> str:
    """Show how the time of training grows from half a million to five million rows, and its peak memory."""
    rows = []
    for name in ("multistage-plus", "multistage"):
        small, _ = _time_and_memory_of_training(name, 500_000)
        large, memory = _time_and_memory_of_training(name, 5_000_000)
        rows.append((f"`{name}`", f"{small:.1f}", f"{large:.1f}", f"{large / small:.1f}", f"{memory:.2f}"))
    return markdown(["model", "500,000 rows [s]", "5 million [s]", "ratio", "peak [GB]"], rows)


def _wide_year() -> list[str]:
    """Return the lines, header first, of a CSV file with a simulated year in 300 columns, but for its time column."""
    signals = annpc.datasets.simulate_scada().drop(columns=["true_power", "turbine_id"])
    filler = np.random.default_rng(0).normal(50, 20, (len(signals), 300 - signals.shape[1])).round(4)
    year = pd.concat([signals, pd.DataFrame(filler).add_prefix("Bearing temperature ")], axis=1)
    return list(year.drop(columns="time").round(4).to_csv(index=False).splitlines())


def _write_export(path: Path, year_lines: list[str], years: int, date_format: str) -> None:
    """Write the year so many times over, with a time column in front."""
    header, *lines = year_lines
    stamps = pd.date_range("2010", periods=years * len(lines), freq="10min").strftime(date_format)
    with path.open("w") as file:
        file.write(f"Date and time,{header}\n")
        file.writelines(f"{stamp},{line}\n" for stamp, line in zip(stamps, years * lines, strict=True))


def reading() -> str:
    """Compare `read_scada` on a wide export with pandas' `read_csv`, and show how it grows from one year to ten."""
    year_lines = _wide_year()
    rows = []
    with TemporaryDirectory() as folder:
        one_year = Path(folder, "one.csv")
        ten_years = Path(folder, "ten.csv")
        for style, date_format in (("ISO", "%Y-%m-%d %H:%M:%S"), ("day-first", "%d/%m/%Y %H:%M")):
            _write_export(one_year, year_lines, years=1, date_format=date_format)
            _write_export(ten_years, year_lines, years=10, date_format=date_format)
            ours, theirs, ours_for_ten = quickest(
                3,
                partial(annpc.read_scada, one_year),
                partial(pd.read_csv, one_year),
                partial(annpc.read_scada, ten_years),
            )
            rows.append((style, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}", f"{ours_for_ten / ours:.2f}"))
    return markdown(["dates", "`read_scada` [s]", "`read_csv` [s]", "ratio", "ten years / one"], rows)
