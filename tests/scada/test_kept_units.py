"""A table that annpc has read keeps its units and times when it is read again, or annpc warns that it cannot tell."""

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning, Turbine, read_scada
from annpc.datasets import simulate_scada

SIMULATED = simulate_scada(30, seed=1)
#: A 2 MW turbine in kW, as a hand-made table: no record, and none of the columns that annpc adds.
TURBINE = pd.DataFrame({name: SIMULATED[name].to_numpy() for name in ("wind_speed", "power")})
TURBINE.insert(0, "time", pd.date_range("2021-01-01", periods=len(TURBINE), freq="10min", tz="UTC"))
HALF = len(TURBINE) // 2

#: A 50 MW farm at a very hot site. By their ranges, its kW would be taken for W, and its °C for °F.
FARM = TURBINE.assign(power=25 * TURBINE.power, temperature=np.linspace(46, 52, len(TURBINE)))
FARM_UNITS = {"power": "kW", "temperature": "°C"}
IN_PERCENT = TURBINE.assign(power=TURBINE.power / 20).rename(columns={"power": "Power (%)"})

#: An export in which nothing is canonical, and the settings that read it.
FOREIGN = pd.DataFrame(
    {
        "Stamp": (TURBINE.time + pd.Timedelta("70min")).dt.tz_localize(None),
        "Anemo": 3.6 * TURBINE.wind_speed,
        "Output": 1000 * TURBINE.power,
        "Air temperature": 288.15,
        "Air pressure": 98_000.0,
        "TI": 12.0,
    }
)
FOREIGN_SETTINGS = {
    "columns": {"time": "Stamp", "wind_speed": "Anemo", "power": "Output"},
    "units": {"wind_speed": "km/h", "power": "W", "temperature": "K", "pressure": "Pa", "turbulence_intensity": "%"},
    "time_zone": "Europe/Paris",
    "stamp": "end",
}
FOREIGN_CONVERTED = TURBINE.assign(temperature=15.0, pressure=980.0, turbulence_intensity=0.12)


def assert_holds(table, expected):
    for name in expected:
        if name == "time":
            assert table.time.tolist() == expected.time.tolist()
        else:
            np.testing.assert_allclose(table[name], expected[name], atol=1e-6, err_msg=name)


def train(source, **settings):
    return annpc.train(source, model="iec-bins", **settings)


def joined_halves(export, **settings):
    """Read the halves of an export apart, and join them. Their records differ, so pandas drops both."""
    first, second = read_scada(export[:HALF], **settings), read_scada(export[HALF:], **settings)
    second.attrs["source"] = "another file"
    joined = pd.concat([first, second], ignore_index=True)
    assert not joined.attrs
    return joined


def as_parquet(table, folder):
    table.to_parquet(folder / "table.parquet")
    return folder / "table.parquet"


#: Ways to hand a table on that keep its record.
HANDED_ON = {
    "whole": lambda table, folder: table,
    "copied": lambda table, folder: table.copy(),
    "cut and joined": lambda table, folder: pd.concat([table[:HALF], table[HALF:]]),
    "cleaned": lambda table, folder: annpc.clean(table),
    "read twice": lambda table, folder: read_scada(table),
    "Parquet file": as_parquet,
    "loaded from Parquet": lambda table, folder: pd.read_parquet(as_parquet(table, folder)),
}


@pytest.mark.parametrize("way", HANDED_ON)
def test_stated_units_are_not_guessed_again(way, tmp_path):
    table = read_scada(FARM, units=FARM_UNITS)
    assert_holds(read_scada(HANDED_ON[way](table, tmp_path)), FARM)


@pytest.mark.parametrize("way", HANDED_ON)
def test_percent_stays_percent_until_a_rating_is_given(way, tmp_path):
    source = HANDED_ON[way](read_scada(IN_PERCENT), tmp_path)
    assert read_scada(source).attrs["power_unit"] == "% of rated"
    rated = read_scada(source, turbine=Turbine(2000))
    assert rated.attrs["power_unit"] == "kW"
    assert_holds(read_scada(rated, turbine=Turbine(2000), units={"power": "%"}), TURBINE)


@pytest.mark.parametrize("way", HANDED_ON)
@pytest.mark.parametrize("settings", [{}, FOREIGN_SETTINGS], ids=["no settings", "the export's settings"])
def test_nothing_is_converted_or_shifted_twice(way, settings, tmp_path):
    table = read_scada(FOREIGN, **FOREIGN_SETTINGS)
    again = read_scada(HANDED_ON[way](table, tmp_path), **settings)
    assert_holds(again, FOREIGN_CONVERTED)
    assert again.attrs["reading"] == table.attrs["reading"]


@pytest.mark.parametrize("rows", ["wind_speed < 3", "wind_speed > 12", "0 < power < 3"])
def test_a_slice_is_not_judged_by_its_range(rows):
    part = read_scada(TURBINE).query(rows)
    assert_holds(read_scada(part, turbine=Turbine(2000)), part[list(TURBINE)])


def test_a_model_remembers_the_export_behind_the_parquet_of_inspect(cli, write):
    export = write(FOREIGN.to_csv(index=False))
    config = write(f"data: {export}\nread: {FOREIGN_SETTINGS}\n", "config.yaml")
    assert cli("inspect", config, "--out", "table.parquet").status == 0
    train("table.parquet", out="run")
    for source in (export, "table.parquet"):
        assert cli("predict", "run", source, "--out", "predicted.parquet").status == 0
        assert_holds(pd.read_parquet("predicted.parquet"), TURBINE)


@pytest.mark.parametrize("way", ["whole", "Parquet file"])
def test_a_fleet_keeps_a_stated_unit(way, tmp_path):
    table = read_scada(pd.concat([FARM.assign(turbine_id="A"), FARM.assign(turbine_id="B")]), units=FARM_UNITS)
    annpc.train_fleet(HANDED_ON[way](table, tmp_path), tmp_path / "fleet", model="iec-bins", workers=1)
    for name in "AB":
        assert annpc.load(tmp_path / "fleet/turbines" / name).turbine_.rated_power == pytest.approx(50_000, rel=0.02)


def test_joined_tables_keep_their_values_and_note_the_lost_record():
    again = read_scada(joined_halves(FOREIGN, **FOREIGN_SETTINGS))
    assert_holds(again, FOREIGN_CONVERTED)
    assert any("lost the record" in note for note in again.attrs["notes"])


def test_a_unit_stated_for_joined_tables_is_applied_with_a_warning():
    with pytest.warns(AnnpcWarning, match=r"taken as W, as read\.units\.power says"):
        again = read_scada(joined_halves(TURBINE), units={"power": "W"})
    assert_holds(again, TURBINE.assign(power=TURBINE.power / 1000))


def test_a_farm_stays_in_kilowatts_when_its_record_is_lost(write):
    joined = joined_halves(FARM, units=FARM_UNITS)
    merged = read_scada(FARM, units=FARM_UNITS).merge(TURBINE[["time"]].assign(shift=1), on="time")
    for source in (joined, merged, write(annpc.clean(joined).to_csv(index=False))):
        with pytest.warns(AnnpcWarning, match=r"taken as kW.*read\.units\.power"):
            assert_holds(read_scada(source), FARM)
    assert_holds(read_scada(read_scada(joined, units={"power": "kW"})), FARM)


@pytest.mark.parametrize("columns", [None, ["time", "wind_speed", "power"]], ids=["all columns", "some columns"])
def test_joined_tables_in_percent_get_a_warning(columns):
    joined = joined_halves(IN_PERCENT)
    if columns:
        joined = joined[columns]
    message = r"taken as kW, though it may be % of rated.*read\.units\.power"
    with pytest.warns(AnnpcWarning, match=message):
        assert train(joined).model.power_unit == "kW"
    with pytest.warns(AnnpcWarning, match=message):
        annpc.clean(joined)
    with pytest.warns(AnnpcWarning, match=message):
        annpc.make_model("iec-bins").fit(joined, joined.power)
    assert train(joined, read={"units": {"power": "%"}}).model.power_unit == "% of rated"


def test_tables_of_different_units_get_a_warning():
    joined = pd.concat([read_scada(IN_PERCENT[:HALF]), read_scada(TURBINE[HALF:])])
    with pytest.warns(AnnpcWarning, match=r"different units.*taken as kW.*read\.units\.power"):
        read_scada(joined)


@pytest.mark.parametrize(
    "power",
    [TURBINE.power, TURBINE.power / 8, TURBINE.power.mask(TURBINE.index < HALF, TURBINE.power.clip(upper=120))],
    ids=["2 MW", "250 kW", "derated to 120 kW"],
)
def test_tables_in_kilowatts_get_no_warning(power):
    table = TURBINE.assign(power=power)
    for source in (table, joined_halves(table)):
        assert_holds(read_scada(source), table)
        annpc.make_model("iec-bins").fit(annpc.clean(source), source.power)


def test_a_scale_that_is_guessed_for_a_frame_gets_a_warning(write):
    in_watts = TURBINE.assign(power=1000 * TURBINE.power)
    with pytest.warns(AnnpcWarning, match=r"power is taken as W.*read\.units\.power"):
        assert_holds(read_scada(in_watts), TURBINE)
    assert_holds(read_scada(write(in_watts.to_csv(index=False))), TURBINE)


@pytest.mark.parametrize(
    ("signal", "unit", "convert"),
    [
        ("power", "W", lambda kilowatts: 1000 * kilowatts),
        ("power", "MW", lambda kilowatts: kilowatts / 1000),
        ("temperature", "K", lambda celsius: celsius + 273.15),
        ("pressure", "Pa", lambda hectopascals: 100 * hectopascals),
        ("turbulence_intensity", "%", lambda fraction: 100 * fraction),
    ],
)
@pytest.mark.parametrize("export", ["canonical", "foreign"])
def test_a_column_that_its_owner_converted_is_converted_back(signal, unit, convert, export):
    table = read_scada(FOREIGN, **FOREIGN_SETTINGS) if export == "foreign" else read_scada(FOREIGN_CONVERTED)
    changed = table.assign(**{signal: convert(table[signal])})
    with pytest.warns(AnnpcWarning, match=f"{signal} is taken as {unit}"):
        guessed = read_scada(changed, turbine=Turbine(2000))
    for again in (guessed, read_scada(changed, units={signal: unit})):
        assert_holds(again, FOREIGN_CONVERTED)
        assert again.attrs["reading"] == table.attrs["reading"]


def test_a_wind_speed_that_its_owner_converted_is_asked_about():
    table = read_scada(TURBINE)
    with pytest.raises(AnnpcError, match="too much for m/s"):
        read_scada(table.assign(wind_speed=3.6 * table.wind_speed))


def test_percent_that_its_owner_converted_is_kilowatts():
    table = read_scada(IN_PERCENT)
    again = read_scada(table.assign(power=20 * table.power))
    assert_holds(again, TURBINE)
    assert again.attrs["power_unit"] == "kW"


def test_a_stated_unit_corrects_the_first_reading_and_is_remembered():
    taken_for_metres_per_second = read_scada(TURBINE.assign(wind_speed=TURBINE.wind_speed * 3600 / 1852))
    again = read_scada(taken_for_metres_per_second, units={"wind_speed": "knots"})
    assert_holds(again, TURBINE)
    assert again.attrs["reading"]["units"] == {"wind_speed": "knots"}


def test_density_is_not_corrected_twice(tmp_path):
    export = TURBINE.assign(temperature=5.0).rename(columns={"wind_speed": "Density adjusted wind speed"})
    joined = joined_halves(export)
    for source in (as_parquet(read_scada(export), tmp_path), joined, read_scada(joined)):
        assert "air_density" not in read_scada(source)


def test_a_temperature_that_is_merged_in_gives_a_density():
    merged = read_scada(TURBINE).merge(TURBINE[["time"]].assign(temperature=15.0), on="time")
    assert read_scada(merged).air_density[0] == pytest.approx(1.221, abs=0.001)
