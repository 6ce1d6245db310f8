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


def stamps(rows, pattern):
    return rows.time.dt.strftime(pattern)


def turkish(rows):
    columns = {"Date/Time": stamps(rows, "%d %m %Y %H:%M"), "ActivePower": rows.power}
    columns |= {"Wind Speed (m/s)": rows.wind_speed, "TheoreticalPower": rows.true_power}
    return pd.DataFrame(columns | {"Wind Direction (°)": rows.wind_direction}).to_csv(index=False).encode("gbk")


def greenbyte_table(rows):
    speed = rows.wind_speed
    columns = {"Date and time": stamps(rows, "%Y-%m-%d %H:%M:%S"), "Wind speed (m/s)": speed}
    columns |= {"Wind speed, Standard deviation (m/s)": speed * rows.turbulence_intensity}
    columns |= {"Wind speed, Maximum (m/s)": 1.3 * speed, "Long Term Wind (m/s)": 7.1}
    columns |= {"Wind speed Sensor 1 (m/s)": 1.01 * speed, "Density adjusted wind speed (m/s)": 0.99 * speed}
    columns |= {"Potential power default PC (kW)": rows.true_power, "Power (kW)": rows.power}
    columns |= {"Energy Export (kWh)": rows.power / 6, "Reactive power (kvar)": rows.power / 20}
    columns |= {
        "Gear oil temperature (°C)": 50 + rows.power / 100,
        "Nacelle ambient temperature (°C)": rows.temperature,
    }
    return pd.DataFrame(columns)


def greenbyte(rows):
    preamble = "# This file was exported by Greenbyte.\n#\n# Turbine: Hilltop 1\n# Time zone: UTC\n#\n# "
    return preamble + greenbyte_table(rows).to_csv(index=False)


def greenbyte_through_excel(rows):
    short = stamps(rows, "%d/%m/%Y %H:%M").str.replace(r"(^| )0(\d)", r"\1\2", regex=True)
    return greenbyte_table(rows).assign(**{"Date and time": short}).to_csv()


def engie(rows):
    local = rows.time.dt.tz_convert("Europe/Paris").map(pd.Timestamp.isoformat)
    columns = {"Wind_turbine_name": "R1", "Date_time": local}
    for name, values in {"P": rows.power, "Q": rows.power / 9, "Ws": rows.wind_speed, "Ot": rows.temperature}.items():
        columns |= {f"{name}_{kind}": values * k for kind, k in {"avg": 1, "min": 0.7, "max": 1.3, "std": 0.1}.items()}
    return pd.DataFrame(columns).sample(frac=1, random_state=0).to_csv(sep=";", index=False)


def german(rows):
    table = pd.DataFrame({"t": stamps(rows, "%d.%m.%Y, %H:%M"), "v": rows.wind_speed, "p": rows.power})
    body = table.assign(a=400.7, b=401.4, c=398.7).to_csv(sep=";", decimal=",", index=False, header=False)
    return "\ufeff  Dat/Zeit;  Wind;Leistung;Spann;Spann;Spann\n          ;   m/s;      kW;    V;    V;    V\n" + body


def controller(rows):
    columns = {"real_time": stamps(rows, "%Y-%m-%d %H:%M:%S"), "grWindSpeed": rows.wind_speed}
    columns |= {"grOutdoorTemperature": rows.temperature, "grAirPressure": 0.0, "grGridActivePower": rows.power}
    return pd.DataFrame(columns | {"giWindTurbineOperationMode": 14}).to_csv(index=False)


def american(rows):
    columns = {"TimeStamp10Min": stamps(rows, "%m/%d/%Y %H:%M"), "WTG": "WTG-0001", "RealPower": rows.power}
    return pd.DataFrame(columns | {"WindSpeed": rows.wind_speed}).to_csv(index=False)


def ding(rows):
    columns = {"Sequence No.": rows.index + 1, "V": rows.wind_speed, "D": rows.wind_direction}
    columns |= {"air density": rows.air_density, "I": rows.turbulence_intensity, "S_b": rows.wind_shear}
    return pd.DataFrame(columns | {"y (% relative to rated power)": rows.power / 20}).to_csv(index=False)


def bare(rows):
    return rows[SIGNALS].to_csv(sep="\t", index=False, header=False)


def mast(rows):
    speeds = {f"Spd{height}mN": rows.wind_speed * (height / 80) ** 0.2 for height in (80, 60, 40)}
    return pd.DataFrame({"Timestamp": stamps(rows, "%d/%m/%Y %H:%M:%S+00:00"), **speeds, "P2m": 935})


def toa5(rows):
    header, body = mast(rows).to_csv(index=False).split("\n", 1)
    return f"TOA5,site,CR1000,E1,CR1000.Std.22\n{header}\nTS,{3 * 'Metres/Second,'}Millibars\n,Avg,Avg,Avg,Avg\n{body}"


def windographer(rows):
    preamble = "Created 10-05-2021 14:36 by Windographer 4\n\nElevation = 0 m\nCalm threshold = 0 m/s\n\n"
    return preamble + mast(rows).rename(columns={"Timestamp": "Date/Time"}).to_csv(sep="\t", index=False)


@pytest.mark.parametrize("layout", [turkish, greenbyte, greenbyte_through_excel, engie, german, controller, american])
def test_a_vendors_layout_gives_the_rows_back(rows, write, layout):
    data = annpc.read_scada(write(layout(rows)))
    assert data[SIGNALS].to_numpy() == pytest.approx(rows[SIGNALS].to_numpy())
    assert data.time.tolist() == rows.time.tolist()
    if "temperature" in data:
        assert data.temperature.to_numpy() == pytest.approx(rows.temperature)
    assert "pressure" not in data


def test_a_workbook(rows, tmp_path):
    table = greenbyte_table(rows).assign(**{"Date and time": rows.time.dt.tz_localize(None)})
    table.drop(index=range(500, 600)).to_excel(tmp_path / "export.xlsx", index=False)
    data, kept = annpc.read_scada(tmp_path / "export.xlsx"), rows.drop(index=range(500, 600))
    assert data.time.tolist() == kept.time.tolist()
    assert data.turbulence_intensity.to_numpy() == pytest.approx(kept.turbulence_intensity)


@pytest.mark.parametrize(("layout", "scale"), [(ding, 20), (bare, 1)])
def test_layouts_with_no_time(rows, write, layout, scale):
    data = annpc.read_scada(write(layout(rows)))
    assert "time" not in data and data[SIGNALS].to_numpy() * [1, scale] == pytest.approx(rows[SIGNALS].to_numpy())


def test_a_test_campaign_with_many_wind_speeds_asks(rows, write):
    columns = {"TimeStamp": stamps(rows, "%d/%m/%Y %H:%M"), "Mast - 96.0m Wind Speed Mean": rows.wind_speed}
    columns |= {f"LiDAR - {height}m Wind Speed Mean": rows.wind_speed * height / 96 for height in (87.5, 97.5)}
    columns |= {"Turbine Power": rows.power.mask(rows.index == 3, -99.99)}
    path = write(pd.DataFrame(columns).to_csv(sep="\t", index=False), "campaign.dat")
    with pytest.raises(AnnpcError, match="columns could be wind_speed"):
        annpc.read_scada(path)
    assert np.flatnonzero(annpc.read_scada(path, {"wind_speed": "Mast - 96.0m Wind Speed Mean"}).power.isna()) == [3]


@pytest.mark.parametrize("layout", [toa5, windographer])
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
    data = annpc.clean(annpc.read_scada(write(greenbyte(rows))), status_log=write(log, "status.csv"))
    assert data.time[data.flag == "status_log"].tolist() == list(
        pd.date_range("2021-03-22 04:40Z", "2021-03-22 06:40Z", freq="10min")
    )
