"""The rule for suspected icing: power that stays well under the curve of warmer rows while it is cold."""

import numpy as np

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.schema import BoolArray

#: Rows. With no more warm rows than this, their median curve is too rough, and the cold rows are used as well.
MIN_WARM_ROWS = 500
#: The shortfall must exceed so many interquartile ranges plus this share of rated. In light wind, normal scatter is
#: larger than the `icing.loss` setting.
MIN_SHORTFALL_SPREADS = 1.5
MIN_SHORTFALL_POWER = 0.005


def icing(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag a lasting shortfall in the cold."""
    settings = options.icing
    cold = rows.column("temperature") < settings.temperature
    if not cold.any():
        return rows.empty_mask()
    has_enough_warm_rows = (rows.unflagged & ~cold).sum() > MIN_WARM_ROWS
    usual = rows.usual_power(among=~cold if has_enough_warm_rows else None)
    normal_scatter = MIN_SHORTFALL_SPREADS * usual.spread + MIN_SHORTFALL_POWER
    underproducing = usual.shortfall > np.maximum(settings.loss * usual.power, normal_scatter)
    return rows.lasting(cold & underproducing, settings.rows)
