"""Outside winds as their sources write them. Each file holds the same wind: 5 m/s from the south-west."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from annpc import AnnpcError, AnnpcWarning
from annpc.analysis.wind_source import BUILTIN_WIND, read_wind
from annpc.datasets.la_haute_borne import REANALYSIS_FILE
from annpc.documents.meter import Meter
from annpc.scada.options import FileOptions
from annpc.scada.outside_wind.reading import read_farm_table
from annpc.scada.provenance import Provenance
from annpc.site.outside_wind import by_hour

HOURS = pd.date_range("2020-06-01", periods=30, freq="h", tz="UTC")
#: A wind with u = 4 and v = 3 m/s blows towards 53.13°, and so comes from this.
DIRECTION = 233.13


def lines(header, row, stamp="%Y-%m-%d %H:%M:%S", shift=0):
    return "\n".join([header, *(f"{time + pd.Timedelta(hours=shift):{stamp}},{row}" for time in HOURS)]) + "\n"


FILES = {
    "era5": lines(
        "valid_time,u10,v10,u100,v100,t2m,d2m,sp,msl,latitude,longitude", "2,1.5,4,3,288.15,280,97000,101300,48.5,5.5"
    ),
    "era5 by long names": lines(
        "time,100m_u_component_of_wind,100m_v_component_of_wind,2m_temperature,surface_pressure", "4,3,288.15,97000"
    ),
    "merra-2": lines("time,U10M,V10M,U50M,V50M,U850,V850,T2M,PS", "2,1.5,4,3,9,9,288.15,97000"),
    "open-meteo": "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "48.5,5.5,400.0,7200,Europe/Paris,GMT+2\n\n"
    + lines(
        "time,wind_speed_10m (km/h),wind_speed_100m (km/h),wind_direction_100m (°),wind_gusts_10m (km/h),"
        "temperature_2m (°C),surface_pressure (hPa),pressure_msl (hPa)",
        "9,18,233.13,40,15,970,1013",
        "%Y-%m-%dT%H:%M",
        shift=2,
    ),
    "open-meteo in knots": lines(
        "time,windspeed_80m (kn),winddirection_80m (°),temperature_2m (°F),surface_pressure (hPa)",
        "9.719,233.13,59,970",
    ),
    "nasa power": "-BEGIN HEADER-\nNASA/POWER Hourly Data\nWS50M  MERRA-2 Wind Speed at 50 Meters (m/s)\n"
    "-END HEADER-\n" + lines("YEAR,MO,DY,HR,WS50M,WD50M,T2M,PS", "5,233.13,15,97.0", "%Y,%m,%d,%H"),
    "bare components": lines("time,u,v,temperature,pressure", "4,3,15,970"),
    "a mast": lines("Timestamp,Spd80m,Spd40m,Dir78m,T2m,P2m", "5,4,233.13,15,970"),
}


@pytest.mark.parametrize("source", FILES)
def test_each_source_gives_the_same_wind(write, source):
    wind = read_wind(write(FILES[source]))
    assert wind.time.tolist() == HOURS.tolist()
    signals = wind[["wind_speed", "wind_direction", "temperature", "pressure"]].to_numpy()
    assert signals == pytest.approx(np.tile([5, DIRECTION, 15, 970], (len(HOURS), 1)), abs=0.01)


@pytest.mark.parametrize("source", ["era5", "open-meteo"])
def test_two_heights_give_the_shear(write, source):
    assert read_wind(write(FILES[source])).wind_shear.to_numpy() == pytest.approx(np.log(2) / np.log(10))


@given(st.floats(0, 359), st.floats(1, 30))
def test_u_and_v_give_where_the_wind_comes_from(direction, speed):
    towards = np.radians(direction + 180)
    wind = read_wind(pd.DataFrame({"u100": speed * np.sin(towards), "v100": speed * np.cos(towards)}, HOURS))
    assert wind.wind_speed[0] == pytest.approx(speed)
    assert (wind.wind_direction[0] - direction + 180) % 360 == pytest.approx(180)


def test_a_forecast_with_no_pressure_gets_the_air_density_of_trainings_altitude(write):
    past = read_farm_table(write(FILES["era5"]), FileOptions())
    forecast = write(lines("time,u100,v100,t2m", "4,3,288.15"), "forecast.csv")
    read = read_farm_table(forecast, FileOptions(), remembered=Provenance.of(past).reading)
    assert read.air_density[0] == pytest.approx(past.air_density[0], rel=0.001) and read.air_density[0] < 1.18


@pytest.mark.parametrize(
    ("header", "row"),
    [("wind_speed,wind_speed_10m", "5,3"), ("ws100,ws80", ",5"), ("ws100,ws10", "5,9999"), ("wind_speed,ws100", "4,5")],
)
def test_the_wind_near_the_hubs_is_taken_and_no_mark_gives_a_shear(write, header, row):
    wind = read_wind(write(lines(f"time,{header}", row)))
    assert (wind.wind_speed == 5).all() and "wind_shear" not in wind


def test_a_large_farms_unit_is_trusted_and_a_missing_one_is_doubted():
    speed = np.tile(np.linspace(2, 16, 50), 4)
    table = pd.DataFrame({"time": pd.date_range("2020", periods=200, freq="h"), "wind_speed": speed})
    megawatts = 300 * np.clip(speed / 13, 0, 1) ** 3
    stated = read_farm_table(table.assign(**{"power [MW]": megawatts}), FileOptions(), ["power"])
    assert stated.power.max() == 300_000
    with pytest.warns(AnnpcWarning, match="may be .*MW"):
        read_farm_table(table.assign(Power=megawatts), FileOptions(), ["power"])


@pytest.mark.parametrize("written", ["{0}-{1:02}-01", "{0}-{1:02}", "{1}/{0}"])
def test_a_meters_month_ends_with_its_month_by_the_sites_clock(write, written):
    rows = "".join(written.format(*month) + ",5\n" for month in [(2020, 10), (2020, 12), (2021, 1), (2021, 2)])
    readings = Meter.read([write("month,MWh\n" + rows)], "Europe/Rome").readings
    assert ((readings.end - readings.start) / pd.Timedelta(hours=1)).tolist() == [745, 744, 744, 672]


def test_a_missing_components_mark_is_no_wind(write):
    wind = read_wind(write(FILES["era5"].replace(",4,3,", ",-999,-999,", 1)))
    assert wind.wind_speed.isna().tolist() == [True] + [False] * (len(HOURS) - 1)


def test_several_grid_points_are_refused():
    two = pd.concat([pd.DataFrame({"time": HOURS, "ws100": speed}) for speed in (5.0, 6.0)])
    with pytest.raises(AnnpcError, match="Keep one place"):
        read_wind(two)


def test_a_forecast_in_steps_of_three_hours_is_filled_and_a_gap_is_not():
    hours = pd.to_timedelta([0, 3, 15], unit="h")
    hourly = by_hour(pd.DataFrame({"time": HOURS[0] + hours, "wind_speed": [3, 6, 9], "wind_direction": [350, 20, 0]}))
    assert hourly.wind_speed[:4].tolist() == [3, 4, 5, 6] and hourly.wind_speed[4:15].isna().all()
    assert hourly.wind_direction.iloc[2] == pytest.approx(10, abs=0.2)


def test_the_shipped_reanalysis_is_twenty_small_years():
    wind = read_wind(BUILTIN_WIND)
    assert wind.time.dt.year.nunique() == 20 and REANALYSIS_FILE.stat().st_size < 2e6
    assert wind.wind_direction.between(180, 270).mean() > 0.35 and 5.5 < wind.wind_speed.mean() < 6.5


def test_real_files(real_data):
    era5 = read_wind(real_data / "weather/kelmarsh_era5.parquet").iloc[0]
    assert era5[["wind_speed", "wind_direction", "pressure"]].tolist() == pytest.approx(
        [6.05, 228.1, 998.082], abs=0.01
    )
    assert read_wind(real_data / "exports/mast_toa5.csv").attrs["columns"]["wind_speed"] == "Spd80mN"


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("time,net_energy_kwh,availability_kwh", [f"{1000 + hour % 2},7" for hour in range(30)]),
        ("Date,Export [MW],Import [MW]", [f"{1 + hour % 2 / 1000},0.1" for hour in range(30)]),
        ("time,Meter reading (MWh)", [5000 + hour for hour in range(30)]),
    ],
)
def test_a_meter_of_energies_of_powers_or_with_a_counter(write, header, values):
    rows = [f"{time:%Y-%m-%d %H:%M},{value}" for time, value in zip(HOURS, values, strict=True)]
    readings = Meter.read([write("\n".join([header, *rows]))], None).readings
    assert readings.mwh.to_numpy() == pytest.approx(1, abs=0.002) and readings.start[0] == HOURS[0]


def test_a_meter_with_no_unit_is_refused(write):
    with pytest.raises(AnnpcError, match="kWh"):
        Meter.read([write(lines("time,energy", "5"))], None)
