"""A fleet's speed on two cores, and its memory."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import annpc

from .common import markdown, verdict, watched


def fleet() -> str:
    runs = {}
    with TemporaryDirectory() as folder:
        for count in (14, 140):
            with Path(folder, f"{count}.csv").open("w", newline="") as file:
                for seed in range(count):
                    year = annpc.datasets.simulate_scada(seed=seed, faults=True).drop(columns=["true_power", "fault"])
                    year = year.assign(turbine_id=f"T{seed}", time=year["time"].dt.tz_localize(None))
                    year.round(dict.fromkeys(year.select_dtypes(float), 4)).to_csv(file, index=False, header=not seed)
        for count, workers in ((14, 2), (140, 2), (140, 1)):
            arguments = [f"{folder}/{count}.csv", "--out", f"{folder}/{count}-{workers}", "--workers", str(workers)]
            runs[count, workers] = watched([sys.executable, "-m", "annpc", "fleet", *arguments])[1:]
    gain, growth = runs[140, 1][0] / runs[140, 2][0], runs[140, 2][1] / runs[14, 2][1]
    rate = 140 / (2 * runs[140, 2][0] / 3600)
    rows = [(*key, f"{seconds:.0f}", f"{memory:.2f}") for key, (seconds, memory) in runs.items()]
    return "\n\n".join(
        [
            markdown(["turbine-years", "workers", "time [s]", "peak memory of all processes [GB]"], rows),
            f"Two workers are {gain:.3f} times as fast as one (target 1.7: {verdict(gain >= 1.7)}). Ten times the "
            f"turbines take {growth:.2f} times the memory (target 1.3: {verdict(growth <= 1.3)}).",
            f"That is {rate:,.0f} turbine-years a core-hour. As an estimate, not a measurement, a year of 10,000 "
            f"turbines would need {10_000 / rate:.0f} core-hours.",
        ]
    )
