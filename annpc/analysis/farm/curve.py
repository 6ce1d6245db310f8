"""Learn a whole farm's power from an outside wind."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from annpc.analysis.farm.power import FarmPower
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.farm_inputs import with_farm_inputs
from annpc.models.input_choice import MIN_FILLED_SHARE
from annpc.models.registry import make_model
from annpc.physics.constants import HOURS_PER_DAY
from annpc.scada.provenance import Provenance
from annpc.schema import FARM_WEATHER, SIGNALS
from annpc.site.outside_wind import HOUR, clock_offset, warn_of_clock
from annpc.turbine import Turbine

#: An outside wind is noisy, and a year has few hours. So the ensemble has more members than a turbine's.
NETWORK_OPTIONS: dict[str, Any] = {"members": 8, "effort": 1.5}
#: Hours with both a power and a wind: two weeks'. Fewer hold too little weather to learn from.
MIN_HOURS = 14 * HOURS_PER_DAY
#: m/s. A farm has no one cut-in or cut-out, least of all in a wind from elsewhere. So neither is applied.
CUT_IN, CUT_OUT = 0.1, SIGNALS["wind_speed"].high

_CONDITIONS = ("wind_direction", "wind_shear", "air_density")


@dataclass(frozen=True)
class FarmCurve:
    model: PowerCurveModel
    power: FarmPower
    #: Every row of the outside wind with the model's inputs, and the farm's gross `power` where that is known.
    rows: pd.DataFrame
    #: How much later the wind's stamps are than the site's. The model goes by the site's.
    clock_offset: pd.Timedelta

    @classmethod
    def learn(cls, power: FarmPower, wind: pd.DataFrame, provenance: Provenance, seed: int) -> Self:
        """`wind` is indexed by time, in the same steps as the power. `provenance` says how it was read."""
        hourly_speed, hourly_power = (each.resample("h").mean() for each in (wind["wind_speed"], power.rows["gross"]))
        offset = clock_offset(hourly_speed, hourly_power, provenance.source)
        warn_of_clock(offset, Path(provenance.source).name)
        rows = wind.assign(power=power.rows["gross"]).rename_axis("time").reset_index()
        rows = with_farm_inputs(rows, offset / HOUR)

        known = rows.dropna(subset=["wind_speed", "power"])
        step = rows["time"].diff().median()
        hours = len(known) * (step / HOUR) if len(known) > 1 else 0
        if hours < MIN_HOURS:
            raise AnnpcError(
                f"The farm's power ({_span(hourly_power)}) and the wind ({_span(hourly_speed)}) share {hours:,.0f} "
                f"hours, and it takes {MIN_HOURS}. Give both for the same period."
            )
        candidates = known.filter([*_CONDITIONS, *FARM_WEATHER])
        inputs = [name for name, values in candidates.items() if values.count() > MIN_FILLED_SHARE * len(values)]
        turbine = Turbine(power.rated_power, cut_in=CUT_IN, cut_out=CUT_OUT)
        model = make_model(turbine=turbine, inputs=inputs, random_state=seed, **NETWORK_OPTIONS)
        return cls(model.fit_to_farm(provenance.attach_to(known), offset / HOUR), power, rows, offset)

    @property
    def known_rows(self) -> pd.DataFrame:
        """The rows that the model learnt from."""
        return self.rows.dropna(subset=["wind_speed", "power"])

    def held_out_months(self) -> pd.DataFrame:
        """Return by month its `rows`, and the mean power `expected` by members that never saw them and `measured`."""
        days = self.model.records_.days
        assert days is not None
        table = pd.DataFrame({"rows": days.rows, "expected": days.expected, "measured": days.measured})
        months = table.set_axis(pd.to_datetime(days.day, unit="D", utc=True)).resample("MS").sum()
        months = months[months["rows"] > 0]
        powers = months[["expected", "measured"]].div(months["rows"], axis=0) * self.power.rated_power
        return months[["rows"]].join(powers)


def _span(series: pd.Series) -> str:
    known = series.dropna().index
    return f"{known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}" if len(known) else "none"
