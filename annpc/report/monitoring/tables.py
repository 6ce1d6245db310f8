"""The tables of the owner's report, with units in their headers. The workbook has all rows, the page the first few."""

from dataclasses import dataclass

import pandas as pd

from annpc.analysis.availability import CONTRACTUAL
from annpc.analysis.losses.daily import LOSSES
from annpc.analysis.owners_report import OwnersReport
from annpc.report.losses import losses_table
from annpc.report.wording import label_columns, sort_by_turbine


@dataclass(frozen=True)
class Tables:
    """Builds each table of one report."""

    report: OwnersReport

    def sheets(self) -> dict[str, pd.DataFrame]:
        """Return every table, by the name of its sheet in the workbook."""
        return {
            "Summary": self.summary(),
            "Findings": self.findings(),
            "Waterfall": self.waterfall(),
            "Turbines": self.turbines(),
            "Months": self.months(),
            "Stops": self.stops(),
            "Reasons": self.reasons(),
            "Lasting losses": self.events(),
            "Sensors": self.sensors(),
            "Unknown time": self.gaps(),
            "Hours": self.hours(),
            "Days": self.days(),
            "Categories": self.categories(),
            "Trends": self.trends(),
        }

    def summary(self) -> pd.DataFrame:
        """Return one row for the whole site."""
        site_summary = self.report.site_summary
        sums = site_summary.sums
        first_day, last_day = site_summary.period
        row = {
            "first_day": first_day,
            "last_day": last_day,
            "turbines": len(site_summary.losses),
            "produced_mwh": sums["produced_mwh"],
            "lost_mwh": sums[LOSSES].sum(),
            "time_availability_percent": 100 * sums["time_availability"],
            "energy_availability_percent": 100 * sums["energy_availability"],
            "data_coverage_percent": 100 * site_summary.coverage,
            "running_gain_mwh": -sums["unexplained_mwh"],
            "its_noise_mwh": site_summary.noise_mwh.sum(),
        }
        if CONTRACTUAL in sums:
            row[f"{CONTRACTUAL}_percent"] = 100 * sums[CONTRACTUAL]
        return self._with_value(label_columns(pd.DataFrame([row])))

    def findings(self) -> pd.DataFrame:
        """Return the findings, but for the sensor events, which have their own sheet."""
        is_listed = [not finding.is_sensor_event for finding in self.report.site_summary.findings]
        findings = self.report.monitoring.findings.loc[is_listed].drop(columns="kind")
        labels = {"turbines": "turbine_id", "title": "finding", "next_step": "check next"}
        return self._with_value(label_columns(findings.rename(columns=labels | self._time_labels)))

    def waterfall(self) -> pd.DataFrame:
        rows = [(step.name, step.mwh) for step in self.report.waterfall]
        table = pd.DataFrame(rows, columns=["step", "energy [MWh]"])
        return self._with_value(table, energy_column="energy [MWh]")

    def turbines(self) -> pd.DataFrame:
        """Return each turbine's totals, with the noise of its running gain in the column after that gain."""
        totals = sort_by_turbine(self.report.monitoring.totals)
        table = losses_table(totals, "turbine_id")
        noise_mwh = totals["turbine_id"].map(self.report.site_summary.noise_mwh)
        table.insert(table.columns.get_loc("running gain [MWh]") + 1, "its noise [±MWh]", noise_mwh)
        return table

    def trends(self) -> pd.DataFrame:
        """Return the turbines that have two years of rows."""
        labels = {"trend_percent": "trend [% a year]", "trend_noise_percent": "its noise [±% a year]"}
        trends = self.report.monitoring.totals[["turbine_id", *labels]].dropna()
        return label_columns(sort_by_turbine(trends)).set_axis(["turbine", *labels.values()], axis=1)

    def months(self) -> pd.DataFrame:
        months = sort_by_turbine(self.report.monitoring.monthly).rename(columns={"date": "month"})
        return losses_table(months, "turbine_id", "month")

    def days(self) -> pd.DataFrame:
        return losses_table(sort_by_turbine(self.report.monitoring.daily), "turbine_id", "date")

    def stops(self) -> pd.DataFrame:
        """Return the stops and curtailments, the costliest first."""
        stops = self.report.monitoring.stops.sort_values(["lost_mwh", "hours"], ascending=False)
        return self._with_value(label_columns(stops.rename(columns=self._time_labels)))

    def reasons(self) -> pd.DataFrame:
        """Return the stops and curtailments summed by the log's reason, the costliest first."""
        stops = self.report.monitoring.stops
        return self._summed_by("reason", stops.assign(reason=stops["reason"].fillna("").replace("", "not known")))

    def categories(self) -> pd.DataFrame:
        return self._summed_by("category", self.report.monitoring.stops)

    def _summed_by(self, column: str, stops: pd.DataFrame) -> pd.DataFrame:
        """A sum of energy is blank if none of its stops can be valued."""
        groups = stops.groupby(["cause", column])
        sums = groups["hours"].agg(spells="size", hours="sum").assign(lost_mwh=groups["lost_mwh"].sum(min_count=1))
        sums = sums.sort_values("lost_mwh", ascending=False, na_position="first").reset_index()
        return self._with_value(label_columns(sums))

    def events(self) -> pd.DataFrame:
        """Return the lasting losses, the costliest first."""
        events = self.report.monitoring.events.sort_values("lost_mwh", ascending=False)
        events = events.rename(columns={"start": "first day", "end": "last day"})
        return self._with_value(label_columns(events))

    def sensors(self) -> pd.DataFrame:
        sensor_events = sort_by_turbine(self.report.monitoring.sensor_events)
        return label_columns(sensor_events.rename(columns=self._time_labels))

    def gaps(self) -> pd.DataFrame:
        """Return the periods of unknown state, the longest first."""
        gaps = self.report.site_summary.gaps.sort_values("hours", ascending=False)
        return label_columns(gaps.rename(columns=self._time_labels))

    def hours(self) -> pd.DataFrame:
        """Return each turbine's hours in each state."""
        return label_columns(sort_by_turbine(self.report.site_summary.hours.reset_index()))

    @property
    def _time_labels(self) -> dict[str, str]:
        return {name: f"{name} [{self.report.site_summary.clock}]" for name in ("start", "end")}

    def _with_value(self, table: pd.DataFrame, energy_column: str = "lost [MWh]") -> pd.DataFrame:
        """If the report has a price, insert the energy's value in money after its column."""
        price = self.report.price
        if price:
            label = f"value [{price.currency}]" if price.currency else "value"
            value = table[energy_column].astype(float) * price.per_mwh
            table.insert(table.columns.get_loc(energy_column) + 1, label, value)
        return table
