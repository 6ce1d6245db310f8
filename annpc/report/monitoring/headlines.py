"""The key numbers and sentences at the top of the owner's report, and the summary that `annpc monitor` prints."""

import pandas as pd

from annpc.analysis.availability import CONTRACTUAL
from annpc.analysis.findings.words import describe_dates, describe_finding, part_name
from annpc.analysis.losses.daily import LOSSES, potential
from annpc.analysis.owners_report import OwnersReport
from annpc.analysis.waterfall import BUDGET
from annpc.output.phrases import count_of, date_range, list_turbines
from annpc.report.losses import describe_anemometer_checks, describe_losses
from annpc.report.monitoring.money import describe_cost, format_value
from annpc.report.page import Tile
from annpc.site.sensor_events import LAPSE_UNIT

#: MWh. A smaller loss is given with a decimal.
MIN_LOSS_WITHOUT_DECIMAL = 1000

ONE_MODEL_CAVEAT = (
    "One model serves all turbines, so events show only changes within this period, and running performance "
    "includes lasting differences between the turbines. annpc fleet trains a model for each."
)
#: For each `sensor` of a sensor event, the signal that was wrong.
_SIGNAL_NAMES = {"anemometer": "The anemometer", "direction": "The direction signal", "vane": "The mean yaw error"}


def tiles(report: OwnersReport) -> list[Tile]:
    """Return the key numbers: energy produced and lost, availability, and data coverage."""
    sums = report.site_summary.sums
    by_contract = f"{_format_share(sums[CONTRACTUAL])} by contract" if CONTRACTUAL in sums else ""
    return [
        _produced_tile(report),
        _lost_tile(report),
        Tile("Availability by time", _format_share(sums["time_availability"]), by_contract),
        Tile("Availability by energy", _format_share(sums["energy_availability"])),
        Tile("Data coverage", _format_share(report.site_summary.coverage)),
    ]


def _produced_tile(report: OwnersReport) -> Tile:
    produced_mwh = report.site_summary.sums["produced_mwh"]
    first_step = report.waterfall[0]
    has_budget = first_step.name == BUDGET and first_step.mwh
    remark = f"{produced_mwh / first_step.mwh:.1%} of the budget" if has_budget else ""
    return Tile("Energy produced", f"{produced_mwh:z,.0f} MWh", remark)


def _lost_tile(report: OwnersReport) -> Tile:
    lost_mwh = report.site_summary.sums[LOSSES].sum()
    potential_mwh = potential(report.site_summary.sums)
    remark = f"{lost_mwh / potential_mwh:z.1%} of the potential" if potential_mwh > 0 else ""
    if report.price:
        remark += f", worth {format_value(lost_mwh, report.price)}"
    decimals = 1 if lost_mwh < MIN_LOSS_WITHOUT_DECIMAL else 0
    return Tile("Energy lost", f"{lost_mwh:z,.{decimals}f} MWh", remark)


def _format_share(value: float) -> str:
    return "unknown" if pd.isna(value) else f"{value:.2%}"


def printed_summary(report: OwnersReport) -> list[str]:
    """Return the lines that a command prints."""
    site_summary = report.site_summary
    lines = describe_losses(site_summary)
    lines[0] = f"{date_range(*site_summary.period)}. {lines[0]}"
    lines.append(describe_lasting_losses(report.monitoring.events))
    lines += _describe_sensor_faults(report.monitoring.sensor_events)
    lines.append(describe_anemometer_checks(site_summary))
    lines += borrowed_curves(report)
    if site_summary.one_model:
        lines.append(ONE_MODEL_CAVEAT)
    if report.findings:
        lines += ["", "What to look at first:", *_list_findings(report), ""]
    return lines


def _list_findings(report: OwnersReport) -> list[str]:
    lines = []
    for rank, finding in enumerate(report.findings, start=1):
        title = describe_finding(finding, report.site_summary.turbine_count).title
        cost = describe_cost(finding.lost_mwh, report.price)
        lines.append(f"  {rank}. {title} ({describe_dates(finding, report.site_summary.clock)}): {cost}.")
    return lines


def describe_lasting_losses(events: pd.DataFrame) -> str:
    if events.empty:
        return "No lasting loss while running."
    text = (
        f"{count_of(len(events), 'lasting loss')} while running took {events['lost_mwh'].sum():z,.1f} MWh in this "
        "period. That is measured from the level before, and against any neighbours, so it can differ from the running "
        "performance, which is measured from the model."
    )
    confirmed = events["confirmed"].sum()
    if confirmed:
        text += f" The neighbours' power confirms {confirmed:.0f}."
    return text


def _describe_sensor_faults(sensor_events: pd.DataFrame) -> list[str]:
    """Describe the largest event of each kind of sensor, by its size."""
    lines = []
    for (sensor, unit), events in sensor_events.groupby(["sensor", "unit"]):
        largest = events.loc[events["size"].abs().idxmax()]
        of_turbine = f" of {largest['turbine_id']}" if largest["turbine_id"] else ""
        if unit == LAPSE_UNIT:
            fault = f"The learnt effect of the {part_name(sensor)}{of_turbine} did not hold"
        else:
            fault = f"{_SIGNAL_NAMES[sensor]}{of_turbine} was off by {largest['size']:+.1f}{unit}"
        line = f"{fault} from {largest['start']:%Y-%m-%d} to {largest['end']:%Y-%m-%d}."
        if len(events) > 1:
            line += f" That is the largest of {len(events)} such spells."
        lines.append(line)
    return lines


def sensors_to_check(sensor_events: pd.DataFrame, turbine_count: int) -> list[str]:
    """Return a sentence that lists the faulty sensors, or none if there are none."""
    parts = []
    for sensor, names in sensor_events.groupby("sensor")["turbine_id"]:
        of_turbines = f" of {list_turbines(names.unique())}" if turbine_count > 1 else ""
        parts.append(f"the {part_name(sensor)}{of_turbines}")
    return [f"Sensors to check: {'; '.join(parts)}."] if parts else []


def windiness(report: OwnersReport) -> list[str]:
    percent = report.site_summary.windiness_percent
    if pd.isna(percent):
        return []
    return [
        f"The wind was worth {percent:.0f}% of the energy that is usual for these days, by the outside wind's years."
    ]


def borrowed_curves(report: OwnersReport) -> list[str]:
    """Return a sentence on the turbines that are judged by a borrowed curve, or none if there are none."""
    names = [name for name, turbine in report.site_summary.losses.items() if turbine.borrowed_curve]
    if not names:
        return []
    return [
        f"The curve of {list_turbines(names)} is borrowed from a like turbine, and adapted to its own rows. A loss "
        "that lasts through those rows cannot show."
    ]


def without_temperature(report: OwnersReport) -> list[str]:
    """Return a sentence on the turbines whose data has no temperature, or none if all have one."""
    losses = report.site_summary.losses
    lacking = [name for name, turbine in losses.items() if turbine.plot_data and turbine.plot_data.frost is None]
    if not lacking:
        return []
    for_turbines = "" if len(lacking) == len(losses) else f" for {list_turbines(lacking)}"
    return [f"The data has no temperature{for_turbines}, so icing cannot be told from other losses."]
