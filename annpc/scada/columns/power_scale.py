"""Weighs the unit of a power column whose header states none.

Each unit implies a size of turbine. The evidence, from the firmest: the vendor's tag; current times voltage; the rating
that the user gave; the rotor's speed; and whether power tops out, in the wind in which turbines do, at a rating that
turbines have. Only the first four can overrule the plain reading by range. Any other doubt is said aloud.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from annpc.errors import quoted
from annpc.scada.columns.headers import fold
from annpc.scada.columns.sample import Sample
from annpc.scada.doubts import Doubt
from annpc.scada.units import PER_UNIT, PERCENT
from annpc.schema import FloatArray


@dataclass(frozen=True)
class ScaleLimits:
    """Thresholds of the evidence."""

    #: Rows with a wind speed and a power. Fewer show no plateau.
    min_rows: int = 100
    #: The quantile that stands for a column's top value, so that a few spikes do not decide.
    top_quantile: float = 0.995
    #: Share of the top power from which a row is at full power.
    full_power: float = 0.93
    #: Share of the rows in the strongest winds that are at full power, if the curve has a plateau.
    min_plateau_share: float = 0.6
    #: m/s. Turbines reach their rating between these speeds. A plateau in less wind is a derate.
    rated_speeds: tuple[float, float] = (8.5, 17)
    #: m/s. In less wind, a power says nothing of the turbine's size.
    min_top_speed: float = 7
    #: Shares of a rating between which its plateau lies. Cables take a little, and many turbines give a little more.
    plateau_range: tuple[float, float] = (0.98, 1.04)
    #: The same for a rating that the user gave, which is one value and so can be met more loosely.
    given_plateau_range: tuple[float, float] = (0.9, 1.1)
    #: kW. Turbines of these sizes are too common to be doubted. Outside, other units are as likely.
    ordinary_sizes: tuple[float, float] = (150, 8500)
    #: kW. No turbine with SCADA is smaller, and no farm is larger.
    possible_sizes: tuple[float, float] = (0.5, 1e6)
    #: kW · rpm². Tips move at some 78 m/s and a rotor takes some 350 W/m², so rated power is this over rpm².
    power_times_rpm_squared: float = 6e5
    #: Real turbines lie within this factor of that power.
    rotor_tolerance: float = 2.4
    #: rpm. A faster shaft is a generator's, and a slower one is in another unit.
    rotor_speeds: tuple[float, float] = (6, 450)
    #: The factor within which a power must agree with current times voltage. It allows for reactive power.
    electrical_tolerance: float = 1.25
    #: V. Between these, a voltage is that of a turbine's generator in volts.
    voltages: tuple[float, float] = (200, 1100)


LIMITS = ScaleLimits()

#: kW. Ratings of turbines that were built in numbers.
RATINGS = np.array(
    [
        *(150, 200, 225, 250, 275, 300, 330, 400, 450, 500, 600, 660, 750, 800, 850, 900, 1000, 1250, 1300, 1500),
        *(1600, 1650, 1700, 1800, 1850, 2000, 2050, 2100, 2200, 2300, 2350, 2400, 2500, 2600, 2750, 2850, 3000),
        *(3200, 3300, 3400, 3450, 3600, 3800, 4000, 4200, 4500, 4800, 5000, 5500, 5600, 6000, 6200, 7000, 8000),
    ]
)
#: Tags whose unit the vendor fixes, as `fold` spells them. Vestas gives the energy of each period under these.
_VENDOR_UNITS = {"prodlatestavg": "Wh"}
_CURRENT = r"current|(?:^|[\W_])cur(?:phse|rent)?|strom|电流|[(\[]a[)\]]"
_VOLTAGE = r"volt|spannung|电压|[(\[]v[)\]]"


@dataclass(frozen=True)
class Verdict:
    unit: str
    #: For a note, if firm evidence decided: "going by ...".
    basis: str = ""
    doubt: Doubt | None = None


@dataclass(frozen=True)
class PowerEvidence:
    """A sample of a table's rows, with the signals that bear on the power's unit. A missing one is all NaN."""

    sample: Sample
    header: str
    power: FloatArray
    wind_speed: FloatArray  # [m/s]
    rotor_speed: FloatArray  # [rpm]
    step: pd.Timedelta
    rated_power: float | None  # [kW], if the user gave it

    def weigh(self, by_range: str) -> Verdict:
        """Return the unit. `by_range` is the one that the size of the values alone suggests."""
        for tag, unit in _VENDOR_UNITS.items():
            if tag in fold(self.header):
                return Verdict(unit, "its vendor's tag")
        known = np.isfinite(self.power + self.wind_speed)
        if known.sum() < LIMITS.min_rows or not self._top > 0 or _top(self.wind_speed[known]) < LIMITS.min_top_speed:
            return Verdict(by_range)

        rivals = self._rivals(by_range)
        if not rivals:
            return Verdict(by_range)
        for basis, fitting in (
            ("current and voltage", self._units_by_current()),
            ("the rated power", self._units_by_rating()),
            ("the rotor speed", self._units_by_rotor()),
        ):
            fitting = [unit for unit in fitting if unit in (by_range, *rivals)]
            if len(fitting) == 1:
                return Verdict(fitting[0], basis)
        reason = f"The unit of the power, {quoted([self.header])}, is not stated, and its values allow several."
        return Verdict(by_range, doubt=Doubt("read.units.power", by_range, tuple(rivals), reason))

    @cached_property
    def _top(self) -> float:
        return _top(self.power)

    @cached_property
    def _sizes(self) -> dict[str, float]:
        """The top power [kW] that each unit would mean."""
        periods_per_hour = pd.Timedelta(hours=1) / self.step
        factors = {"kW": 1, "W": 1e-3, "MW": 1e3}
        if periods_per_hour != 1:  # an hour's kWh are its kW
            factors |= {"kWh": periods_per_hour, "Wh": 1e-3 * periods_per_hour}
        return {unit: factor * self._top for unit, factor in factors.items()}

    @cached_property
    def _plateau_speed(self) -> float:
        """The wind speed [m/s] from which power levels off at its top, or NaN if it does not."""
        at_full_power = self.power >= LIMITS.full_power * self._top
        knee_speed = np.nanquantile(self.wind_speed[at_full_power], 0.2) if at_full_power.any() else np.nan
        in_more_wind = (self.wind_speed > knee_speed + 1) & (self.power > 0)
        has_plateau = in_more_wind.sum() >= 5 and at_full_power[in_more_wind].mean() >= LIMITS.min_plateau_share
        return float(knee_speed) if has_plateau else np.nan

    @property
    def _reaches_rating(self) -> bool:
        return _within(self._plateau_speed, LIMITS.rated_speeds)

    @property
    def _is_derated(self) -> bool:
        return self._plateau_speed < LIMITS.rated_speeds[0]

    def _is_a_rating(self, unit: str) -> bool:
        shares = self._sizes.get(unit, np.nan) / RATINGS
        lowest, highest = LIMITS.plateau_range
        return self._reaches_rating and bool(((shares >= lowest) & (shares <= highest)).any())

    def _rivals(self, taken: str) -> list[str]:
        """Return the other units that the values allow, the likeliest first. An ordinary turbine has none."""
        sizes = self._sizes
        if self.rated_power:
            fitting = [unit for unit in self._units_by_rating() if unit != taken]
            return [] if taken in self._units_by_rating() else fitting
        by_rotor = self._units_by_rotor()
        if taken == "kW" and _within(sizes["kW"], LIMITS.ordinary_sizes):
            if by_rotor:
                return [] if "kW" in by_rotor else by_rotor
            return ["kWh"] if self._is_a_rating("kWh") and not self._is_a_rating("kW") else []
        if taken == "kW" and self._is_derated:  # so the turbine is larger than its top, and may well be ordinary
            return []

        rivals = self._shares_of_rated()
        for unit, size in sorted(sizes.items(), key=lambda item: not self._is_a_rating(item[0])):
            if unit in ("Wh", "kWh"):  # energy is the rarer, and so needs a sign in its favour
                is_possible = self._is_a_rating(unit) or (
                    _within(size, LIMITS.ordinary_sizes) and not self._reaches_rating
                )
            else:
                is_possible = _within(size, LIMITS.possible_sizes)
            if is_possible and unit != taken:
                rivals.append(unit)
        return rivals

    def _shares_of_rated(self) -> list[str]:
        return [unit for unit, full in ((PER_UNIT, 1), (PERCENT, 100)) if _within(self._top / full, (0.9, 1.1))]

    def _units_by_rating(self) -> list[str]:
        if not (self.rated_power and self._reaches_rating):
            return []
        shares = {unit: size / self.rated_power for unit, size in self._sizes.items()}
        return [
            unit for unit, share in shares.items() if _within(share, LIMITS.given_plateau_range)
        ] or self._shares_of_rated()

    def _units_by_rotor(self) -> list[str]:
        """A share of rated could be of any turbine, so the rotor cannot tell it from another unit."""
        rpm = _top(self.rotor_speed)
        if not (self._reaches_rating and _within(rpm, LIMITS.rotor_speeds)):
            return []
        size_by_rotor = LIMITS.power_times_rpm_squared / rpm**2
        tolerance = (1 / LIMITS.rotor_tolerance, LIMITS.rotor_tolerance)
        fitting = [unit for unit, size in self._sizes.items() if _within(size / size_by_rotor, tolerance)]
        return fitting + self._shares_of_rated()

    def _units_by_current(self) -> list[str]:
        """Three phases give 3·U·I by the voltage to neutral, and √3·U·I by that between two lines."""
        loaded = self.power > self._top / 2
        medians = {}
        for name, pattern in (("current", _CURRENT), ("voltage", _VOLTAGE)):
            headers = enumerate(self.sample.table.names)
            columns = [
                self.sample.numbers(each)[loaded] for each, header in headers if re.search(pattern, header, re.I)
            ]
            medians[name] = [float(np.nanmedian(values)) for values in columns if np.isfinite(values).any()]
        voltages = [voltage for voltage in medians["voltage"] if _within(voltage, LIMITS.voltages)]
        if not (voltages and medians["current"]):
            return []
        kilowatts = np.array([3, np.sqrt(3)]) * np.median(voltages) * max(medians["current"]) / 1000
        share_of_top = np.median(self.power[loaded]) / self._top
        tolerance = (1 / LIMITS.electrical_tolerance, LIMITS.electrical_tolerance)
        sizes = self._sizes.items()
        return [
            unit for unit, size in sizes if any(_within(share_of_top * size / each, tolerance) for each in kilowatts)
        ]


def _top(values: FloatArray) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, LIMITS.top_quantile)) if len(known) else np.nan


def _within(value: float, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= value <= limits[1])
