"""ENGIE's La Haute Borne wind farm. The credit and list of changes are in data/NOTICE.md."""

from pathlib import Path

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, suggest
from annpc.physics.air import air_density
from annpc.scada.provenance import Provenance
from annpc.scada.weather import with_weather
from annpc.schema import COLUMNS, SIGNALS
from annpc.turbine import Turbine

NAME = "la-haute-borne"
CREDIT = "La Haute Borne: ENGIE, Open Licence 2.0. Pressure and shear: NASA MERRA-2."
TURBINE_IDS = ("R80711", "R80721", "R80736", "R80790")
MM82 = Turbine(rated_power=2050, cut_in=3.5, rated_speed=14.5, cut_out=25, rotor_diameter=82, hub_height=80)

FOLDER = Path(__file__).parent / "data"
SCADA_FILE = FOLDER / "la_haute_borne.parquet"
WEATHER_FILE = FOLDER / "merra2.parquet"
#: The SCADA file stores each value times this, as an integer, which halves its size.
STORED_TIMES = {
    "power": 10,
    "wind_speed": 100,
    "wind_direction": 10,
    "yaw_error": 10,
    "temperature": 10,
    "nacelle_position": 10,
    "pitch": 10,
}


def load_la_haute_borne(turbine_id: str | None = None) -> pd.DataFrame:
    """Return 2014 and 2015 of four Senvion MM82 turbines (2050 kW), with the dirty rows kept.

    Parameters
    ----------
    turbine_id
        R80711, R80721, R80736 or R80790. By default, all four.

    Returns
    -------
    DataFrame
        As `read_scada` returns it. There is no turbulence intensity.

    Notes
    -----
    The data is ENGIE's, under the Open Licence 2.0. Pressure and shear come from NASA's MERRA-2 reanalysis, not from a
    mast.

    Examples
    --------
    >>> annpc.datasets.load_la_haute_borne("R80736").time.dt.year.unique().tolist()
    [2014, 2015]
    """
    if turbine_id is not None and turbine_id not in TURBINE_IDS:
        raise AnnpcError(f'La Haute Borne has no turbine "{turbine_id}". {suggest(turbine_id, TURBINE_IDS)}')
    data = pd.read_parquet(SCADA_FILE, filters=[("turbine_id", "==", turbine_id)] if turbine_id else None)
    for name, times in STORED_TIMES.items():
        data[name] = data[name].to_numpy(float, na_value=np.nan) / times
    data["time"] = data["time"].dt.as_unit("us")
    weather = pd.read_parquet(WEATHER_FILE)
    for name in ("pressure", "wind_shear"):
        hours = weather["time"].dt.as_unit("us").astype("int64")
        data[name] = np.interp(data["time"].astype("int64"), hours, weather[name])
    temperature = data["temperature"].mask(SIGNALS["temperature"].impossible(data["temperature"].to_numpy()))
    data["air_density"] = air_density(temperature, data["pressure"])
    return Provenance(CREDIT, turbines=TURBINE_IDS).on(with_weather(data[[name for name in COLUMNS if name in data]]))
