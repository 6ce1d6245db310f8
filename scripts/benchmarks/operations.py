"""Monitoring and uplift, against changes of known size."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import annpc
from annpc.datasets.la_haute_borne import MM82, TURBINE_IDS
from annpc.datasets.simulator import TURBINE
from tests.support.known_changes import fit_on_clean_rows, scale_power

from .common import markdown

SEEDS = 20


def _simulated() -> Iterator[tuple[Any, pd.DataFrame, pd.Timestamp]]:
    for seed in range(SEEDS):
        model = fit_on_clean_rows(annpc.datasets.simulate_scada(seed=seed), TURBINE)
        year = annpc.datasets.simulate_scada(seed=1000 + seed, start="2021-01-01")
        yield model, year, pd.Timestamp("2021-02-01", tz="UTC") + pd.Timedelta(days=12 * seed)


def _delay(events: pd.DataFrame, start: pd.Timestamp) -> float:
    """Return the days until the first alarm after the start, counting the day of the alarm."""
    later = events["detected"][events["detected"] >= start]
    return (later.min() - start).days + 1 if len(later) else np.inf


def _delay_in_words(events: pd.DataFrame, start: pd.Timestamp) -> str:
    under_way = ((events["detected"] < start) & (events["end"] > start + pd.Timedelta(days=21))).any()
    return "in alarm already" if under_way else f"{_delay(events, start):.0f}"


def monitoring() -> str:
    delays, false, misses = [], [], []
    for model, year, start in _simulated():
        false.append(len(annpc.monitor(model, year).events))
        ailing = scale_power(year, start, 60, 0.97)
        events = annpc.monitor(model, ailing).events
        delays.append(_delay(events, start))
        during = events[(events["end"] >= start) & (events["start"] < start + pd.Timedelta(days=60))]
        misses.append(abs(during["lost_mwh"].sum() / ((year["power"] - ailing["power"]).sum() / 6000) - 1))
    found = np.mean(np.array(delays) <= 14)
    simulated = [
        ("a 3% loss is reported within 14 days", f"{found:.0%}"),
        ("days until it is, median", f"{np.median(delays):.0f}"),
        ("false events a healthy turbine-year", f"{np.mean(false):.2f}"),
        ("error of the event's lost energy, mean", f"{np.mean(misses):.1%}"),
        ("the same, worst run", f"{max(misses):.1%}"),
    ]
    return "\n\n".join([markdown(["simulated", "measured"], simulated), _real()])


def _real() -> str:
    farm = annpc.datasets.load_la_haute_borne()
    past, year = farm[farm["time"] < "2015"], farm[farm["time"] >= "2015"]
    starts, name = pd.date_range("2015-01-01", periods=6, freq="2MS", tz="UTC"), "R80736"
    model, data = fit_on_clean_rows(past[past["turbine_id"] == name], MM82), year[year["turbine_id"] == name]
    untouched, *ailing = (
        annpc.monitor(model, rows).events for rows in (data, *(scale_power(data, s, 61, 0.95) for s in starts))
    )
    delays = (_delay_in_words(events, start) for events, start in zip(ailing, starts, strict=True))
    rows = [("alone", *delays, len(untouched))]
    header = [name, *(f"loss from {start:%b}" for start in starts), "events in the untouched year"]
    return "Days until a 5% loss is reported:\n\n" + markdown(header, rows)


def uplift() -> str:
    errors, covered = [], []
    change = pd.Timestamp("2021-07-01", tz="UTC")
    periods = ("2021-01-01", change), (change, "2022-01-01")
    for model, year, _ in _simulated():
        errors.append(abs(annpc.uplift(model, scale_power(year, change, 365, 1.02), *periods).uplift_percent - 2))
        same = annpc.uplift(model, year, *periods)
        covered.append(same.low_percent <= 0 <= same.high_percent)
    rows = [
        ("simulated 2%: largest error [points]", f"{max(errors):.2f}"),
        ("no change: the interval covers zero", f"{np.mean(covered):.0%}"),
    ]
    weeks = list(pairwise(pd.date_range("2015-01-01", "2016-01-01", freq="7D")))
    for name in TURBINE_IDS:
        data = annpc.datasets.load_la_haute_borne(name)
        real = annpc.uplift(fit_on_clean_rows(data[data["time"] < "2015"], MM82), data, weeks[::2], weeks[1::2])
        interval = f"{real.low_percent:+.1f} to {real.high_percent:+.1f}%"
        rows.append((f"{name}, alternating weeks of 2015", interval))
    return markdown(["", "measured"], rows)
