"""The benchmarks of monitoring and uplift: how well each finds a change in power of known size."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

import annpc
from annpc.datasets.la_haute_borne import MM82, TURBINE_IDS
from annpc.datasets.simulator import TURBINE
from annpc.models.base import PowerCurveModel
from tests.support.known_changes import fit_on_clean_rows, scale_power

from .common import markdown

#: Simulated turbines, each with weather of its own.
SEEDS = 20
#: The sum of 10-minute rows of power [kW], over this, is energy [MWh].
KW_ROWS_PER_MWH = 6000
#: An alarm that began before a loss was put in, and lasts this long into it, hides the time to detection.
LONG_OVERLAP = pd.Timedelta(days=21)


def monitoring() -> str:
    return "\n\n".join([_simulated_monitoring(), _real_monitoring()])


def uplift() -> str:
    return markdown(["", "measured"], _simulated_uplift_rows() + _real_uplift_rows())


def _simulated_turbines() -> Iterator[tuple[PowerCurveModel, pd.DataFrame]]:
    """Yield for each seed a model trained on 2020, and a healthy 2021."""
    for seed in range(SEEDS):
        model = fit_on_clean_rows(annpc.datasets.simulate_scada(seed=seed), TURBINE)
        yield model, annpc.datasets.simulate_scada(seed=1000 + seed, start="2021-01-01")


def _days_to_alarm(events: pd.DataFrame, start: pd.Timestamp) -> float:
    """Return the days until the first alarm after the start, counting the day of the alarm."""
    alarms = events["detected"][events["detected"] >= start]
    return (alarms.min() - start).days + 1 if len(alarms) else np.inf


def _days_to_alarm_as_text(events: pd.DataFrame, start: pd.Timestamp) -> str:
    already_in_alarm = (events["detected"] < start) & (events["end"] > start + LONG_OVERLAP)
    return "in alarm already" if already_in_alarm.any() else f"{_days_to_alarm(events, start):.0f}"


def _simulated_monitoring() -> str:
    """Monitor each simulated year as it is, and with a 3% loss for 60 days, from a date that differs by seed."""
    loss_days = 60
    delays = []
    false_alarms = []
    energy_errors = []
    for seed, (model, healthy) in enumerate(_simulated_turbines()):
        false_alarms.append(len(annpc.monitor(model, healthy).events))

        start = pd.Timestamp("2021-02-01", tz="UTC") + pd.Timedelta(days=12 * seed)
        end = start + pd.Timedelta(days=loss_days)
        with_loss = scale_power(healthy, start, days=loss_days, factor=0.97)
        events = annpc.monitor(model, with_loss).events
        delays.append(_days_to_alarm(events, start))

        overlaps_loss = (events["end"] >= start) & (events["start"] < end)
        true_mwh = (healthy["power"] - with_loss["power"]).sum() / KW_ROWS_PER_MWH
        energy_errors.append(abs(events["lost_mwh"][overlaps_loss].sum() / true_mwh - 1))

    share_in_two_weeks = np.mean(np.array(delays) <= 14)
    rows = [
        ("a 3% loss is reported within 14 days", f"{share_in_two_weeks:.0%}"),
        ("days until it is, median", f"{np.median(delays):.0f}"),
        ("false events a healthy turbine-year", f"{np.mean(false_alarms):.2f}"),
        ("error of the event's lost energy, mean", f"{np.mean(energy_errors):.1%}"),
        ("the same, worst run", f"{max(energy_errors):.1%}"),
    ]
    return markdown(["simulated", "measured"], rows)


def _real_monitoring() -> str:
    """Monitor one La Haute Borne turbine's 2015 as it is, and with a 5% loss in each pair of months in turn."""
    name = "R80736"
    farm = annpc.datasets.load_la_haute_borne()
    data = farm[farm["turbine_id"] == name]
    model = fit_on_clean_rows(data[data["time"] < "2015"], MM82)
    year = data[data["time"] >= "2015"]

    starts = pd.date_range("2015-01-01", periods=6, freq="2MS", tz="UTC")
    delays = []
    for start in starts:
        events = annpc.monitor(model, scale_power(year, start, days=61, factor=0.95)).events
        delays.append(_days_to_alarm_as_text(events, start))
    untouched_events = annpc.monitor(model, year).events

    header = [name, *(f"loss from {start:%b}" for start in starts), "events in the untouched year"]
    row = ("alone", *delays, len(untouched_events))
    return "Days until a 5% loss is reported:\n\n" + markdown(header, [row])


def _simulated_uplift_rows() -> list[tuple[str, str]]:
    """Compare the halves of each simulated year, with a 2% gain in the second and without."""
    change = pd.Timestamp("2021-07-01", tz="UTC")
    before = ("2021-01-01", change)
    after = (change, "2022-01-01")
    errors = []
    covers_zero = []
    for model, healthy in _simulated_turbines():
        upgraded = scale_power(healthy, change, days=365, factor=1.02)
        errors.append(abs(annpc.uplift(model, upgraded, before, after).uplift_percent - 2))
        unchanged = annpc.uplift(model, healthy, before, after)
        covers_zero.append(unchanged.low_percent <= 0 <= unchanged.high_percent)
    return [
        ("simulated 2%: largest error [points]", f"{max(errors):.2f}"),
        ("no change: the interval covers zero", f"{np.mean(covers_zero):.0%}"),
    ]


def _real_uplift_rows() -> list[tuple[str, str]]:
    """Compare the odd and even weeks of 2015 at each La Haute Borne turbine, between which nothing changed."""
    weeks = list(pairwise(pd.date_range("2015-01-01", "2016-01-01", freq="7D")))
    rows = []
    for name in TURBINE_IDS:
        data = annpc.datasets.load_la_haute_borne(name)
        model = fit_on_clean_rows(data[data["time"] < "2015"], MM82)
        result = annpc.uplift(model, data, before=weeks[::2], after=weeks[1::2])
        rows.append((f"{name}, alternating weeks of 2015", f"{result.low_percent:+.1f} to {result.high_percent:+.1f}%"))
    return rows
