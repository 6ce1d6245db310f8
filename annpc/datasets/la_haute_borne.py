"""Loading the SCADA data of ENGIE's La Haute Borne wind farm, which ships with annpc.

The credit and the list of changes are in data/NOTICE.md.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, suggest
from annpc.physics.air import air_density, standard_altitude
from annpc.scada.derivation import possible_values
from annpc.scada.options import ReadOptions
from annpc.scada.provenance import Provenance
from annpc.scada.weather import with_weather
from annpc.schema import COLUMNS
from annpc.turbine import Turbine

NAME = "la-haute-borne"
CREDIT = "La Haute Borne: ENGIE, Open Licence 2.0. Pressure and shear: NASA MERRA-2."
TURBINE_IDS = ("R80711", "R80721", "R80736", "R80790")
MM82 = Turbine(rated_power=2050, cut_in=3.5, rated_speed=14.5, cut_out=25, rotor_diameter=82, hub_height=80)

FOLDER = Path(__file__).parent / "data"
SCADA_FILE = FOLDER / "la_haute_borne.parquet"
WEATHER_FILE = FOLDER / "merra2.parquet"
REANALYSIS_FILE = FOLDER / "era5.parquet"
REANALYSIS_CREDIT = "ERA5 (Copernicus Climate Change Service)"
#: The reanalysis is stored in the same way as the SCADA data, with these factors.
REANALYSIS_FACTORS = {"wind_speed": 100, "wind_direction": 1, "temperature": 10, "pressure": 10}
#: The SCADA file stores each signal multiplied by this factor, as an integer, which halves the file's size.
STORAGE_FACTORS = {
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
    data = _read_scada_file(turbine_id)
    _add_reanalysis(data)
    data["air_density"] = air_density(possible_values(data, "temperature"), data["pressure"])
    data = data[[name for name in COLUMNS if name in data]]
    return Provenance(CREDIT, turbines=TURBINE_IDS).attach_to(with_weather(data))


def load_reanalysis() -> pd.DataFrame:
    """Return ERA5's hourly wind at 100 m, and its air at the ground, from 2000 to 2019."""
    stored = pd.read_parquet(REANALYSIS_FILE)
    signals = {name: stored[name].to_numpy(float) / factor for name, factor in REANALYSIS_FACTORS.items()}
    data = pd.DataFrame({"time": stored["time"].dt.as_unit("us"), **signals})
    data["air_density"] = air_density(signals["temperature"], signals["pressure"])
    altitude = round(standard_altitude(float(signals["pressure"].mean())))
    reading = ReadOptions(columns={"wind_speed": "wind speed at 100 m"}, altitude=altitude)
    return Provenance(REANALYSIS_CREDIT, reading=reading).attach_to(data)


def _read_scada_file(turbine_id: str | None) -> pd.DataFrame:
    """Return the rows of one turbine or of all, with the signals in their usual units."""
    filters = [("turbine_id", "==", turbine_id)] if turbine_id else None
    data = pd.read_parquet(SCADA_FILE, filters=filters)
    for name, factor in STORAGE_FACTORS.items():
        data[name] = data[name].to_numpy(float, na_value=np.nan) / factor
    data["time"] = data["time"].dt.as_unit("us")
    return data


def _add_reanalysis(data: pd.DataFrame) -> None:
    """Add pressure and shear, interpolated in time from the hourly reanalysis."""
    reanalysis = pd.read_parquet(WEATHER_FILE)
    reanalysis_times = reanalysis["time"].dt.as_unit("us").astype("int64")
    row_times = data["time"].astype("int64")
    for name in ("pressure", "wind_shear"):
        data[name] = np.interp(row_times, reanalysis_times, reanalysis[name])
