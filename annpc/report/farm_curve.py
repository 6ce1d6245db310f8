"""The page and the workbook of a whole farm's curve, and of its long-term energy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.farm.curve import FarmCurve
from annpc.analysis.farm.long_term import LIMITS, LongTerm, short_records
from annpc.analysis.farm.uncertainty import total
from annpc.analysis.losses.own_anemometer import predict_quietly
from annpc.output.phrases import count_of, date_range
from annpc.report.figure import BLUE, DARK, GREY, RED, Figure, panels
from annpc.report.formatting import round_for_display
from annpc.report.page import Page, Section, Tile
from annpc.report.wording import label_columns
from annpc.scada.provenance import KILOWATTS
from annpc.schema import bin_index
from annpc.site.outside_wind import clock_in_words

#: Rows in the scatter plot, which keeps the page small.
MAX_POINTS = 4000
#: Rows. A bin of wind speed with fewer has no point on the curve.
MIN_ROWS_PER_BIN = 10

_FROM_TURBINES = (
    "The farm's power with every turbine running is what the turbines produced, and what their loss accounts hold for "
    "stops, curtailment and icing. Wakes and electrical consumption stay in it."
)
_FROM_TABLE = (
    "The farm's power is taken as it is given, with any stops and curtailment in it. So the gross energy is that of "
    "the farm as it ran, and no losses come off. Turbines' own rows with --wind would set them apart."
)
_LIMITS = (
    "The losses of the farm's record are taken to go on. Ageing, new wakes and a changing climate are in no figure.",
    "The uncertainty rests partly on annpc's own assumptions, which its manual lists. This is no bankable assessment.",
)
_FORECAST_NOTE = "For forecasts, the curve must have learnt from past forecasts of the same source and lead time."


@dataclass(frozen=True)
class FarmReport:
    curve: FarmCurve
    long_term: LongTerm | None
    source: str

    def page(self) -> Page:
        known = self.curve.known_rows
        turbines = self.curve.power.turbines
        period = date_range(known["time"].iloc[0], known["time"].iloc[-1])
        method = [_FROM_TURBINES if turbines else _FROM_TABLE, _FORECAST_NOTE, *(_LIMITS if self.long_term else ())]
        return Page(
            title="The farm's power curve" + (", and its long-term energy" if self.long_term else ""),
            subtitle=f"{period} · {count_of(len(turbines), 'turbine')}" if turbines else period,
            tiles=self._tiles(),
            summary=self._summary(),
            sections=[*self._long_term_sections(), *self._curve_sections(), Section("Method and limits", items=method)],
            source=self.source,
        )

    def sheets(self) -> dict[str, pd.DataFrame]:
        sheets = {}
        if self.long_term:
            sheets["Energy"] = _steps(self.long_term)
            sheets["Uncertainty"] = _uncertainty(self.long_term)
            sheets["Years"] = label_columns(self.long_term.years)
            sheets["Months"] = _months(self.long_term)
        return sheets | {"Curve": self._by_wind_speed(), "Record": self._record()}

    @property
    def _unit(self) -> str:
        return self.curve.model.power_unit

    def _tiles(self) -> list[Tile]:
        if not self.long_term:
            return []
        energies = {
            "Gross": self.long_term.gross_mwh,
            "P50": self.long_term.p50_mwh,
            "P90, long term": self.long_term.p90_mwh,
            "P90, one year": self.long_term.p90_one_year_mwh,
        }
        return [Tile(label, f"{mwh:,.0f} MWh", "a year") for label, mwh in energies.items()]

    def _summary(self) -> list[str]:
        months = self.curve.held_out_months()
        monthly_error = np.average(abs(months["expected"] - months["measured"]), weights=months["rows"])
        mean_power = self.curve.known_rows["power"].mean()
        lines = [
            f"The curve was learnt from {len(self.curve.known_rows):,} rows. On days that it had not seen, a month's "
            f"energy is off by {monthly_error / mean_power:.1%} on average."
        ]
        if self.curve.clock_offset:
            lines.append(f"{clock_in_words(self.curve.clock_offset)} The curve gives the power by the site's clock.")
        if not self.long_term:
            lacking = (
                f"{LIMITS.min_years} whole years of wind" if self._unit == KILOWATTS else "the farm's --rated-power"
            )
            return [*lines, f"There is no long-term energy, which takes {lacking}."]

        energy = self.long_term
        where = " at the turbines" if self.curve.power.turbines else ""
        if energy.electrical_loss_percent is not None:
            where = " at the meter"
        headline = (
            f"Over {len(energy.years)} years of wind, the farm gives {energy.p50_mwh:,.0f} MWh a year"
            f"{where} (P50), of a gross {energy.gross_mwh:,.0f}. The P90 is "
            f"{energy.p90_mwh:,.0f} MWh for the long term, and {energy.p90_one_year_mwh:,.0f} for one year."
        )
        return [headline, *lines, *short_records(self.curve, len(energy.years))]

    def _long_term_sections(self) -> list[Section]:
        energy = self.long_term
        if not energy:
            return []
        years = energy.years.assign(start=energy.years["start"].dt.strftime("%Y-%m"))
        return [
            Section("From gross energy to P50", table=round_for_display(_steps(energy))),
            Section(
                "Uncertainty",
                "Standard deviations, which add in quadrature. A P90 lies 1.28 of them under the P50.",
                table=round_for_display(_uncertainty(energy)),
            ),
            Section(
                "Each year",
                "What today's farm would have given in each year's wind, with its usual losses.",
                figure=_years_figure(energy),
                parts=[Section("The years as a table", table=round_for_display(label_columns(years)), folded=True)],
            ),
            Section("Each month", "budget.csv has the P50s, for --budget.", table=round_for_display(_months(energy))),
        ]

    def _curve_sections(self) -> list[Section]:
        rows, by_speed, months = self.curve.known_rows, self._by_wind_speed(), self.curve.held_out_months()
        sample = rows.sample(min(len(rows), MAX_POINTS), random_state=0)
        curve_figure, (panel,) = panels(height=380)
        panel.points(sample["wind_speed"], sample["power"], "the farm", GREY, size=3, hoverinfo="skip")
        panel.line(by_speed.iloc[:, 0], by_speed[f"expected [{self._unit}]"], "the curve's mean", BLUE, width=2.2)
        panel.label("Outside wind speed [m/s]", f"Power [{self._unit}]")

        months_figure, (panel,) = panels(height=280)
        panel.add("bar", months.index, months["measured"], "the farm", marker={"color": GREY})
        panel.points(months.index, months["expected"], "the curve", BLUE)
        panel.label(y=f"Mean power [{self._unit}]")
        return [
            Section(
                "The curve", "It also goes by the direction, the hour, and the weather around each row.", curve_figure
            ),
            Section("Month by month", "Each day is predicted by a network that did not learn from it.", months_figure),
        ]

    def _by_wind_speed(self) -> pd.DataFrame:
        rows = self.curve.known_rows
        table = rows[["wind_speed", "power"]].assign(expected=predict_quietly(self.curve.model, rows))
        by_bin = table.groupby(bin_index(table["wind_speed"].to_numpy()))
        means = by_bin.mean().assign(rows=by_bin.size())
        labels = ["wind speed [m/s]", f"measured [{self._unit}]", f"expected [{self._unit}]", "rows"]
        return means[means["rows"] >= MIN_ROWS_PER_BIN].set_axis(labels, axis=1).reset_index(drop=True)

    def _record(self) -> pd.DataFrame:
        labels = {name: f"{name} [{self._unit}]" for name in ("expected", "measured")}
        return self.curve.held_out_months().rename(columns=labels).rename_axis("month").reset_index()


def _steps(energy: LongTerm) -> pd.DataFrame:
    rows = [("gross energy", np.nan, energy.gross_mwh)]
    rows += [(cause, percent, -energy.gross_mwh * percent / 100) for cause, percent in energy.losses_percent.items()]
    if energy.electrical_loss_percent is not None:
        rows.append(("electrical loss", energy.electrical_loss_percent, energy.p50_mwh - sum(row[2] for row in rows)))
    rows.append(("P50", np.nan, energy.p50_mwh))
    rows += [("P90, long term", np.nan, energy.p90_mwh), ("P90, one year", np.nan, energy.p90_one_year_mwh)]
    return pd.DataFrame(rows, columns=["step", "loss [%]", "a year [MWh]"])


def _uncertainty(energy: LongTerm) -> pd.DataFrame:
    parts = energy.uncertainty
    together = ["all together", total(parts["long_term_percent"]), total(parts["one_year_percent"]), ""]
    return label_columns(pd.concat([parts, pd.DataFrame([together], columns=parts.columns)], ignore_index=True))


def _months(energy: LongTerm) -> pd.DataFrame:
    return label_columns(energy.months.rename(columns={"p50_mwh": "P50 [MWh]"}))


def _years_figure(energy: LongTerm) -> Figure:
    figure, (panel,) = panels(height=320)
    starts = energy.years["start"]
    names = list(starts.dt.strftime("%Y" if starts.iloc[0].month == 1 else "from %b %Y"))
    hover = "%{y:,.0f} MWh, windiness %{customdata:.0f}%<extra></extra>"
    windiness = energy.years["windiness_percent"]
    panel.add("bar", names, energy.years["net_mwh"], marker={"color": BLUE}, customdata=windiness, hovertemplate=hover)
    for name, mwh, colour in (("P50", energy.p50_mwh, DARK), ("P90, one year", energy.p90_one_year_mwh, RED)):
        panel.line(names, [mwh] * len(names), name, colour, dash="dash")
    panel.x_axis["type"] = "category"
    panel.y_axis["tickformat"] = ","
    panel.label(y="Energy [MWh]")
    return figure
