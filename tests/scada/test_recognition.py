"""Recognising columns by their headers, and their units by headers, settings and ranges."""

from contextlib import nullcontext

import pandas as pd
import pytest

from annpc import AnnpcError, AnnpcWarning, Turbine, read_scada
from annpc.scada.columns.headers import match_whole_header
from annpc.scada.columns.words import match_header


@pytest.mark.parametrize(
    ("column", "headers"),
    {
        "power": "ACTIVEPOWER|LV ActivePower (kW)|Grd_Prod_Pwr_Avg|wtc_ActPower_mean|Leistung [kW]|有功功率|power_kw",
        "wind_speed": "Amb_WindSpeed_Avg|Windgeschwindigkeit|Vitesse du vent (m/s)|Rüzgar Hızı|WTG01_WindSpeed|ws_ms",
        "wind_speed_std": "Wind speed, Standard deviation (m/s)|Ws_std|Spd80mNStd",
        "temperature": "Außentemperatur|Nacelle ambient temperature (°C)|T2m",
        "time": "PCTimeStamp|Date and time|Timestamp (UTC)|Date (dd/mm/yyyy) time|时间",
    }.items(),
)
def test_known_names(column, headers):
    for header in headers.split("|"):
        assert match_whole_header(header).column == column, header


@pytest.mark.parametrize(
    "header",
    [
        "TheoreticalPower",
        "Reactive power (kvar)",
        "Power, Maximum (kW)",
        "P_min",
        "P_std",
        "Possible power",
        "Power factor",
        "Blindleistung",
        "Wind speed max",
        "Nacelle temperature",
        "Gear oil pressure (bar)",
        "S_avg",
        "Wind direction std",
        "Generator speed",
        "无功功率",
        "Rated power",
    ],
)
def test_lookalikes_match_nothing(header):
    assert match_header(header) is None


def test_a_tie_lists_the_columns_and_a_choice_settles_it(write):
    path = write("Mast 96m wind speed,Nacelle wind speed,Power\n6.5,6.1,500\n")
    with pytest.raises(AnnpcError, match=r'2 columns could be wind_speed: "Mast 96m wind speed", "Nacelle wind speed"'):
        read_scada(path)
    assert read_scada(path, {"wind_speed": "nacelle wind speed"}).wind_speed[0] == 6.1
    with pytest.raises(AnnpcError, match='Did you mean "Nacelle wind speed"'):
        read_scada(path, {"wind_speed": "Nacele wind speed"})


def test_a_statistic_under_the_header_counts(write):
    assert read_scada(write("Wind speed,Wind speed,Power\nMax,Avg,Avg\n9.5,6.5,500\n")).wind_speed[0] == 6.5


@pytest.mark.parametrize(
    ("header", "value", "column", "expected"),
    [
        ("Power (MW)", 1.5, "power", 1500),
        ("Power", 1.5e6, "power", 1500),
        ("Power", 1.5, "power", 1500),
        ("Power [% of rated]", 75, "power", 1500),
        ("Wind speed (km/h)", 36, "wind_speed", 10),
        ("Wind speed [kn]", 10, "wind_speed", 5.14444),
        ("wind_speed_mph", 10, "wind_speed", 4.4704),
        ("Temperature", 288.15, "temperature", 15),
        ("Temperature (°F)", 41, "temperature", 5),
        ("Pressure", 98000, "pressure", 980),
        ("Pressure (kPa)", 98, "pressure", 980),
        ("TI", 12, "turbulence_intensity", 0.12),
        ("Humidity", 0.8, "humidity", 80),
    ],
)
def test_units_are_converted_and_reported(header, value, column, expected):
    table = pd.DataFrame({header: [value]} | ({} if column == "wind_speed" else {"wind_speed": [9]}))
    is_guessed = header.isalpha()  # the header states no unit
    with pytest.warns(AnnpcWarning, match=f"{column} is taken as") if is_guessed else nullcontext():
        data = read_scada(table, turbine=Turbine(2000))
    assert data[column][0] == pytest.approx(expected, rel=1e-5)
    assert any(note.startswith(f"{column} is converted") for note in data.attrs["notes"])


def test_settings_overrule_the_header():
    table = pd.DataFrame({"wind_speed": [9], "Power (kW)": [1500]})
    assert read_scada(table, units={"power": "W"}).power[0] == 1.5
    with pytest.raises(AnnpcError, match="not a unit of power"):
        read_scada(table, units={"power": "mph"})


def test_a_wind_speed_too_high_for_metres_per_second_is_asked_about(year):
    with pytest.raises(AnnpcError, match="too much for m/s"):
        read_scada(pd.DataFrame({"wind_speed": 3.6 * year.wind_speed}))


def test_rows_that_name_no_turbine_are_not_lost(write):
    files = [write("turbine,wind_speed\nA,5\n", "a.csv"), write("wind_speed\n6\n", "b.csv")]
    assert read_scada(files).turbine_id.tolist() == ["A", "A"]
