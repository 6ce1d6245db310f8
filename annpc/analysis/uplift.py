"""The change in energy between two periods, under the same conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import block_counts, interval, sums_by
from annpc.analysis.ledger.books import Ledger
from annpc.analysis.monitoring import Models, by_turbine, models_for
from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.models.base import PowerCurveModel
from annpc.models.splits import blocks
from annpc.scada.cleaning_options import CleanOptions, Period
from annpc.scada.time.sampling import seconds
from annpc.schema import BoolArray, FloatArray, IntArray, bin_index
from annpc.settings import Settings

Periods = tuple[Any, Any] | Sequence[tuple[Any, Any]]
_WEEK = 7 * 24 * 3600
_LEAST_ROWS = 10
_WILD = 0.3  # of rated: a spike, not a change in performance
_LEAST_OVERLAP = 0.5


@dataclass(frozen=True)
class Uplift:
    """The energy after, over that before, less one, in percent; with its 95% interval."""

    uplift_percent: float
    low_percent: float
    high_percent: float
    turbine_id: str
    references: list[str]
    rows_before: int
    rows_after: int
    overlap: dict[str, float]  # for each input, the share of its distribution that the periods have in common
    bins: pd.DataFrame = field(repr=False)


class BeforeAndAfter(Settings):
    before: list[Period]
    after: list[Period]


def uplift(
    model: Models,
    data: pd.DataFrame,
    before: Periods,
    after: Periods,
    *,
    turbine_id: str | None = None,
    references: Sequence[str] = (),
    random_state: int = 0,
    **cleaning: Any,
) -> Uplift:
    """Compare actual over expected energy in two periods, each a (start, end) or a list of them.

    The model takes out the conditions, and both periods get the same weight in each wind speed bin.
    What the `references`, other turbines in `data`, gained over the same times is taken off.
    """
    periods = BeforeAndAfter.parse({"before": _as_periods(before), "after": _as_periods(after)})
    return measure_uplift(model, data, periods, CleanOptions.parse(cleaning), turbine_id, references, random_state)


def measure_uplift(
    model: Models,
    data: pd.DataFrame,
    periods: BeforeAndAfter,
    cleaning: CleanOptions,
    turbine_id: str | None,
    references: Sequence[str],
    random_state: int = 0,
) -> Uplift:
    turbines = by_turbine(data)
    name = _subject(model, list(turbines), turbine_id, references)
    models = {key: own for key, (own, _) in models_for(model, [name, *references]).items()}
    rows = {key: _running(own, turbines[key], cleaning) for key, own in models.items()}
    if name not in rows:
        raise AnnpcError(f"There is no model for {quoted([name])}. Train one first.")
    subject = rows.pop(name)
    if rows:
        beside = pd.concat(rows.values()).groupby("time")[["actual", "expected"]].sum()
        subject = subject.join(beside.add_suffix("_reference"), on="time", how="inner")
    early, late = (_within(subject["time"], spans) for spans in (periods.before, periods.after))
    if (early & late).any():
        raise AnnpcError("The periods before and after overlap. Give each time to one of them.")
    for label, members in (("before", early), ("after", late)):
        if members.sum() < 144:
            raise AnnpcError(f"The period {label} holds {members.sum()} running rows, under a day. Check its dates.")
    subject, late = subject[early | late], late[early | late]
    overlap = _overlap(subject, late, list(models[name].feature_names_in_))
    estimate, low, high, bins = _estimate(subject, late, random_state)
    return Uplift(estimate, low, high, name, list(rows), int((~late).sum()), int(late.sum()), overlap, bins)


def _as_periods(periods: Periods) -> list[Any]:
    return [periods] if len(periods) and not isinstance(periods[0], tuple | list) else list(periods)


def _subject(model: Models, names: list[str], chosen: str | None, references: Sequence[str]) -> str:
    others = [name for name in names if name not in references]
    if chosen is None and isinstance(model, PowerCurveModel) and model.origin_.turbine_id in others:
        chosen = model.origin_.turbine_id
    if chosen is None and len(others) != 1:
        raise AnnpcError(f"The data holds {quoted(names)}. Say which was changed with --turbine.")
    chosen = others[0] if chosen is None or names == [""] else chosen
    for name in {chosen, *references} - set(names):
        raise AnnpcError(f"The data has no turbine {quoted([name])}. {suggest(name, names)}")
    if chosen in references:
        raise AnnpcError(f"{quoted([chosen])} cannot be its own reference. Name other turbines.")
    return chosen


def _running(model: PowerCurveModel, data: pd.DataFrame, cleaning: CleanOptions) -> pd.DataFrame:
    rows = Ledger.of(model, data, cleaning).running()
    wild = (rows["actual"] - rows["expected"]).abs() > _WILD * rows["hours"] * model.turbine_.rated_power / 1000
    return rows[~wild]


def _within(time: pd.Series, periods: list[tuple[str, str]]) -> BoolArray:
    inside = np.zeros(len(time), bool)
    for start, end in periods:
        inside |= time.between(start, end, inclusive="left").to_numpy()
    return inside


def _overlap(rows: pd.DataFrame, late: BoolArray, inputs: list[str]) -> dict[str, float]:
    shares = {}
    for name in (name for name in inputs if name in rows):
        cells = pd.qcut(rows[name], 12, labels=False, duplicates="drop")
        before, after = (cells[part].value_counts(normalize=True) for part in (~late, late))
        shares[name] = float(before.combine(after, min, fill_value=0).sum()) if cells.notna().any() else 1.0
    if poor := [f"{name} ({share:.0%})" for name, share in shares.items() if share < _LEAST_OVERLAP]:
        warn(
            f"The periods' conditions barely overlap in {', '.join(poor)}, so the answer leans on the model. "
            "Compare the same seasons, or alternate the periods."
        )
    return shares


def _estimate(rows: pd.DataFrame, late: BoolArray, seed: int) -> tuple[float, float, float, pd.DataFrame]:
    centres, group = np.unique(bin_index(rows["wind_speed"].to_numpy(), 1.0), return_inverse=True)
    suffixes = [suffix for suffix in ("", "_reference") if f"actual{suffix}" in rows]
    pooled = np.bincount(group, rows["expected"])
    counts = [np.bincount(group[part], minlength=len(centres)) for part in (~late, late)]
    common = (np.minimum(*counts) >= _LEAST_ROWS) & (pooled > 0.001 * pooled.sum())
    if not common.any():
        raise AnnpcError("The periods have no wind speeds in common. Give longer periods.")

    def ratios(part: BoolArray, block: IntArray, draws: FloatArray) -> FloatArray:
        """Return actual over expected, as (turbine or references, resample, bin)."""
        shape = (draws.shape[1], len(centres))
        actual, expected = (
            np.array([draws @ sums_by(block, group[part], rows[kind + suffix][part], shape) for suffix in suffixes])
            for kind in ("actual", "expected")
        )
        return (actual / np.where(expected > 0, expected, np.nan))[..., common]

    sides, fewest = [], []
    for number, part in enumerate((~late, late)):
        block = blocks(seconds(rows[part]), _WEEK, at_least=8)
        fewest.append(count := int(block.max()) + 1)
        sides.append(ratios(part, block, np.vstack([np.ones(count), block_counts(count, seed + number)])))
    weight = pooled[common] * np.isfinite(sides[0] + sides[1]).all(axis=0)
    before, after = (np.nansum(side * weight, axis=-1) for side in sides)
    gains = after / np.where(before > 0, before, np.nan)
    changes = 100 * (gains[0] / (gains[1] if len(suffixes) > 1 else 1) - 1)
    bins = pd.DataFrame({"wind_speed": centres[common], "before": sides[0][0, 0], "after": sides[1][0, 0]})
    bins = bins.assign(rows_before=counts[0][common], rows_after=counts[1][common])
    return float(changes[0]), *interval(float(changes[0]), changes[1:], min(fewest)), bins
