"""What neighbours tell of a turbine, on real farms with faults of known size."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import lightgbm
import numpy as np
import pandas as pd

import annpc
from annpc.analysis.site_losses import InProcess, clean_and_compare
from annpc.analysis.turbines import by_turbine, turbine_data
from annpc.cleaning.options import CleanOptions
from annpc.datasets.site_simulator import Fault, with_faults
from annpc.site.site import neighbour_models_of

from .common import data_folder, markdown

DAY = pd.Timedelta(days=1)
#: Spells of La Haute Borne that its own anemometers miss, with what a trial by the neighbours' power gave [MWh].
SPELLS = [
    ("iced, 2014-12-27 and 28", "2014-12-27", "2014-12-29", 60),
    ("iced, 2015-02-01", "2015-02-01", "2015-02-02", 36),
    ("no data, from 2015-02-27", "2015-02-27", "2015-03-06", 74),
]


@dataclass(frozen=True)
class Farm:
    name: str
    site: Any
    past: pd.DataFrame
    later: pd.DataFrame

    def trials(self, days: int) -> Iterator[tuple[str, pd.Timestamp, pd.Timestamp]]:
        """Yield each turbine with each of the spells that begin every other month."""
        for start in pd.date_range(
            self.later["time"].min() + 14 * DAY, self.later["time"].max() - days * DAY, freq="56D"
        ):
            for name in self.site:
                yield name, start, start + days * DAY


def farm(name: str, data: pd.DataFrame, cut: str) -> Farm:
    past = data[data["time"] < cut]
    return Farm(name, annpc.train_fleet(past, turbine={"rated_power": 2050}), past, data[data["time"] >= cut])


@cache
def la_haute_borne() -> Farm:
    return farm("La Haute Borne", annpc.datasets.load_la_haute_borne(), "2015-01-01")


@cache
def kelmarsh() -> Farm:
    return farm("Kelmarsh", pd.read_parquet(data_folder() / "farms/kelmarsh_2020.parquet"), "2020-07-01")


def errors_from_neighbours(farm: Farm) -> tuple[float, float]:
    """Return annpc's MAE and LightGBM's [kW], on the rows in which the turbine and a neighbour ran freely."""
    whole, cut = pd.concat([farm.past, farm.later]), farm.later["time"].min()
    rows = {name: each.drop_duplicates("time").set_index("time") for name, each in whole.groupby("turbine_id")}
    cleaned, neighbourhoods = clean_and_compare(turbine_data(farm.site, by_turbine(whole), CleanOptions()), InProcess())
    signals_of = {name: each.reference.load() for name, each in cleaned.items() if each.reference}
    errors = []
    for name, neighbourhood in neighbourhoods.items():
        power, others = signals_of[name]["power"].dropna(), [rows[other] for other in neighbourhood.neighbours]
        signals = [other[["power", "wind_speed", "wind_direction"]] for other in others]
        raw = (
            pd.concat([*signals, others[0].filter(["air_density", "wind_shear"])], axis=1)
            .reindex(power.index)
            .to_numpy()
        )
        early, options = power.index < cut, {"learning_rate": 0.05, "num_leaves": 63, "verbose": -1}
        peer = lightgbm.train(options, lightgbm.Dataset(raw[early], power[early]), 250).predict(raw)
        ours = neighbour_models_of(farm.site)[name].estimate(neighbourhood.signals(), power.index).power
        errors.append([np.abs(each - power)[~early & np.isfinite(ours)].mean() for each in (ours, peer)])
    return tuple(np.mean(errors, axis=0))


def outage_errors(farm: Farm) -> tuple[float, float]:
    """Take three days out eight times. Return the error of their sum, and of the worst."""
    data, names = farm.later, list(farm.site)
    starts = pd.date_range(data["time"].min() + 9 * DAY, data["time"].max() - 9 * DAY, periods=8).floor("D")
    spells = [(names[i % len(names)], start, start + 3 * DAY) for i, start in enumerate(starts)]
    before = annpc.monitor(farm.site, data).daily
    for name, start, end in spells:
        data = data[~((data["turbine_id"] == name) & data["time"].between(start, end, "left"))]
    after = annpc.monitor(farm.site, data).daily
    true, booked = (
        np.array(
            [
                days[(days["turbine_id"] == name) & days["date"].between(start, end, "left")][columns].sum().sum()
                for name, start, end in spells
            ]
        )
        for days, columns in (
            (before, ["actual_mwh", "stops_mwh", "curtailment_mwh", "unknown_mwh"]),
            (after, ["unknown_mwh"]),
        )
    )
    return booked.sum() / true.sum() - 1, max(booked / true - 1, key=abs)


def days_within(events: pd.DataFrame, name: str, start: pd.Timestamp, end: pd.Timestamp) -> float:
    own = events[events["turbine_id"] == name]
    return sum(max((min(each.end, end) - max(each.start, start)) / DAY, 0) for each in own.itertuples())


def right_causes(farm: Farm, kind: Any, size: float) -> list[bool]:
    """The right kind of event must cover half of the 60 days, and the wrong kind under a quarter."""
    right = []
    for name, start, end in farm.trials(60):
        result = annpc.monitor(farm.site, with_faults(farm.later, Fault(name, kind, start, end, size)))
        sensor = days_within(result.sensor_events.query("sensor == 'anemometer'"), name, start, end)
        losses, confirmed = (
            days_within(each, name, start, end) for each in (result.events, result.events.query("confirmed"))
        )
        right.append(confirmed >= 30 and sensor < 15 if kind == "loss" else sensor >= 30 and losses < 15)
    return right


def delays(farm: Farm) -> list[float]:
    found = []
    for name, start, end in farm.trials(60):
        events = annpc.monitor(farm.site, with_faults(farm.later, Fault(name, "loss", start, end, 5))).events
        alarms = events["detected"][(events["turbine_id"] == name) & (events["detected"] >= start)]
        found.append((alarms.min() - start) / DAY + 1 if len(alarms) else np.inf)
    return found


def north_steps(farm: Farm) -> list[bool]:
    """A step's size is what it adds to the turbine's own corrections."""

    def level(events: pd.DataFrame, name: str, time: pd.Timestamp) -> float:
        own = events[(events["turbine_id"] == name) & (events["sensor"] == "direction")]
        return own["size"][(own["start"] <= time) & (time < own["end"])].sum()

    found, untouched = [], annpc.monitor(farm.site, farm.later).sensor_events
    for i, (name, start, _) in enumerate(farm.trials(60)):
        size = (10, -10, 30)[i % 3]
        fault = Fault(name, "direction", start, "2100-01-01", size)
        events = annpc.monitor(farm.site, with_faults(farm.later, fault)).sensor_events
        before, after = (
            level(events, name, time) - level(untouched, name, time) for time in (start - 2 * DAY, start + 2 * DAY)
        )
        found.append(abs(before) < 3 and abs(after - size) < 3)
    return found


def _column(farm: Farm) -> list[str]:
    ours, peer = errors_from_neighbours(farm)
    untouched = annpc.monitor(farm.site, farm.later)
    sensors = untouched.sensor_events["sensor"].value_counts()
    counts = right_causes(farm, "loss", 8), right_causes(farm, "anemometer", 3), north_steps(farm)
    return [
        f"{ours / peer:.3f} ({ours:.1f} and {peer:.1f} kW)",
        "{:+.1%} (worst {:+.0%})".format(*outage_errors(farm)),
        *(f"{sum(each)} of {len(each)}" for each in counts),
        f"{np.median(delays(farm)):.0f}",
        str(len(untouched.events)),
        ", ".join(f"{count} {sensor}" for sensor, count in sensors.items()) or "none",
    ]


def booked_in_spells(site: Any) -> list[float]:
    daily = annpc.monitor(site, annpc.datasets.load_la_haute_borne()).daily
    days = [daily[daily["date"].between(start, end, "left")] for _, start, end, _ in SPELLS]
    return [each[["stops_mwh", "icing_mwh", "unknown_mwh"]].sum().sum() for each in days]


def site() -> str:
    farms = la_haute_borne(), kelmarsh()
    measures = [
        "power from neighbours: MAE over LightGBM's",
        "eight outages of three days with no row: error of the energy",
        "an 8% loss for 60 days is a confirmed loss",
        "an anemometer 3% high for 60 days is a sensor event",
        "a north step of 10° or 30° is found within 2 days and 3°",
        "a 5% loss: days to the alarm, median",
        "untouched: loss events",
        "untouched: sensor events",
    ]
    spells = [
        (spell[0], f"{booked:.0f}", spell[3])
        for spell, booked in zip(SPELLS, booked_in_spells(farms[0].site), strict=True)
    ]
    return "\n\n".join(
        [
            markdown(["", *(each.name for each in farms)], zip(measures, *map(_column, farms), strict=True)),
            markdown(["La Haute Borne", "booked or listed [MWh]", "a separate trial [MWh]"], spells),
        ]
    )
