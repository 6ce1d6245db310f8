"""Words that several pages share."""

import re
from collections.abc import Iterable

import pandas as pd

from annpc.analysis.losses.daily import AVAILABILITIES, CAUSES, LOSSES
from annpc.analysis.monitoring import SiteSummary
from annpc.errors import quoted

ANEMOMETER = (
    "A drifting or replaced anemometer looks exactly like a change in performance: 1% in wind speed is about "
    "2 to 3% in energy. Check the sensor before you act."
)


THINNED = "Crowds of points are thinned, and rare ones kept."


def dates(first: pd.Timestamp, last: pd.Timestamp) -> str:
    """Name the days from one time to another, both included."""
    return f"{first:%Y-%m-%d}" if first.date() == last.date() else f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def in_order(names: Iterable[str]) -> list[str]:
    """Sort as people count: T2 before T10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def by_turbine(table: pd.DataFrame) -> pd.DataFrame:
    places = {name: place for place, name in enumerate(in_order(table["turbine_id"].unique()))}
    return table.sort_values("turbine_id", key=lambda names: names.map(places), kind="stable")


def limits_in_words(overview: SiteSummary) -> str:
    """Say whose anemometers nothing checks, and the way out."""
    if not overview.unchecked:
        return (
            "Each turbine's anemometer is checked against its neighbours. A change that all of them share goes unseen."
        )
    if len(overview.hours) == 1:
        return f"One turbine alone cannot tell its faults from its sensors'. {ANEMOMETER} annpc fleet asks neighbours."
    return (
        f"No neighbours check {quoted(overview.unchecked)}. {ANEMOMETER} Train or retrain them with annpc fleet, on "
        "data of the same weeks: their neighbours will then confirm losses, find anemometer faults, and value time "
        "with no signal."
    )


def books_in_words(overview: SiteSummary, with_availability: bool = True) -> list[str]:
    """The losses with a cause come first. Running performance follows, and is never netted against them."""
    sums = overview.sums
    causes = ", ".join(f"{cause} {sums[f'{cause}_mwh']:z,.1f}" for cause in CAUSES)
    lines = [f"Produced {sums['produced_mwh']:z,.1f} MWh. Lost {sums[LOSSES].sum():z,.1f} MWh ({causes})."]
    if sums["unpriced_hours"] >= 0.05:
        lines[0] += (
            f" That leaves out {sums['unpriced_hours']:,.1f} hours of stops with no wind speed to value them by."
        )
    if with_availability and sums[AVAILABILITIES].notna().all():
        lines.append(
            f"Availability: {sums['time_availability']:.2%} by time, {sums['energy_availability']:.2%} by energy."
        )
    if sums["running_expected_mwh"] > 0:
        lines.append(_performance(sums, overview.noise_mwh.sum()))
    return [*lines, _coverage(sums)]


def _performance(sums: pd.Series, noise: float) -> str:
    gain = -sums["unexplained_mwh"]
    verdict = "within" if abs(gain) <= noise else "beyond"
    return (
        f"While running: {abs(gain):,.1f} MWh {'above' if gain > 0 else 'below'} the expected energy "
        f"({gain / sums['running_expected_mwh']:+z.1%}), which is {verdict} the noise of ±{noise:,.1f} MWh."
    )


def _coverage(sums: pd.Series) -> str:
    calendar = sums[["hours", "unknown_hours", "excluded_hours"]].sum()
    excluded = f" {sums['excluded_hours']:,.1f} hours are excluded." if sums["excluded_hours"] else ""
    if sums["unknown_hours"] < 0.05:
        return f"No time is unknown.{excluded}"
    hours = sums["unknown_hours"]
    text = f"Data is missing for {hours:,.1f} turbine-hours ({hours / calendar:.1%}), which count in no loss."
    if sums["unknown_mwh"]:
        text += f" Some {sums['unknown_mwh']:,.1f} MWh may have been produced while no power was recorded."
    if sums["unestimated_hours"] >= 0.05:
        text += f" For {sums['unestimated_hours']:,.1f} of these hours no estimate is possible."
    return text + excluded


def books_table(table: pd.DataFrame, *first: str) -> pd.DataFrame:
    """Return the columns of the books that a reader needs, after these."""
    shares = {f"{name}_percent": 100 * table[name] for name in AVAILABILITIES}
    shown = table[[*first, "produced_mwh", *LOSSES]].assign(**shares, running_gain_mwh=-table["unexplained_mwh"])
    return labelled(shown.assign(unknown_hours=table["unknown_hours"]))


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """Name the columns for a reader, with their units."""

    def label(name: str) -> str:
        units = name.replace("_mwh", " [MWh]").replace("_percent", " [%]").replace("_hours", " [h]")
        return units.removesuffix("_id").replace("_", " ")

    if "turbine_id" in table and len(table) and (table["turbine_id"] == "").all():
        table = table.drop(columns="turbine_id")
    return table.rename(columns=label)


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Round once, to the digits that a page will show."""
    sizes = table.select_dtypes(float).abs()
    return table.round({name: int(least < 100) for name, least in sizes[sizes > 0].min().items()})
