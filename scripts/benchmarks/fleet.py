"""A fleet's speed on two cores, and its memory."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from annpc.datasets.site_simulator import simulate_site

from .common import markdown, watched

_SITE = 7  # turbines


def _write(path: Path, count: int) -> None:
    with path.open("w", newline="") as file:
        for seed in range(count // _SITE):
            year = simulate_site(_SITE, seed=seed, faults=True, prefix=f"S{seed}T").drop(
                columns=["true_power", "fault"]
            )
            year = year.assign(time=year["time"].dt.tz_localize(None))
            year.round(dict.fromkeys(year.select_dtypes(float), 4)).to_csv(file, index=False, header=not seed)


def fleet() -> str:
    runs: dict[tuple[int, int, int], tuple[float, float]] = {}
    with TemporaryDirectory() as folder:
        for count in (14, 140):
            _write(Path(folder, f"{count}.csv"), count)
        for count, workers, neighbours in ((14, 1, 5), (14, 2, 5), (140, 2, 5), (140, 2, 0)):
            arguments = [f"{folder}/{count}.csv", "--out", f"{folder}/{len(runs)}", "--workers", str(workers)]
            command = [sys.executable, "-m", "annpc", "fleet", *arguments, "--set", f"neighbours={neighbours}"]
            runs[count, workers, neighbours] = watched(command)[1:]
    (seconds, memory), small = runs[140, 2, 5], runs[14, 2, 5]
    rows = [(*key, f"{seconds:.0f}", f"{memory:.2f}") for key, (seconds, memory) in runs.items()]
    rate = 140 / (2 * seconds / 3600)
    return "\n\n".join(
        [
            markdown(["turbine-years", "workers", "neighbours", "time [s]", "peak memory of all processes [GB]"], rows),
            f"Neighbours take {seconds / runs[140, 2, 0][0]:.2f} times the time. Ten times the turbines take "
            f"{memory / small[1]:.2f} times the memory. Two workers are {runs[14, 1, 5][0] / small[0]:.2f} times "
            "as fast as one on the small fleet, where starting them counts most.",
            f"That is {rate:,.0f} turbine-years a core-hour.",
        ]
    )
