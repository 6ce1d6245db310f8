"""Simulated rows in the layouts of real vendors' files, so that reading is tested where those files are not at hand."""

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError

SIGNALS = ["wind_speed", "power"]


@pytest.fixture(scope="module")
def rows():
    """Twenty days across the start of summer time, and past the twelfth of a month."""
    return annpc.datasets.simulate_scada(20, seed=5, start="2021-03-20").round({"wind_speed": 3, "power": 2})


def format_times(rows, pattern):
    return rows.time.dt.strftime(pattern)


def turkish_csv(rows):
    """Dates with spaces, a theoretical power next to the real one, and a degree sign in GBK."""
    columns = {
        "Date/Time": format_times(rows, "%d %m %Y %H:%M"),
        "ActivePower": rows.power,
        "Wind Speed (m/s)": rows.wind_speed,
        "TheoreticalPower": rows.true_power,
        "Wind Direction (°)": rows.wind_direction,
    }
    return pd.DataFrame(columns).to_csv(index=False).encode("gbk")


def greenbyte_table(rows):
    """Many columns whose names resemble those of the wind speed, the power and the temperature."""
    columns = {
        "Date and time": format_times(rows, "%Y-%m-%d %H:%M:%S"),
        "Wind speed (m/s)": rows.wind_speed,
        "Wind speed, Standard deviation (m/s)": rows.wind_speed * rows.turbulence_intensity,
        "Wind speed, Maximum (m/s)": 1.3 * rows.wind_speed,
        "Long Term Wind (m/s)": 7.1,
        "Wind speed Sensor 1 (m/s)": 1.01 * rows.wind_speed,
        "Density adjusted wind speed (m/s)": 0.99 * rows.wind_speed,
        "Potential power default PC (kW)": rows.true_power,
        "Power (kW)": rows.power,
        "Energy Export (kWh)": rows.power / 6,
        "Reactive power (kvar)": rows.power / 20,
        "Gear oil temperature (°C)": 50 + rows.power / 100,
        "Nacelle ambient temperature (°C)": rows.temperature,
    }
    return pd.DataFrame(columns)


def greenbyte_csv(rows):
    """A preamble of comments, the last of which is the header."""
    preamble = "# This file was exported by Greenbyte.\n#\n# Turbine: Hilltop 1\n# Time zone: UTC\n#\n# "
    return preamble + greenbyte_table(rows).to_csv(index=False)


def greenbyte_csv_saved_by_excel(rows):
    """Day-first dates with no leading zeros, and a column of row numbers."""
    times = format_times(rows, "%d/%m/%Y %H:%M").str.replace(r"(^| )0(\d)", r"\1\2", regex=True)
    return greenbyte_table(rows).assign(**{"Date and time": times}).to_csv()


def engie_csv(rows):
    """Four statistics of each signal, local times with offsets, and shuffled rows."""
    local_times = rows.time.dt.tz_convert("Europe/Paris").map(pd.Timestamp.isoformat)
    columns = {"Wind_turbine_name": "R1", "Date_time": local_times}
    signals = {"P": rows.power, "Q": rows.power / 9, "Ws": rows.wind_speed, "Ot": rows.temperature}
    factors = {"avg": 1, "min": 0.7, "max": 1.3, "std": 0.1}
    for signal, values in signals.items():
        for statistic, factor in factors.items():
            columns[f"{signal}_{statistic}"] = values * factor
    return pd.DataFrame(columns).sample(frac=1, random_state=0).to_csv(sep=";", index=False)


def german_csv(rows):
    """Decimal commas, a row of units, and three voltages under one name."""
    header = "\ufeff  Dat/Zeit;  Wind;Leistung;Spann;Spann;Spann\n"
    units = "          ;   m/s;      kW;    V;    V;    V\n"
    table = rows[SIGNALS].assign(voltage_1=400.7, voltage_2=401.4, voltage_3=398.7)
    table.insert(0, "time", format_times(rows, "%d.%m.%Y, %H:%M"))
    return header + units + table.to_csv(sep=";", decimal=",", index=False, header=False)


def controller_csv(rows):
    """The names of a controller's variables, and a barometer that reads zero."""
    columns = {
        "real_time": format_times(rows, "%Y-%m-%d %H:%M:%S"),
        "grWindSpeed": rows.wind_speed,
        "grOutdoorTemperature": rows.temperature,
        "grAirPressure": 0.0,
        "grGridActivePower": rows.power,
        "giWindTurbineOperationMode": 14,
    }
    return pd.DataFrame(columns).to_csv(index=False)


def american_csv(rows):
    """Month-first dates, and a turbine column."""
    columns = {
        "TimeStamp10Min": format_times(rows, "%m/%d/%Y %H:%M"),
        "WTG": "WTG-0001",
        "RealPower": rows.power,
        "WindSpeed": rows.wind_speed,
    }
    return pd.DataFrame(columns).to_csv(index=False)


def ding_csv(rows):
    """Symbols for names, power in percent of 2000 kW, and no time."""
    columns = {
        "Sequence No.": rows.index + 1,
        "V": rows.wind_speed,
        "D": rows.wind_direction,
        "air density": rows.air_density,
        "I": rows.turbulence_intensity,
        "S_b": rows.wind_shear,
        "y (% relative to rated power)": rows.power / 20,
    }
    return pd.DataFrame(columns).to_csv(index=False)


def text_with_no_header(rows):
    return rows[SIGNALS].to_csv(sep="\t", index=False, header=False)


def mast_table(rows):
    """Wind speeds at three heights, with a shear exponent of 0.2, and a pressure of 935 hPa."""
    speeds = {f"Spd{height}mN": rows.wind_speed * (height / 80) ** 0.2 for height in (80, 60, 40)}
    return pd.DataFrame({"Timestamp": format_times(rows, "%d/%m/%Y %H:%M:%S+00:00"), **speeds, "P2m": 935})


def toa5_csv(rows):
    """A logger's file, with a title above the header, and rows of units and statistics below it."""
    header, body = mast_table(rows).to_csv(index=False).split("\n", 1)
    title = "TOA5,site,CR1000,E1,CR1000.Std.22"
    units = "TS,Metres/Second,Metres/Second,Metres/Second,Millibars"
    statistics = ",Avg,Avg,Avg,Avg"
    return "\n".join([title, header, units, statistics, body])


def windographer_text(rows):
    preamble = "Created 10-05-2021 14:36 by Windographer 4\n\nElevation = 0 m\nCalm threshold = 0 m/s\n\n"
    return preamble + mast_table(rows).rename(columns={"Timestamp": "Date/Time"}).to_csv(sep="\t", index=False)


@pytest.mark.parametrize(
    "layout",
    [turkish_csv, greenbyte_csv, greenbyte_csv_saved_by_excel, engie_csv, german_csv, controller_csv, american_csv],
)
def test_each_vendors_layout_is_read_as_the_original_rows(rows, write, layout):
    data = annpc.read_scada(write(layout(rows)))
    assert data[SIGNALS].to_numpy() == pytest.approx(rows[SIGNALS].to_numpy())
    assert data.time.tolist() == rows.time.tolist()
    if "temperature" in data:
        assert data.temperature.to_numpy() == pytest.approx(rows.temperature)
    assert "pressure" not in data


def test_a_workbook_with_a_gap_in_its_times(rows, tmp_path):
    table = greenbyte_table(rows).assign(**{"Date and time": rows.time.dt.tz_localize(None)})
    table.drop(index=range(500, 600)).to_excel(tmp_path / "export.xlsx", index=False)
    data = annpc.read_scada(tmp_path / "export.xlsx")
    kept = rows.drop(index=range(500, 600))
    assert data.time.tolist() == kept.time.tolist()
    assert data.turbulence_intensity.to_numpy() == pytest.approx(kept.turbulence_intensity)


@pytest.mark.parametrize(("layout", "kw_per_unit"), [(ding_csv, 20), (text_with_no_header, 1)])
def test_layouts_with_no_time(rows, write, layout, kw_per_unit):
    data = annpc.read_scada(write(layout(rows)))
    assert "time" not in data
    assert data[SIGNALS].to_numpy() * [1, kw_per_unit] == pytest.approx(rows[SIGNALS].to_numpy())


def test_a_campaign_with_several_wind_speeds_needs_one_to_be_named(rows, write):
    columns = {
        "TimeStamp": format_times(rows, "%d/%m/%Y %H:%M"),
        "Mast - 96.0m Wind Speed Mean": rows.wind_speed,
        "LiDAR - 87.5m Wind Speed Mean": rows.wind_speed * 87.5 / 96,
        "LiDAR - 97.5m Wind Speed Mean": rows.wind_speed * 97.5 / 96,
        "Turbine Power": rows.power.mask(rows.index == 3, -99.99),
    }
    path = write(pd.DataFrame(columns).to_csv(sep="\t", index=False), "campaign.dat")
    with pytest.raises(AnnpcError, match="columns could be wind_speed"):
        annpc.read_scada(path)
    data = annpc.read_scada(path, {"wind_speed": "Mast - 96.0m Wind Speed Mean"})
    assert np.flatnonzero(data.power.isna()) == [3]


@pytest.mark.parametrize("layout", [toa5_csv, windographer_text])
def test_a_masts_layout_gives_its_shear(rows, write, layout):
    data = annpc.read_scada(rows[["time", *SIGNALS]], join=write(layout(rows), "mast.txt"))
    assert data.wind_shear[data.wind_speed > 4].to_numpy() == pytest.approx(0.2)
    assert data.pressure.to_numpy() == pytest.approx(935)


def test_a_greenbyte_log_flags_its_stops_and_no_other_event(rows, write):
    log = (
        "# This file was exported by Greenbyte.\n#\n# Turbine: Hilltop 1\n# Time zone: UTC\n#\n"
        "Timestamp start,Timestamp end,Duration,Status,Code,Message,Comment,IEC category\n"
        "2021-03-22 04:43:55,2021-03-22 06:46:58,02:03:03,Stop,1,Pitch fault,,Forced outage\n"
        "2021-03-23 08:00:00,2021-03-24 08:00:00,24:00:00,Informational,2,Heating on,,Full Performance\n"
        "2021-03-25 08:00:00,-,-,Informational,0,System OK,,Full Performance\n"
    )
    data = annpc.clean(annpc.read_scada(write(greenbyte_csv(rows))), status_log=write(log, "status.csv"))
    stopped_periods = pd.date_range("2021-03-22 04:40Z", "2021-03-22 06:40Z", freq="10min")
    assert data.time[data.flag == "status_log"].tolist() == list(stopped_periods)
