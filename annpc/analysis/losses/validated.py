"""Clean one turbine's SCADA rows against its model, and put them on a calendar with no holes.

It also reads the status log, and lowers an assumed cut-out speed if the rows show an earlier one. This is the only
cleaning in the calculation of losses. Its result serves both for the turbine's own losses and for its neighbours'.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.lapses.lapse import Lapse
from annpc.analysis.losses.calendar import Calendar
from annpc.analysis.losses.declared_events import declared_events
from annpc.analysis.losses.given_flags import cleaning_for, with_given_flags
from annpc.analysis.losses.model_history import as_inputs_of_best_level
from annpc.cleaning.exclusions import excluded_sectors, excluded_times
from annpc.cleaning.flagging import checked_table
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.cleaning.rules import apply_rules
from annpc.cleaning.valid_signals import valid_signals
from annpc.errors import AnnpcError, warn
from annpc.healthy_curve import StormRamp
from annpc.models.base import PowerCurveModel
from annpc.models.changes.change import SENSOR_KINDS
from annpc.scada.derivation import derive_from_signals, possible_values
from annpc.scada.options import ReadOptions
from annpc.scada.provenance import Provenance
from annpc.scada.time.epoch import epoch_seconds
from annpc.scada.time.sampling import require_time
from annpc.schema import BoolArray, FloatArray
from annpc.site.reference_signals import reference_signals
from annpc.turbine import Turbine, early_cut_out, estimate_turbine, given_ratings

#: Times rated power. No turbine gives more, so it is either a faulty reading or another unit.
MAX_PLAUSIBLE_POWER = 1.5
#: Share of the producing rows. If this many are beyond that power, it is the unit that is wrong.
MIN_SHARE_FOR_WRONG_UNIT = 0.5
#: Times rated power. A turbine may give a little over its rating; and no repowering gives as much as another unit does.
UPRATING_RANGE = (1.1, 3.0)
#: Rows above the rating that follow one another. Fewer may be spikes.
MIN_UPRATED_ROWS = 18
#: Share of the rows near or above rated power. Fewer are scatter, as long as cleaning keeps them, which it does up to
#: so many times rated power.
MIN_UPRATED_SHARE = 0.25
MAX_KEPT_POWER = 1.25
#: Share of rated power from which a row counts as near it.
NEAR_RATED_POWER = 0.9
#: The quantile of the rows above the rating that is taken for the new one, so that no spike is.
UPRATED_QUANTILE = 0.9


@dataclass(frozen=True)
class ValidatedScada:
    """One turbine's cleaned data. `table` and `masks` have an entry for each period of the calendar."""

    calendar: Calendar
    table: pd.DataFrame  # `time` and the signals, with NaN for whatever is absent or at fault
    masks: dict[str, BoolArray]  # for each cleaning rule, the periods that it flagged
    log_events: pd.DataFrame  # of the status logs, the export's own state column and set-point, and the schedules
    turbine: Turbine
    options: CleanOptions
    excluded_sectors: list[tuple[float, float]]  # [°]
    ramp: StormRamp | None  # of storm control, as these rows show it
    reading: ReadOptions | None  # how the export was read, which names any mast
    lapses: Sequence[Lapse] = ()  # in which an input is held at its reference; the check of sensors finds them

    @property
    def speed(self) -> FloatArray:
        return self.table["wind_speed"].to_numpy()

    @property
    def power(self) -> FloatArray:
        return self.table["power"].to_numpy()

    @property
    def standstill_power(self) -> float:
        """The power [kW] up to which the turbine counts as standing."""
        return self.options.stopped.power * self.turbine.rated_power

    @property
    def standing(self) -> BoolArray:
        return self.power <= self.standstill_power

    def reference_signals(self) -> pd.DataFrame:
        """Return the signals with which this turbine serves its neighbours."""
        has_row = self.calendar.row >= 0
        masks = {rule: mask[has_row] for rule, mask in self.masks.items()}
        return reference_signals(self.table[has_row], masks, self.turbine.rated_power)

    def extended_to(self, times: pd.Series) -> Self:
        """Add blank periods at either end, until the calendar covers these times."""
        calendar = self.calendar.extended_to(epoch_seconds(times))
        added = len(calendar.row) - len(self.calendar.row)
        if not added:
            return self
        before = int(np.argmax(calendar.row >= 0))
        padding = before, added - before
        table = self.table.reindex(np.arange(len(calendar.row)) - before).reset_index(drop=True)
        table["time"] = calendar.time
        masks = {rule: np.pad(mask, padding) for rule, mask in self.masks.items()}
        masks["excluded_period"] |= _in_excluded_period(calendar, self.options)
        return replace(self, calendar=calendar, table=table, masks=masks)


def validate(model: PowerCurveModel, data: pd.DataFrame, cleaning: CleanOptions) -> ValidatedScada:
    """Clean one turbine's rows. `cleaning` goes on top of the model's own, and of any flags that the data has."""
    rows = model.up_to_date(_one_row_for_each_time(data), SENSOR_KINDS)
    options = cleaning_for(model, data, cleaning)
    turbine = _turbine_of(model, rows)

    rule_input = Rows(rows, turbine, expected=_expected_power(model, rows))
    flags = apply_rules(rule_input, options, by_signal=True)
    if "flag" in rows:
        flags = with_given_flags(flags, rows["flag"], cleaning)

    calendar = Calendar.of(rows["time"])
    signals = {name: calendar.rows_to_periods(values) for name, values in valid_signals(rows, flags).items()}
    masks = {rule: calendar.rows_to_periods(mask, False) for rule, mask in flags.masks.items()}
    masks["excluded_period"] |= _in_excluded_period(calendar, options)

    return ValidatedScada(
        calendar=calendar,
        table=pd.DataFrame({"time": calendar.time, **signals}),
        masks=masks,
        log_events=declared_events(rule_input, options, flags.masks["stopped"], calendar),
        turbine=turbine,
        options=options,
        excluded_sectors=excluded_sectors(options, rows, turbine),
        ramp=rule_input.ramp,
        reading=Provenance.of(data).reading,
    )


def _one_row_for_each_time(data: pd.DataFrame) -> pd.DataFrame:
    """Sort by time. Of rows with the same time, keep the first that has a power and, if possible, a wind speed."""
    table = checked_table(data)
    require_time(table, "Adding up energy")
    undated = int((table["time"].isna() & table["power"].notna()).sum())
    if undated:
        warn(f"{undated:,} rows have a power but no time, and are in no sum.")
    derive_from_signals(table)  # as reading does, for a table that has not been through it
    dated = table.dropna(subset="time")
    if dated.empty:
        raise AnnpcError("No row has a time. See why with annpc inspect.")
    stamps = dated["time"].to_numpy("datetime64[ns]")
    order = np.lexsort([dated["wind_speed"].isna(), dated["power"].isna(), stamps])  # the last key sorts first
    return dated.iloc[order].drop_duplicates("time", ignore_index=True)


def _turbine_of(model: PowerCurveModel, rows: pd.DataFrame) -> Turbine:
    """Return the model's turbine, with an earlier cut-out if training saw no storm and these rows show one."""
    speed = rows["wind_speed"].to_numpy()
    power = rows["power"].to_numpy()
    turbine = _checked_against_ratings(_with_rating_of_rows(model.turbine_, speed, power), speed, power)
    if model.origin_.knows_cut_out:
        return turbine

    measured = np.isfinite(possible_values(rows, "wind_speed")) & np.isfinite(power)
    observed = early_cut_out(speed[measured], power[measured] / turbine.rated_power)
    _, rated_speed, assumed = turbine.speeds
    if not (observed and rated_speed < observed < assumed):
        return turbine
    warn(
        f"The turbine stops in winds above {observed:g} m/s, which is taken for its cut-out. If it should run to "
        f"{turbine.cut_out:g}, train with --set turbine.cut_out={turbine.cut_out:g}."
    )
    return replace(turbine, cut_out=observed)


def _with_rating_of_rows(turbine: Turbine, speed: FloatArray, power: FloatArray) -> Turbine:
    """Raise the rating to what the turbine gives in strong wind, so that the cleaning rules keep that power."""
    lowest, highest = (factor * turbine.rated_power for factor in UPRATING_RANGE)
    cut_in, rated_speed, _ = turbine.speeds
    is_above = (power > lowest) & (speed > (cut_in + rated_speed) / 2)
    uprated = power[is_above & np.roll(is_above, 1) & (power != np.roll(power, 1))]
    is_usual = len(uprated) >= max(
        MIN_UPRATED_ROWS, MIN_UPRATED_SHARE * (power > NEAR_RATED_POWER * turbine.rated_power).sum()
    )
    would_be_dropped = (uprated > MAX_KEPT_POWER * turbine.rated_power).sum() >= MIN_UPRATED_ROWS
    top = float(np.quantile(uprated, UPRATED_QUANTILE)) if is_usual or would_be_dropped else np.inf
    if top > highest:
        return turbine
    warn(
        f"The power reaches {top:,.0f} kW, above the rated power of {turbine.rated_power:,.0f} kW. "
        "It is kept. If the turbine was uprated or replaced, train again; if not, check the power's unit."
    )
    return replace(turbine, rated_power=top)


def _checked_against_ratings(turbine: Turbine, speed: FloatArray, power: FloatArray) -> Turbine:
    """Return the turbine, or raise if the power is in another unit. A few absurd readings are left to the rules."""
    absurd = power > MAX_PLAUSIBLE_POWER * turbine.rated_power
    if absurd.sum() < MIN_SHARE_FOR_WRONG_UNIT * (power > 0).sum():
        speed, power = speed[~absurd], power[~absurd]
    return estimate_turbine(speed, power, **given_ratings(turbine))


def _expected_power(model: PowerCurveModel, rows: pd.DataFrame) -> FloatArray:
    """Return the power [kW] that the rules judge by. It uses every possible value, as none is flagged yet."""
    inputs = {name: possible_values(rows, name) for name in model.feature_names_in_ if name in rows}
    return model.predict(as_inputs_of_best_level(model, rows[["time"]].assign(**inputs)))


def _in_excluded_period(calendar: Calendar, options: CleanOptions) -> BoolArray:
    """Mark the periods that touch an excluded period, whether or not they have a row."""
    starts, ends = excluded_times(options)
    return calendar.share_within(epoch_seconds(starts), epoch_seconds(ends)) > 0
