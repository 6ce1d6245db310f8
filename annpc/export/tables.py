"""Plain CSV, and windpowerlib's."""

import pandas as pd

from annpc.export.curve import Curve
from annpc.output.text import to_csv


def plain(curve: Curve) -> str:
    table = pd.DataFrame({"wind_speed": curve.speed, "power": curve.power, **curve.conditions})
    if curve.given_thrust is not None:
        table["estimated_thrust_coefficient" if curve.thrust_is_estimated else "thrust_coefficient"] = curve.thrust
    return to_csv(table)


def windpowerlib(curve: Curve) -> str:
    return to_csv(pd.DataFrame({"wind_speed": curve.speed, "value": (1000 * curve.power).round(1)}))
