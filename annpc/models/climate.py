"""A site's wind climate, from a table of its data: how often each wind speed occurs, and under what conditions.

A model stores both in summary, so that annual energy can be computed from its checkpoint alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.errors import AnnpcWarning
from annpc.models.inputs import Input, at_reference, numbers, training_values
from annpc.physics.seasons import Seasons
from annpc.schema import BoolArray, FloatArray, bin_index


@dataclass(frozen=True)
class ClimateLimits:
    """Thresholds of the wind climate and the site effects."""

    #: Rows: 360 days of 10 minutes. A table without times is taken to cover all seasons if it has this many.
    min_rows_for_a_year: int = 360 * 144
    #: Rows: two days. Fewer are probably the points of a curve, and no record of the wind.
    min_wind_rows: int = 288
    #: m/s. The width of the bins of the stored wind distribution, within which a power curve is nearly straight.
    wind_bin_width: float = 0.1
    #: Rows. The site effects are averaged over a random choice of this many, which bounds the time.
    max_effect_rows: int = 8000
    #: Rows. The mean effect in a wind speed bin with fewer is too noisy to keep.
    min_rows_per_effect_bin: int = 30
    #: m/s. Above the last bin that is kept, the effect fades to zero over this span.
    effect_fade_span: float = 2.0


LIMITS = ClimateLimits()

#: The flags of rows whose wind speed is itself wrong. Under any other flag, only the turbine's state is abnormal.
INVALID_WIND_FLAGS = ("repeated", "stuck_sensor")


@dataclass(frozen=True)
class WindYear:
    """The rows of a table that have a valid wind speed, weighted so that they stand for a year."""

    rows: pd.DataFrame
    #: m/s.
    speed: FloatArray
    #: Each row's share of the year. They add up to one.
    weight: FloatArray
    #: The months with too little data, from 1. None if there are no times, and too few rows for a year.
    lacking_months: tuple[int, ...] | None

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        speed = training_values(table, "wind_speed")
        valid, weight, lacking_months = _weigh_seasons(table, np.isfinite(speed))
        rows = table if valid.all() else table[valid]
        return cls(rows, speed[valid], weight, lacking_months)


def _weigh_seasons(table: pd.DataFrame, candidates: BoolArray) -> tuple[BoolArray, FloatArray, tuple[int, ...] | None]:
    """Return which of the candidate rows have a valid wind, the weight of each that has, and the lacking months.

    Stopped and curtailed rows count too, since the wind does not depend on what the turbine did.
    """
    valid = candidates
    if "flag" in table:
        valid = valid & ~table["flag"].isin(INVALID_WIND_FLAGS).to_numpy()

    if "time" in table and table["time"].dtype.kind == "M":
        dated = valid & table["time"].notna().to_numpy()
        if dated.any():
            seasons = Seasons.of(table["time"] if dated.all() else table["time"][dated])
            return dated, seasons.weight, seasons.lacking

    count = int(valid.sum())
    equal_weights = np.ones(count) / max(count, 1)
    lacking_months = () if count >= LIMITS.min_rows_for_a_year else None
    return valid, equal_weights, lacking_months


@dataclass(frozen=True)
class WindRecord:
    """A wind speed distribution: the share of the year at each of these speeds [m/s]."""

    speed: FloatArray
    share: FloatArray

    @classmethod
    def of(cls, speed: FloatArray, weight: FloatArray) -> Self:
        """Condense weighted rows into narrow bins, each at the mean speed of its rows."""
        bins = bin_index(speed, LIMITS.wind_bin_width)
        bin_weight = np.bincount(bins, weight)
        filled = bin_weight > 0
        mean_speed = np.bincount(bins, weight * speed)[filled] / bin_weight[filled]
        return cls(speed=mean_speed, share=bin_weight[filled] / bin_weight.sum())


@dataclass(frozen=True)
class SiteEffect:
    """The mean power, as a share of rated, that a site's conditions add to the reference curve at each speed [m/s]."""

    speed: FloatArray
    effect: FloatArray

    @classmethod
    def of(cls, speed: FloatArray, effect: FloatArray, weight: FloatArray) -> Self:
        """Average the rows' effects by wind speed bin, and add a last point at which the effect is zero."""
        weighted = pd.DataFrame({"speed": weight * speed, "effect": weight * effect, "weight": weight})
        bins = weighted.groupby(bin_index(speed))
        counts = bins.size()
        sums = bins.sum()[counts >= min(LIMITS.min_rows_per_effect_bin, counts.max())]
        mean_speed = (sums["speed"] / sums["weight"]).to_numpy()
        mean_effect = (sums["effect"] / sums["weight"]).to_numpy()
        faded_at = mean_speed[-1] + LIMITS.effect_fade_span
        return cls(speed=np.append(mean_speed, faded_at), effect=np.append(mean_effect, 0.0))

    def at(self, speed: FloatArray) -> FloatArray:
        return np.interp(speed, self.speed, self.effect, left=0, right=0)


@dataclass(frozen=True)
class SiteClimate:
    """What a fit needs of the wind climate. It is small, however large the table."""

    #: None if the table has too few rows.
    wind: WindRecord | None
    #: As in `WindYear`.
    lacking_months: tuple[int, ...] | None
    #: A random choice of the rows with a valid wind speed, and the weight of each.
    rows: pd.DataFrame
    weight: FloatArray

    @classmethod
    def of(cls, table: pd.DataFrame, sample_weight: Any = None) -> Self:
        """Summarise a table's wind. Rows with a `sample_weight` of zero are left out; the others count alike."""
        speed = training_values(table, "wind_speed")
        candidates = np.isfinite(speed)
        if sample_weight is not None:
            candidates &= numbers(sample_weight, "sample_weight") > 0
        valid, weight, lacking_months = _weigh_seasons(table, candidates)
        speed = speed[valid]
        wind = WindRecord.of(speed, weight) if len(speed) >= LIMITS.min_wind_rows else None
        chosen = np.random.default_rng(0).permutation(len(speed))[: LIMITS.max_effect_rows]
        rows = table.iloc[np.flatnonzero(valid)[chosen]]
        return cls(wind=wind, lacking_months=lacking_months, rows=rows, weight=weight[chosen])

    @property
    def is_empty(self) -> bool:
        """Whether no row had a valid wind speed."""
        return not len(self.rows)

    def effects(
        self,
        inputs: Sequence[Input],
        prepare: Callable[[pd.DataFrame], tuple[FloatArray, FloatArray]],
        predict: Callable[[FloatArray, FloatArray], FloatArray],
    ) -> tuple[SiteEffect | None, SiteEffect | None]:
        """Return the effect on a model's power of all the site's conditions but air density, and of all of them.

        `prepare` turns a table into wind speeds and a matrix of the model's `inputs`, and `predict` turns those into
        power as a share of rated. A model of wind speed alone has no site effects.
        """
        if self.is_empty or len(inputs) == 1:
            return None, None
        with catch_warnings(action="ignore", category=AnnpcWarning):  # the fit has warned of missing inputs already
            speed, measured = prepare(self.rows)
        reference = at_reference(measured[:, 0], inputs)
        is_density = np.array([known.name == "air_density" for known in inputs])
        reference_but_density = np.where(is_density, measured, reference)

        power = predict(speed, measured)
        without_density = SiteEffect.of(speed, power - predict(speed, reference_but_density), self.weight)
        with_density = SiteEffect.of(speed, power - predict(speed, reference), self.weight)
        return without_density, with_density
