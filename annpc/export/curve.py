"""Tabulates a model's power, and a thrust coefficient, against wind speed. All exports but ONNX write this table."""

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


@dataclass(frozen=True)
class CurveLimits:
    """The grid of an exported curve, and the checks on its thrust."""

    #: m/s between points. Other tools interpolate linearly between them.
    speed_step: float = 0.25
    #: m/s from cut-out to the first point with no power, so that interpolation gives a sharp drop.
    cut_out_drop_width: float = 0.01
    #: m/s. Tools hold or extend a table's last value, so the table goes on at zero to this speed, or twice cut-out.
    min_last_speed: float = 50
    #: Decimals of the power [kW] and of the thrust coefficient.
    decimals: int = 4
    #: A power coefficient above this is so far over Betz's limit, 16/27, that the rotor diameter is likely wrong.
    max_power_coefficient: float = 0.8
    #: m/s above cut-in from which that is checked. In less wind, a small error in power is a large one in Cp.
    cp_check_above_cut_in: float = 2
    #: A column with a higher value is not a thrust coefficient. It may be a force or a percentage.
    max_thrust_coefficient: float = 2


LIMITS = CurveLimits()

Thrust: TypeAlias = pd.DataFrame | PathLike | Literal["estimate"]
WATTS_PER_KILOWATT = 1000
#: The headers of a thrust coefficient, in order of preference.
_THRUST_HEADERS = ("thrust_coefficient", "ct", "thrust")


@dataclass(frozen=True)
class ExportCurve:
    """A power curve as a table, with all that the writers of the formats need."""

    name: str
    turbine: Turbine
    #: The values of the model's other inputs, at which the curve holds.
    conditions: dict[str, float]
    #: m/s.
    speed: FloatArray
    #: kW.
    power: FloatArray
    #: The thrust coefficient at each speed, if `with_thrust` has added one.
    thrust: FloatArray | None = None
    thrust_is_estimated: bool = False
    #: Whether the power is the mean over the site's conditions.
    is_site_mean: bool = False

    @classmethod
    def from_model(
        cls, model: PowerCurveModel, name: str, turbine: Turbine, at: Mapping[str, float], site_mean: bool
    ) -> Self:
        """Tabulate the model at the conditions `at`, or with `site_mean` its mean over the site's conditions."""
        _, _, cut_out = turbine.speeds
        speed = _speed_grid(cut_out)
        conditions = stated_conditions(model, at)
        if site_mean:
            other_inputs = at.keys() - {"air_density"}
            if other_inputs:
                raise AnnpcError(
                    f"The site's mean curve is over all values of {quoted(other_inputs)}. "
                    "Leave out --at, or --site-mean."
                )
            conditions = {key: value for key, value in conditions.items() if key == "air_density"}
            given_density = conditions if "air_density" in at else {}
            power = site_curve(model, given_density)(speed)
        else:
            power = curve_at(model, speed, conditions)
        return cls(
            name=name,
            turbine=turbine,
            conditions=conditions,
            speed=speed,
            power=power.round(LIMITS.decimals),
            is_site_mean=site_mean,
        )

    def power_at(self, speed: FloatArray) -> FloatArray:
        """Return the power [kW] that a tool gets by interpolating the table."""
        return np.interp(speed, self.speed, self.power)

    def with_thrust(self, source: Thrust) -> Self:
        """Return the curve with a thrust coefficient, from a table or a file, or estimated from the power."""
        if isinstance(source, str) and source == "estimate":
            return replace(self, thrust=self._estimate_thrust().round(LIMITS.decimals), thrust_is_estimated=True)
        listed_speed, listed_thrust = _read_thrust_table(source)
        _, _, cut_out = self.turbine.speeds
        thrust = np.interp(self.speed, listed_speed, listed_thrust, left=0) * (self.speed <= cut_out)
        return replace(self, thrust=thrust.round(LIMITS.decimals))

    def _estimate_thrust(self) -> FloatArray:
        """Return the thrust coefficient that momentum theory gives for the curve's Cp, and zero below cut-in."""
        cp = power_coefficient(self.power, self.speed, self.density, self.require_dimension("rotor_diameter"))
        cut_in, _, _ = self.turbine.speeds
        is_checked = self.speed > cut_in + LIMITS.cp_check_above_cut_in
        if cp[is_checked].max(initial=0) > LIMITS.max_power_coefficient:
            warn("This curve and rotor give a Cp far above Betz's limit. Check the rotor diameter.")
        return thrust_coefficient(cp) * (self.speed >= cut_in)

    @property
    def density(self) -> float:
        """The air density [kg/m³] at which the curve holds."""
        return self.conditions.get("air_density", STANDARD_DENSITY)

    @property
    def power_watts(self) -> FloatArray:
        return WATTS_PER_KILOWATT * self.power

    def require_thrust(self) -> FloatArray:
        """Return the thrust coefficient, or raise an error that says how to give one."""
        if self.thrust is None:
            raise AnnpcError(
                "This format needs a thrust curve, and SCADA data holds none. "
                "Give one with --thrust FILE, or take a rough one with --thrust estimate."
            )
        return self.thrust

    def require_dimension(self, name: Literal["rotor_diameter", "hub_height"]) -> float:
        """Return a dimension of the turbine [m], or raise an error that says how to give it."""
        metres = getattr(self.turbine, name)
        if not metres:
            raise AnnpcError(f"This needs the turbine's {name}. Give it with --{name.replace('_', '-')} METRES.")
        return float(metres)

    @property
    def description(self) -> str:
        """One line on the curve's conditions and assumptions, for the user and for a comment in the file."""
        conditions = ", ".join(f"{name} {value:.4g}" for name, value in self.conditions.items())
        text = f"Power curve by annpc at {conditions}." if conditions else "Power curve by annpc."
        if self.is_site_mean:
            text += " It is the mean over the site's conditions."
        if self.thrust_is_estimated:
            text += " Thrust is estimated from Cp by momentum theory, not measured."
        return " ".join(text.split())  # a line break in an input's name would end a YAML comment


def _speed_grid(cut_out: float) -> FloatArray:
    """Return the wind speeds [m/s] of the table: even steps, cut-out itself, and two points beyond it."""
    below_cut_out = np.arange(0, cut_out - LIMITS.cut_out_drop_width, LIMITS.speed_step)
    just_beyond = cut_out + LIMITS.cut_out_drop_width
    far_beyond = max(LIMITS.min_last_speed, 2 * cut_out)
    return np.r_[below_cut_out, cut_out, just_beyond, far_beyond]


def _read_thrust_table(source: pd.DataFrame | PathLike) -> tuple[pd.Series, pd.Series]:
    """Return the wind speeds [m/s] in ascending order, and the thrust coefficient at each."""
    # With `remembered` options of its own, the reader does not require every column in `keep` to be present.
    table = Reader(ReadOptions(keep=list(_THRUST_HEADERS)), remembered=FileOptions()).read(source)
    column = next((name for name in _THRUST_HEADERS if name in table), None)
    if column is not None:
        points = table[["wind_speed", column]].dropna().sort_values("wind_speed")
        if len(points) >= 2 and points[column].between(0, LIMITS.max_thrust_coefficient).all():
            return points["wind_speed"], points[column]
    raise AnnpcError(
        f"{Provenance.of(table).source} needs wind speeds and a column {quoted(_THRUST_HEADERS[:2])} "
        f"from 0 to {LIMITS.max_thrust_coefficient:g}."
    )
