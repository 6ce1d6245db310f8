"""Works out power from energy: that of each period, or the readings of a counter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.scada.time.sampling import row_steps
from annpc.scada.units import MAX_TURBINE_KW
from annpc.schema import TEN_MINUTES, BoolArray, FloatArray, IntArray, bin_index


@dataclass(frozen=True)
class CounterLimits:
    """Thresholds for reading a counter. A "full step" is its rise in a period at about full power."""

    #: Steps between readings. Fewer cannot show that a column is a counter.
    min_steps: int = 3
    #: The quantile of the rises that stands for a full step.
    full_step_quantile: float = 0.99
    #: Share of a full step. A net counter falls by less while the turbine idles, and any counter by more at a reset.
    max_idle_fall: float = 0.05
    #: Share of the steps that are resets, as when a counter is replaced. Periods' own energies fall far oftener.
    max_reset_share: float = 0.02
    #: A counter's median reading, over its mean step. The energy of single periods is about as large as its steps.
    min_reading_per_step: float = 5
    #: Share of the resets that come at one time of day, if the counter starts again each day.
    min_daily_share: float = 0.8
    #: Sampling steps. Readings that lie further apart have a gap between them.
    max_reading_interval: float = 1.5
    #: Full steps. A larger rise after a standstill of the counter is the energy of that time, sent late.
    min_catch_up: float = 1.3
    #: Share of a full step. A counter that moves by no less is too coarse for the power of single periods.
    min_coarse_resolution: float = 0.05
    #: Rises. A counter that never stands still is coarse too, if this many are all multiples of the smallest.
    min_whole_steps: int = 100
    #: Smallest moves that such a counter's rises are pooled over, which keeps the rounding error near a tenth.
    resolutions_per_pool: int = 5
    #: Smallest moves. If the wind was worth more while such a counter stood still, the turbine did too.
    min_resolutions_of_stop: float = 3


LIMITS = CounterLimits()
_HOUR = pd.Timedelta(hours=1)


def power_from_energy(data: pd.DataFrame) -> tuple[pd.Series, str]:
    """Return the power [kW], and words for how it was computed. The `power` column of `data` holds energy [kWh]."""
    if "time" in data:
        time = data["time"]
    else:
        time = pd.Series(pd.Timestamp(0, tz="UTC") + data.index * TEN_MINUTES, index=data.index)
    rows = data.assign(time=time, turbine_id=data.get("turbine_id", ""))
    rows = rows.dropna(subset="time").sort_values("time")

    power = pd.Series(np.nan, index=data.index)
    methods = set()
    for _, turbine_rows in rows.groupby("turbine_id", dropna=False):
        steps = row_steps(turbine_rows["time"])
        readings = turbine_rows.assign(step=steps).drop_duplicates("time")
        if _is_counter(readings):
            counted, method = _power_from_counter(readings)
            power[readings.index] = counted
        else:
            power[turbine_rows.index] = turbine_rows["power"] / (steps / _HOUR)
            minutes = " or ".join(f"{step.total_seconds() / 60:g}" for step in sorted(steps.unique()))
            method = f"the energy of {minutes} minutes"
        methods.add(method)
    return power, " or ".join(sorted(methods))


def _full_step(rises: pd.Series) -> float:
    return (
        float(rises[rises > 0].quantile(LIMITS.full_step_quantile, interpolation="lower")) if (rises > 0).any() else 0
    )


def _resets(rises: pd.Series) -> pd.Series:
    return rises < -LIMITS.max_idle_fall * _full_step(rises)


def _starts_again_daily(time: pd.Series, resets: pd.Series) -> bool:
    """Summer time may move the reset by an hour, so the two commonest times of day count."""
    clock_times = (time - time.dt.floor("D"))[resets].value_counts()
    is_daily = resets.sum() >= 2 and resets.sum() <= time.dt.floor("D").nunique() and resets.mean() < 1 / 5
    return bool(
        is_daily and clock_times.iloc[:2].sum() >= LIMITS.min_daily_share * resets.sum() and clock_times.iloc[0] > 1
    )


def _is_counter(readings: pd.DataFrame) -> bool:
    readings = readings.dropna(subset="power")
    rises = readings["power"].diff().iloc[1:]
    if len(rises) < LIMITS.min_steps:
        return False
    resets = _resets(rises)
    if _starts_again_daily(readings["time"].iloc[1:], resets):
        return True
    reads_high = readings["power"].median() > LIMITS.min_reading_per_step * rises[~resets].abs().mean()
    return bool(resets.mean() <= LIMITS.max_reset_share and reads_high)


def _power_from_counter(readings: pd.DataFrame) -> tuple[FloatArray, str]:
    """Return the counter's rise per hour, and words for it. It is NaN across a gap, and where it was replaced.

    A counter may be read at the end of each period or at its start. The case that follows the wind better is taken.
    """
    method = "the steps of a running counter"
    counter = readings["power"]
    elapsed = readings["time"].diff()
    rises = counter.diff()
    resets = _resets(rises)
    if _starts_again_daily(readings["time"], resets):
        method = "the steps of a counter that starts again each day"
        # If it then shows zero, the day's last period is lost. If not, it shows the energy of the new day's first.
        shows_first_period = (counter[resets] > 0).mean() > 0.5
        rises = rises.mask(resets, counter if shows_first_period else np.nan)
    else:
        rises = rises.mask(resets)
    hours = elapsed / _HOUR
    longest_step = np.maximum(readings["step"], readings["step"].shift().bfill())
    rises = rises.where(elapsed < LIMITS.max_reading_interval * longest_step)

    wind_speed = readings.get("wind_speed", rises)
    if _rank_correlation(rises.shift(-1), wind_speed) > _rank_correlation(rises, wind_speed):
        rises, hours = rises.shift(-1), hours.shift(-1)
    energy, remark = _shared_out(rises, wind_speed.to_numpy(float) if "wind_speed" in readings else None)
    power = energy / hours.to_numpy(float)
    return np.where(power <= MAX_TURBINE_KW, power, np.nan), method + remark


def _shared_out(rises: pd.Series, wind_speed: FloatArray | None) -> tuple[FloatArray, str]:
    """Share a late or coarse counter's rises among their periods, in proportion to what the wind was worth."""
    energy = rises.to_numpy(float)
    if wind_speed is None or not (energy > 0).any():
        return energy, ""
    full_step = _full_step(rises)
    is_still = energy == 0
    # Each stretch is some periods in which the counter stands still, and the one that ends them.
    stretch = np.concatenate([[0], np.cumsum(~is_still)[:-1]])
    is_catch_up = (energy > LIMITS.min_catch_up * full_step) & np.roll(is_still, 1)
    is_late = np.isin(stretch, stretch[is_catch_up])
    worth = _usual_energy(energy, wind_speed, among=~is_late)

    resolution = energy[energy > 0].min()
    moves = energy[energy > 0] / resolution
    moves_in_whole_steps = len(moves) >= LIMITS.min_whole_steps and np.allclose(moves, moves.round(), atol=0.01)
    if resolution < LIMITS.min_coarse_resolution * full_step or not (is_still.any() or moves_in_whole_steps):
        pooled = _pooled(energy, worth, stretch)
        return np.where(is_late, pooled, energy), ", with late steps shared out by the wind" if is_late.any() else ""

    worth_while_still = np.bincount(stretch, worth * is_still)[stretch]
    is_stop = is_still & ~is_late & (worth_while_still > LIMITS.min_resolutions_of_stop * resolution)
    counted_before = np.concatenate([[0], np.nancumsum(energy)[:-1]])
    pool_of_counter = np.round(counted_before / resolution) // LIMITS.resolutions_per_pool
    is_apart = is_stop | np.isnan(energy)
    pool = np.cumsum((np.diff(pool_of_counter, prepend=0) != 0) | is_apart | np.roll(is_apart, 1))
    remark = f", which moves by {resolution:g} kWh at a time, so that its rises are shared out by the wind"
    return _pooled(energy, worth, pool), remark


def _usual_energy(energy: FloatArray, wind_speed: FloatArray, among: BoolArray) -> FloatArray:
    """Return the mean energy of a period at each row's wind speed. It is above zero, so that it can be a weight."""
    rows = pd.DataFrame({"speed": wind_speed, "energy": energy})[among].dropna()
    if rows.empty:
        return np.ones(len(energy))
    means = rows.groupby(bin_index(rows["speed"].to_numpy().clip(0, 60))).mean()
    usual = np.interp(wind_speed, means["speed"], means["energy"].cummax())
    return np.nan_to_num(usual, nan=rows["energy"].mean()).clip(min=1e-9)


def _pooled(energy: FloatArray, worth: FloatArray, pool: IntArray) -> FloatArray:
    return worth * (np.bincount(pool, energy) / np.maximum(np.bincount(pool, worth), 1e-300))[pool]


def _rank_correlation(power: pd.Series, wind_speed: pd.Series) -> float:
    if power.nunique() <= 1:
        return 0.0
    return float(np.nan_to_num(power.rank().corr(wind_speed.rank())))
