"""A curve at stated conditions, as the table formats need it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from annpc.analysis.conditions import curve_at, site_curve, stated_conditions
from annpc.errors import AnnpcError, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.physics.air import STANDARD_DENSITY, power_coefficient, thrust_coefficient
from annpc.scada.options import FileOptions, ReadOptions
from annpc.scada.provenance import Provenance
from annpc.scada.reading import Reader
from annpc.schema import FloatArray, PathLike
from annpc.turbine import Turbine

Thrust: TypeAlias = pd.DataFrame | PathLike | Literal["estimate"]
_STEP = 0.25
_THRUST_NAMES = ("thrust_coefficient", "ct", "thrust")


@dataclass(frozen=True)
class Curve:
    name: str
    turbine: Turbine
    conditions: dict[str, float]
    speed: FloatArray
    power: FloatArray  # kW
    given_thrust: FloatArray | None = None
    thrust_is_estimated: bool = False
    site_mean: bool = False

    @classmethod
    def of(cls, model: PowerCurveModel, name: str, turbine: Turbine, at: Mapping[str, float], site_mean: bool) -> Self:
        """Tools hold or extend a table's last value, so it goes on at zero past cut-out."""
        cut_out = turbine.speeds[2]
        speed = np.r_[np.arange(0, cut_out - 0.01, _STEP), cut_out, cut_out + 0.01, max(50, 2 * cut_out)]
        conditions = stated_conditions(model, at)
        if not site_mean:
            return cls(name, turbine, conditions, speed, curve_at(model, speed, conditions).round(4))
        if others := at.keys() - {"air_density"}:
            raise AnnpcError(
                f"The site's mean curve is over all values of {quoted(others)}. Leave out --at, or --site-mean."
            )
        density = {name: value for name, value in conditions.items() if name == "air_density"}
        power = site_curve(model, {name: density[name] for name in at if name in density})(speed)
        return cls(name, turbine, density, speed, power.round(4), site_mean=True)

    def power_at(self, speed: FloatArray) -> FloatArray:
        return np.interp(speed, self.speed, self.power)

    def with_thrust(self, thrust: Thrust) -> Self:
        if isinstance(thrust, str) and thrust == "estimate":
            cp = power_coefficient(self.power, self.speed, self.density, self.size("rotor_diameter"))
            if cp[self.speed > self.turbine.speeds[0] + 2].max(initial=0) > 0.8:
                warn("This curve and rotor give a Cp far above Betz's limit. Check the rotor diameter.")
            values = thrust_coefficient(cp) * (self.speed >= self.turbine.speeds[0])
            return replace(self, given_thrust=values.round(4), thrust_is_estimated=True)
        table = Reader(ReadOptions(keep=list(_THRUST_NAMES)), remembered=FileOptions()).read(thrust)
        column = next((name for name in _THRUST_NAMES if name in table), None)
        points = table[["wind_speed", column]].dropna().sort_values("wind_speed") if column else table[:0]
        if len(points) < 2 or not points[column].between(0, 2).all():
            source = Provenance.of(table).source
            raise AnnpcError(f"{source} needs wind speeds and a column {quoted(_THRUST_NAMES[:2])} from 0 to 2.")
        values = np.interp(self.speed, points["wind_speed"], points[column], left=0)
        return replace(self, given_thrust=(values * (self.speed <= self.turbine.speeds[2])).round(4))

    @property
    def density(self) -> float:
        return self.conditions.get("air_density", STANDARD_DENSITY)

    @property
    def thrust(self) -> FloatArray:
        if self.given_thrust is None:
            raise AnnpcError(
                "This format needs a thrust curve, and SCADA data holds none. "
                "Give one with --thrust FILE, or take a rough one with --thrust estimate."
            )
        return self.given_thrust

    def size(self, name: Literal["rotor_diameter", "hub_height"]) -> float:
        if not (value := getattr(self.turbine, name)):
            raise AnnpcError(f"This needs the turbine's {name}. Give it with --{name.replace('_', '-')} METRES.")
        return float(value)

    @property
    def description(self) -> str:
        at = ", ".join(f"{name} {value:.4g}" for name, value in self.conditions.items())
        estimate = " Thrust is estimated from Cp by momentum theory, not measured." if self.thrust_is_estimated else ""
        mean = " It is the mean over the site's conditions." if self.site_mean else ""
        return " ".join(f"Power curve by annpc{f' at {at}' if at else ''}.{mean}{estimate}".split())
