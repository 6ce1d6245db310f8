"""Measures the reading of real exports with no headers, and of long status logs."""

from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import annpc
from tests.support.nameless_exports import nameless_outcomes

from .common import data_folder, markdown, quickest


def nameless() -> str:
    """Count the real exports that are still read rightly when every header is replaced by c1, c2 and so on."""
    outcomes = pd.Series(nameless_outcomes(data_folder()))
    rows = []
    for outcome, files in outcomes.groupby(outcomes):
        names = ", ".join(f"`{name}`" for name in files.index)
        rows.append((outcome, len(files), names))
    return markdown(["wind speed, power and time", "files", "which"], rows[::-1])


def long_logs() -> str:
    """Compare the time of `monitor` with two logs of 200,000 events, which differ in their number of messages."""
    event_count = 200_000
    year = annpc.datasets.simulate_scada(seed=1, faults=True)
    model = annpc.train(year, model="iec-bins").model
    random = np.random.default_rng(0)
    start = year["time"].iloc[0] + pd.to_timedelta(np.sort(random.integers(365 * 86400, size=event_count)), "s")
    events = pd.DataFrame({"start": start, "end": start + pd.Timedelta(seconds=20), "status": "Stop"})
    texts = {
        messages: events.assign(message=[f"Alarm {each}" for each in random.integers(messages, size=event_count)])
        .to_csv(index=False)
        .encode()
        for messages in (30, 3000)
    }
    numbers = count()
    with TemporaryDirectory() as folder:

        def monitor(messages: int) -> None:
            path = Path(folder, f"log{next(numbers)}.csv")  # a new file, as annpc keeps those that it has read
            path.write_bytes(texts[messages])
            annpc.monitor(model, year, status_log=path)

        few, many = quickest(2, partial(monitor, 30), partial(monitor, 3000))
    return markdown(
        ["30 messages [s]", "3,000 messages [s]", "ratio"], [(f"{few:.1f}", f"{many:.1f}", f"{many / few:.2f}")]
    )
