"""The north of a turbine with no neighbour, by where its model has the terrain and the wakes.

That is too coarse to correct it by, but enough for a warning.
"""

from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.errors import AnnpcWarning, warn
from annpc.models.base import PowerCurveModel
from annpc.physics.angles import signed_angle
from annpc.schema import WEATHER, FloatArray

_SECTOR = 5
_TURNS = np.arange(0, 360, _SECTOR)
_LEAST_TURN = 20  # degrees
_LEAST_DAYS = 20
_BEYOND_CHANCE = 4.0  # deviations
_LIKELY = 2.0


def check_north(rows: pd.DataFrame, model: PowerCurveModel) -> None:
    """Warn if, since some day, the power fits the model better with the direction turned. `rows` are running ones."""
    if "wind_direction" not in model.feature_names_in_ or "wind_direction" not in rows:
        return
    gains = _daily_gains(rows.dropna(subset=["wind_direction", "wind_speed"]), model)
    if len(gains) < _LEAST_DAYS:
        return
    since, squares = (each[::-1].cumsum()[::-1][: 1 - _LEAST_DAYS].to_numpy() for each in (gains, gains**2))
    since = np.where(np.abs(signed_angle(_TURNS)) >= _LEAST_TURN, since, 0)
    day, turn = np.unravel_index(since.argmax(), since.shape)
    if since[day, turn] > _BEYOND_CHANCE * np.sqrt(squares[day, turn]):
        warn(
            f"North seems to have moved by about {signed_angle(_TURNS[turn]):+.0f}° "
            f"around {gains.index[day]:%Y-%m-%d}, which misleads the model. "
            "Check the direction. With two neighbours, annpc fleet corrects it."
        )


def check_north_between(before: pd.DataFrame, after: pd.DataFrame, model: PowerCurveModel) -> None:
    """Warn if two periods fit the model best with different turns. With no day to search for, less evidence will do."""
    if "wind_direction" not in model.feature_names_in_ or "wind_direction" not in before:
        return
    early, late = (
        _daily_gains(rows.dropna(subset=["wind_direction", "wind_speed"]), model) for rows in (before, after)
    )
    if min(len(early), len(late)) < _LEAST_DAYS:
        return
    first, second = (int(gains.sum().argmax()) for gains in (early, late))
    turn = float(signed_angle(_TURNS[second] - _TURNS[first]))
    gains = early[first] - early[second], late[second] - late[first]
    if abs(turn) >= _LEAST_TURN - _SECTOR and all(each.sum() > _LIKELY * np.linalg.norm(each) for each in gains):
        warn(
            f"North seems to have moved by about {turn:+.0f}° between the periods, which moves this answer too. "
            "Check the direction, or give --reference turbines."
        )


def _daily_gains(rows: pd.DataFrame, model: PowerCurveModel) -> pd.DataFrame:
    """Return by how much each turn of north lowers each day's squared error."""
    speeds = np.arange(model.turbine_.speeds[0] + 1, model.turbine_.speeds[1] - 1, 0.5)
    rows = rows[rows["wind_speed"].between(speeds[0], speeds[-1])] if len(speeds) else rows[:0]
    with catch_warnings(action="ignore", category=AnnpcWarning):
        grid = model.curve(np.repeat(speeds, len(_TURNS)), wind_direction=np.tile(_TURNS, len(speeds)))
        # The curve knows no weather, and the weather tells of wakes too, so the errors must be those without it.
        expected = model.predict(rows.drop(columns=list(WEATHER), errors="ignore"))
    table = grid.reshape(len(speeds), len(_TURNS))
    line = np.searchsorted(speeds, rows["wind_speed"])
    sector = np.round(rows["wind_direction"].to_numpy() / _SECTOR).astype(int)
    error = (rows["actual"] * 1000 / rows["hours"]).to_numpy() - expected
    days, day = np.unique(rows["time"].dt.floor("D"), return_inverse=True)

    def by_day(values: FloatArray) -> FloatArray:
        return np.bincount(day, values, len(days)).astype(float)

    as_read, reach = table[line, sector % len(_TURNS)], 3 * np.median(np.abs(error)) if len(error) else 0
    error = error.clip(-reach, reach)
    changes = (table[line, (sector - turn) % len(_TURNS)] - as_read for turn in range(len(_TURNS)))
    return pd.DataFrame(np.column_stack([by_day(error**2 - (error - change) ** 2) for change in changes]), days)
