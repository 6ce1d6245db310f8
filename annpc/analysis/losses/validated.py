"""What a turbine's rows can be trusted to say, period by period."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import Calendar, as_time, epoch_seconds
from annpc.cleaning.exclusions import excluded_times
from annpc.cleaning.flagging import checked_table
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.cleaning.rules import REASONS, Flags, apply_rules
from annpc.cleaning.states import status_events
from annpc.errors import AnnpcError, warn
from annpc.healthy_curve import StormRamp
from annpc.models.base import PowerCurveModel
from annpc.scada.derivation import possible
from annpc.scada.formats.sources import files_in
from annpc.scada.logs.reading import logged_events
from annpc.scada.options import StatusLog
from annpc.scada.provenance import Provenance
from annpc.scada.time.sampling import require_time
from annpc.schema import OK, BoolArray, FloatArray
from annpc.turbine import Turbine, early_cut_out, estimate_turbine, given_ratings

_INFERRED = ("stopped", "curtailment", "icing")


@dataclass(frozen=True)
class ValidatedScada:
    """`table` has a row a period, with NaN for whatever is absent or at fault. The masks are by period too."""

    calendar: Calendar
    table: pd.DataFrame
    masks: dict[str, BoolArray]
    events: pd.DataFrame  # of the status logs, and of the export's own states and set-point
    turbine: Turbine
    options: CleanOptions
    ramp: StormRamp | None  # of storm control, as these rows show it

    @classmethod
    def of(cls, model: PowerCurveModel, data: pd.DataFrame, given: CleanOptions, reach: pd.Series) -> Self:
        """`given` goes on top of the model's own cleaning, and of the flags that the data may have.

        The calendar is to `reach` these times of other turbines.
        """
        rows, options = _one_row_a_time(data), cleaning_for(model, data, given)
        turbine = _turbine(model, rows)
        judged = Rows(rows, turbine, _rough_power(model, rows))
        flags = apply_rules(judged, options, by_signal=True)
        if "flag" in rows:
            flags = _with_given_flags(flags, rows["flag"], given)
        calendar = Calendar.of(rows["time"]).reaching(epoch_seconds(reach))
        names = rows.select_dtypes("number").columns
        sound = {
            name: np.where(flags.valid(name), possible(rows, name), np.nan) for name in names if isinstance(name, str)
        }
        table = pd.DataFrame({"time": calendar.time} | {name: calendar.spread(each) for name, each in sound.items()})
        masks = {reason: calendar.spread(mask, False) for reason, mask in flags.masks.items()}
        masks["excluded_period"] |= calendar.share_within(*map(epoch_seconds, excluded_times(options))) > 0
        logs = [logged_events(options.status_log, rows), _as_events(status_events(judged, options), calendar)]
        events = pd.concat([log for log in logs if len(log)] or logs[:1], ignore_index=True)
        return cls(calendar, Provenance.of(data).on(table), masks, events, turbine, options, judged.ramp)

    @property
    def speed(self) -> FloatArray:
        return self.table["wind_speed"].to_numpy()

    @property
    def power(self) -> FloatArray:
        return self.table["power"].to_numpy()

    @property
    def standing(self) -> BoolArray:
        """The meter shows no power to speak of."""
        return self.power <= self.options.stopped.power * self.turbine.rated_power


def _as_events(by_row: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Turn each run of one state into an event, as a log would have it."""
    periods = by_row.reindex(calendar.row, fill_value="").reset_index(drop=True)
    periods = periods.assign(start=calendar.time, end=as_time(calendar.edges[1:]))
    runs = (periods[["kind", "reason"]] != periods[["kind", "reason"]].shift()).any(axis=1).cumsum()
    return (
        periods[periods["kind"] != ""]
        .groupby(runs)
        .agg({"start": "first", "end": "last", "kind": "first", "reason": "first"})
    )


def _one_row_a_time(data: pd.DataFrame) -> pd.DataFrame:
    """Sort by time. Of rows with the same time, keep the first that has most of power and wind speed."""
    table = checked_table(data)
    require_time(table, "Adding up energy")
    if undated := int((table["time"].isna() & table["power"].notna()).sum()):
        warn(f"{undated:,} rows have a power but no time, and are in no sum.")
    lacking = 2 * table["power"].isna().to_numpy() + table["wind_speed"].isna().to_numpy()
    table = table.iloc[np.argsort(lacking, kind="stable")].dropna(subset="time")
    if table.empty:
        raise AnnpcError("No row has a time. See why with annpc inspect.")
    return table.sort_values("time", kind="stable").drop_duplicates("time", ignore_index=True)


def cleaning_for(model: PowerCurveModel, data: pd.DataFrame, given: CleanOptions) -> CleanOptions:
    """A flag holds only a row's first reason, so the log and the exclusions that went into it are applied again."""
    options, stored = model.origin_.cleaning, Provenance.of(data).cleaning
    if stored and "flag" in data:
        earlier = CleanOptions.parse(stored)
        carried = {
            "excluded_periods": [*options.excluded_periods, *earlier.excluded_periods],
            "status_log": earlier.status_log if files_in(earlier.status_log.path) else StatusLog(),
        }
        options = options.model_copy(update=carried)
    return given.over(options)


def _turbine(model: PowerCurveModel, rows: pd.DataFrame) -> Turbine:
    speed, power = rows["wind_speed"].to_numpy(), rows["power"].to_numpy()
    absurd = power > 1.5 * model.turbine_.rated_power
    sane = ~absurd if absurd.sum() < 0.5 * (power > 0).sum() else np.ones(len(rows), bool)  # a faulty meter, or a unit
    turbine = estimate_turbine(speed[sane], power[sane], **given_ratings(model.turbine_))  # refuses another unit
    both = np.isfinite(possible(rows, "wind_speed")) & np.isfinite(power)
    seen = None if model.origin_.knows_cut_out else early_cut_out(speed[both], power[both] / turbine.rated_power)
    if seen and turbine.speeds[1] < seen < turbine.speeds[2]:
        warn(
            f"The turbine stops in winds above {seen:g} m/s, which is taken for its cut-out. If it should run to "
            f"{turbine.cut_out:g}, train with --set turbine.cut_out={turbine.cut_out:g}."
        )
        return replace(turbine, cut_out=seen)
    return turbine


def _rough_power(model: PowerCurveModel, rows: pd.DataFrame) -> FloatArray:
    """Return the expected power for the rules, which have yet to say which signals are at fault."""
    usable = {name: possible(rows, name) for name in model.feature_names_in_ if name in rows}
    return model.predict(pd.DataFrame(usable))


def _with_given_flags(found: Flags, flag: pd.Series, given: CleanOptions) -> Flags:
    """A row's flag stands, unless options are given for that rule. The rules add what an earlier flag hid."""
    order = flag.astype(object).map({reason: i for i, reason in enumerate((*REASONS, OK))}).to_numpy(float)
    masks = dict(found.masks)
    for i, reason in enumerate(REASONS):
        if reason in _INFERRED and reason not in given.model_fields_set:
            masks[reason] = (order == i) | (masks[reason] & ~(order > i))
        elif reason.startswith(("excluded", "status")) and not {reason, f"{reason}s"} & given.model_fields_set:
            masks[reason] = masks[reason] | (order == i)
    masks["excluded_period"] = masks["excluded_period"] | (np.isnan(order) & flag.notna().to_numpy())  # the user's own
    unexplained = np.zeros(len(flag), bool)
    for reason in {"out_of_range", "stuck_sensor"} - given.model_fields_set:
        unexplained |= (order == REASONS.index(reason)) & ~masks[reason]
    return Flags(masks, found.faults | {"wind_speed": ~found.valid("wind_speed") | unexplained})
