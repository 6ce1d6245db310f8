"""The days before a report, which show the level at which a turbine ran.

They come from the rows before the report's start. Before those come the last days of training, which every model
records, so that the first month after training has a history too.
"""

import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.physics.constants import KWH_PER_MWH
from annpc.schema import ROW_SECONDS

#: The columns of the daily losses that a control chart needs.
HISTORY_COLUMNS = ["unexplained_mwh", "running_expected_mwh", "own_expected_mwh", "own_unexplained_mwh"]
#: Training days from further before the rows say nothing of the recent level.
MAX_TRAINING_HISTORY = pd.Timedelta(days=60)

NO_HISTORY = pd.DataFrame(columns=HISTORY_COLUMNS, index=pd.DatetimeIndex([], "D", "UTC", name="date"), dtype=float)


def training_days(model: PowerCurveModel, before: pd.Timestamp) -> pd.DataFrame:
    """Return the model's healthy days just before this date. A borrowed curve has none of its own."""
    days = model.records_.days
    if days is None or model.borrowing_:
        return NO_HISTORY
    mwh_per_row_at_rated = model.turbine_.rated_power / KWH_PER_MWH * ROW_SECONDS / 3600
    expected = mwh_per_row_at_rated * days.expected
    unexplained = expected - mwh_per_row_at_rated * days.measured
    dates = pd.to_datetime(days.day.astype(int), unit="D", utc=True).as_unit("us").rename("date")
    table = pd.DataFrame(dict(zip(HISTORY_COLUMNS, (unexplained, expected, expected, unexplained), strict=True)), dates)
    return table[(dates >= before - MAX_TRAINING_HISTORY) & (dates < before)]
