"""Sentences and a table on produced and lost energy, for the fleet's page and the owner's report."""

import pandas as pd

from annpc.analysis.availability import CONTRACTUAL
from annpc.analysis.losses.daily import AVAILABILITIES, CAUSES, LOSSES
from annpc.analysis.monitoring_result import SiteSummary
from annpc.errors import quoted
from annpc.output.phrases import list_turbines
from annpc.report.wording import ANEMOMETER_CAVEAT, label_columns

#: Hours. Fewer would be printed as 0.0, and are not mentioned.
MIN_MENTIONED_HOURS = 0.05


def describe_losses(site_summary: SiteSummary, with_availability: bool = True) -> list[str]:
    """Return sentences on the losses with a cause, availability, running performance and missing data.

    Running performance is stated apart, and is never netted against the losses.
    """
    sums = site_summary.sums
    lines = [_describe_energy(sums)]
    if with_availability and pd.notna(sums["time_availability"]):
        names = {"time_availability": "time", "energy_availability": "energy", CONTRACTUAL: "contract"}
        shares = [f"{share:.2%} by {names[name]}" for name, share in sums.filter(list(names)).dropna().items()]
        lines.append(f"Availability: {', '.join(shares)}.")
    if pd.isna(sums["energy_availability"]) and sums["actual_mwh"] > 0:
        lines.append("The availability by energy is left blank, as hours that cannot be valued could move it.")
    if sums["running_expected_mwh"] > 0:
        lines.append(_describe_running_performance(sums, site_summary.noise_mwh.sum()))
    if site_summary.missing:
        missing = list_turbines([turbine.name for turbine in site_summary.missing])
        lines.append(f"The export has no rows of {missing}, which these figures leave out.")
    if not site_summary.missing or sums["unknown_hours"] >= MIN_MENTIONED_HOURS:
        lines.append(_describe_missing_data(sums))
    return lines


def describe_anemometer_checks(site_summary: SiteSummary) -> str:
    """Return which turbines have no neighbours to check their anemometers, and what to do about it."""
    if not site_summary.unchecked:
        return "Each turbine's anemometer is checked against its neighbours. A change that all share is pinned on none."
    if len(site_summary.hours) == 1:
        return (
            f"One turbine alone cannot tell its faults from its sensors'. {ANEMOMETER_CAVEAT} "
            "annpc fleet asks neighbours."
        )
    return (
        f"No neighbours check {quoted(site_summary.unchecked)}. {ANEMOMETER_CAVEAT} Train or retrain them with annpc "
        "fleet, on data of the same weeks: their neighbours will then confirm losses, find anemometer faults, and "
        "value time with no signal."
    )


def losses_table(table: pd.DataFrame, *first_columns: str) -> pd.DataFrame:
    """Return these columns, then the energies, availabilities [%] and unknown hours, labelled for a reader."""
    shown = table[[*first_columns, "produced_mwh", *LOSSES]]
    percentages = {f"{name}_percent": 100 * table[name] for name in table.filter([*AVAILABILITIES, CONTRACTUAL])}
    shown = shown.assign(
        **percentages,
        running_gain_mwh=-table["unexplained_mwh"],
        unknown_hours=table["unknown_hours"],
    )
    return label_columns(shown)


def _describe_energy(sums: pd.Series) -> str:
    causes = ", ".join(f"{cause} {sums[f'{cause}_mwh']:z,.1f}" for cause in CAUSES)
    text = f"Produced {sums['produced_mwh']:z,.1f} MWh. Lost {sums[LOSSES].sum():z,.1f} MWh ({causes})."
    if sums["unpriced_hours"] >= MIN_MENTIONED_HOURS:
        text += f" That leaves out {sums['unpriced_hours']:,.1f} hours of stops with no wind speed to value them by."
    return text


def _describe_running_performance(sums: pd.Series, noise_mwh: float) -> str:
    gain_mwh = -sums["unexplained_mwh"]
    side = "above" if gain_mwh > 0 else "below"
    significance = "within" if abs(gain_mwh) <= noise_mwh else "beyond"
    return (
        f"While running: {abs(gain_mwh):,.1f} MWh {side} the expected energy "
        f"({gain_mwh / sums['running_expected_mwh']:+z.1%}), which is {significance} the noise of "
        f"±{noise_mwh:,.1f} MWh."
    )


def _describe_missing_data(sums: pd.Series) -> str:
    unknown_hours = sums["unknown_hours"]
    excluded = f" {sums['excluded_hours']:,.1f} hours are excluded." if sums["excluded_hours"] else ""
    if unknown_hours < MIN_MENTIONED_HOURS:
        return f"No time is unknown.{excluded}"
    calendar_hours = sums[["hours", "unknown_hours", "excluded_hours"]].sum()
    unknown_share = unknown_hours / calendar_hours
    text = f"Data is missing for {unknown_hours:,.1f} turbine-hours ({unknown_share:.1%}), which count in no loss."
    if sums["unknown_mwh"]:
        text += f" Some {sums['unknown_mwh']:,.1f} MWh may have been produced while no power was recorded."
    if sums["unestimated_hours"] >= MIN_MENTIONED_HOURS:
        text += f" For {sums['unestimated_hours']:,.1f} of these hours no estimate is possible."
    return text + excluded
