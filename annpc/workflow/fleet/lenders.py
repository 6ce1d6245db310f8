"""Which of a fleet's turbines have too few days for a curve of their own, and whose curves they may borrow."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import RUN_FILE
from annpc.models.registry import load
from annpc.schema import OK
from annpc.site.folder import TURBINES
from annpc.site.lending import LIMITS

PERIODS_PER_DAY = 144
#: A turbine that starts so near the end of the training period has too few rows in it to be split and tested.
MIN_TRAINING_SPAN = pd.Timedelta(days=2)
#: Its borrowed curve is adapted to so much of its data.
NEW_TURBINE_SPAN = pd.Timedelta(days=LIMITS.min_days_for_own_curve)


def has_only_days(flagged: pd.DataFrame) -> bool:
    """Tell whether a turbine's healthy rows lie in so few days that a borrowed curve would be better."""
    if "time" not in flagged:
        return False
    healthy_days = flagged["time"][flagged["flag"] == OK].dt.floor("D").nunique()
    return 0 < healthy_days < LIMITS.min_days_for_own_curve


def is_new_since(rows: pd.DataFrame, end: str | None) -> bool:
    """Tell whether a turbine first produced after the training period, or too near its end to learn from."""
    if end is None or "time" not in rows:
        return False
    return bool(first_production(rows) + MIN_TRAINING_SPAN > pd.Timestamp(end))


def first_weeks(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows to which a new turbine's borrowed curve is adapted."""
    start = first_production(rows)
    return rows[rows["time"].between(start, start + NEW_TURBINE_SPAN)]


def first_production(rows: pd.DataFrame) -> pd.Timestamp:
    return rows["time"][rows["power"] > 0].min()


def lender_folders(out: Path, but_for: Collection[Path]) -> list[Path]:
    """Return the turbines' folders whose models have learnt from enough rows to lend their curves."""
    folders = []
    for folder in sorted({path.parent for path in (out / TURBINES).glob(f"*/{RUN_FILE}")} - set(but_for)):
        with suppress(AnnpcError):  # a damaged checkpoint is reported when its own turbine is run
            model = load(folder)
            coverage = model.bin_coverage()
            days = coverage.periods.sum() / PERIODS_PER_DAY if coverage else 0
            if days >= LIMITS.min_days_for_own_curve and not model.borrowing_:
                folders.append(folder)
    return folders


def lenders_among(folders: Sequence[Path], model_name: str) -> dict[str, PowerCurveModel]:
    """Return, by turbine, those of these folders' models that have this name."""
    return {str(model.origin_.turbine_id): model for model in map(load, folders) if model.name == model_name}
