"""The report's tables, with units in their headers. The page shows their tops, and the workbook all."""

from dataclasses import dataclass

import pandas as pd

from annpc.analysis.losses.daily import LOSSES
from annpc.analysis.owners_report import OwnersReport
from annpc.report.monitoring.findings import in_words
from annpc.report.wording import books_table, by_turbine, in_order, labelled

_IN_UTC = {"start": "start [UTC]", "end": "end [UTC]"}


@dataclass(frozen=True)
class Tables:
    report: OwnersReport

    def sheets(self) -> dict[str, pd.DataFrame]:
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
            "Days": books_table(by_turbine(self.report.monitoring.daily), "turbine_id", "date"),
        }

    def summary(self) -> pd.DataFrame:
        overview = self.report.overview
        sums, (first, last) = overview.sums, overview.period
        row = {"first_day": first, "last_day": last, "turbines": len(overview.losses)}
        row |= {"produced_mwh": sums["produced_mwh"], "lost_mwh": sums[LOSSES].sum()}
        row |= {f"{name}_availability_percent": 100 * sums[f"{name}_availability"] for name in ("time", "energy")}
        row |= {"data_coverage_percent": 100 * overview.coverage}
        row |= {"running_gain_mwh": -sums["unexplained_mwh"], "its_noise_mwh": overview.noise_mwh.sum()}
        return self._valued(labelled(pd.DataFrame([row])))

    def findings(self) -> pd.DataFrame:
        count = len(self.report.overview.losses)
        rows = [
            (", ".join(in_order(each.turbines)), each.start, each.end, each.lost_mwh, *in_words(each, count))
            for each in self.report.findings
        ]
        columns = ["turbine_id", "start", "end", "lost_mwh", "finding", "evidence", "check next"]
        return self._valued(labelled(pd.DataFrame(rows, columns=columns).rename(columns=_IN_UTC)))

    def waterfall(self) -> pd.DataFrame:
        steps = pd.DataFrame([step[:2] for step in self.report.waterfall], columns=["step", "energy [MWh]"])
        return self._valued(steps, "energy [MWh]")

    def turbines(self) -> pd.DataFrame:
        totals = by_turbine(self.report.monitoring.totals)
        table = books_table(totals, "turbine_id")
        table.insert(table.shape[1] - 1, "its noise [±MWh]", totals["turbine_id"].map(self.report.overview.noise_mwh))
        return table

    def months(self) -> pd.DataFrame:
        months = by_turbine(self.report.monitoring.monthly).rename(columns={"date": "month"})
        return books_table(months, "turbine_id", "month")

    def stops(self) -> pd.DataFrame:
        stops = self.report.monitoring.stops.sort_values(["lost_mwh", "hours"], ascending=False)
        return self._valued(labelled(stops.rename(columns=_IN_UTC)))

    def reasons(self) -> pd.DataFrame:
        stops = self.report.monitoring.stops
        groups = stops.assign(reason=stops["reason"].fillna("").replace("", "not known")).groupby(["cause", "reason"])
        sums = groups.agg(spells=("hours", "size"), hours=("hours", "sum"), lost_mwh=("lost_mwh", "sum"))
        return self._valued(labelled(sums.sort_values("lost_mwh", ascending=False).reset_index()))

    def events(self) -> pd.DataFrame:
        events = self.report.monitoring.events.sort_values("lost_mwh", ascending=False)
        return self._valued(labelled(events.rename(columns={"start": "first day", "end": "last day"})))

    def sensors(self) -> pd.DataFrame:
        return labelled(by_turbine(self.report.monitoring.sensor_events).rename(columns=_IN_UTC))

    def gaps(self) -> pd.DataFrame:
        return labelled(self.report.overview.gaps.sort_values("hours", ascending=False).rename(columns=_IN_UTC))

    def hours(self) -> pd.DataFrame:
        return labelled(by_turbine(self.report.overview.hours.reset_index()))

    def _valued(self, table: pd.DataFrame, energy: str = "lost [MWh]") -> pd.DataFrame:
        if price := self.report.price:
            label = f"value [{price.currency}]" if price.currency else "value"
            table.insert(list(table).index(energy) + 1, label, table[energy].astype(float) * price.per_mwh)
        return table
