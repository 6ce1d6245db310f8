"""The report in a few figures and sentences."""

import pandas as pd

from annpc.analysis.losses.daily import LOSSES
from annpc.analysis.owners_report import OwnersReport
from annpc.analysis.waterfall import BUDGET, potential
from annpc.report.monitoring.findings import cost, in_words, listed, when, worth
from annpc.report.page import Tile
from annpc.report.wording import books_in_words, counted, dates, limits_in_words

ONE_MODEL = (
    "One model serves all turbines, so events show only changes within this period, and running performance "
    "includes lasting differences between the turbines. annpc fleet trains a model for each."
)
_PARTS = {"anemometer": "anemometer", "direction": "north setting", "vane": "wind vane"}
_SENSORS = {"anemometer": "The anemometer", "direction": "The direction signal", "vane": "The mean yaw error"}


def tiles(report: OwnersReport) -> list[Tile]:
    sums, price, first = report.overview.sums, report.price, report.waterfall[0]
    produced, lost = sums["produced_mwh"], sums[LOSSES].sum()
    planned = f"{produced / first.mwh:.1%} of the budget" if first.name == BUDGET and first.mwh else ""
    share = f"{lost / potential(sums):z.1%} of the potential" if potential(sums) > 0 else ""
    return [
        Tile("Energy produced", f"{produced:z,.0f} MWh", planned),
        Tile(
            "Energy lost",
            f"{lost:z,.{int(lost < 1000)}f} MWh",
            f"{share}, worth {worth(lost, price)}" if price else share,
        ),
        Tile("Availability by time", _share(sums["time_availability"])),
        Tile("Availability by energy", _share(sums["energy_availability"])),
        Tile("Data coverage", _share(report.overview.coverage)),
    ]


def _share(value: float) -> str:
    return "unknown" if pd.isna(value) else f"{value:.2%}"


def printed(report: OwnersReport) -> list[str]:
    """Return what a command prints."""
    overview, count = report.overview, len(report.overview.losses)
    headline, *books = books_in_words(overview)
    lines = [f"{dates(*overview.period)}. {headline}", *books, lasting_losses(report.monitoring.events)]
    lines += [*sensor_faults(report.monitoring.sensor_events), limits_in_words(overview)]
    lines += [ONE_MODEL] if overview.one_model else []
    found = [
        f"  {place}. {in_words(each, count).what} ({when(each)}): {cost(each.lost_mwh, report.price)}."
        for place, each in enumerate(report.findings, start=1)
    ]
    return [*lines, "", "What to look at first:", *found, ""] if found else lines


def lasting_losses(events: pd.DataFrame) -> str:
    if events.empty:
        return "No lasting loss while running."
    confirmed = events["confirmed"].sum()
    return (
        f"{counted(len(events), 'lasting loss')} while running took {events['lost_mwh'].sum():z,.1f} MWh, which is "
        "part of these figures." + (f" The neighbours' power confirms {confirmed:.0f}." if confirmed else "")
    )


def sensor_faults(events: pd.DataFrame) -> list[str]:
    """Name the largest event of each sensor."""
    lines = []
    for sensor, spells in events.groupby("sensor"):
        worst = spells.loc[(spells["size"].abs() * (spells["end"] - spells["start"]).dt.total_seconds()).idxmax()]
        of = f" of {worst['turbine_id']}" if worst["turbine_id"] else ""
        more = f" That is the largest of {len(spells)} such spells." if len(spells) > 1 else ""
        lines.append(
            f"{_SENSORS[sensor]}{of} was off by {worst['size']:+.1f}{worst['unit']} "
            f"from {worst['start']:%Y-%m-%d} to {worst['end']:%Y-%m-%d}.{more}"
        )
    return lines


def sensors_to_check(events: pd.DataFrame, turbines: int) -> list[str]:
    faulty = [
        f"the {_PARTS[sensor]}" + (f" of {listed(names.unique())}" if turbines > 1 else "")
        for sensor, names in events.groupby("sensor")["turbine_id"]
    ]
    return [f"Sensors to check: {'; '.join(faulty)}."] if faulty else []


def without_temperature(report: OwnersReport) -> list[str]:
    losses = report.overview.losses
    lacking = [name for name, each in losses.items() if each.plot_data and each.plot_data.frost is None]
    if not lacking:
        return []
    whose = "" if len(lacking) == len(losses) else f" for {listed(lacking)}"
    return [f"The data has no temperature{whose}, so icing cannot be told from other losses."]
