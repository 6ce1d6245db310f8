"""Exports whose headers are unknown or missing, or that do not have one row for each period."""

import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annpc
from annpc import AnnpcError, read_scada
from annpc.datasets import simulate_scada
from annpc.datasets.site_simulator import simulate_site
from annpc.scada.columns.words import match_header
from tests.support.nameless_exports import nameless_outcomes

DATA = simulate_scada(10, seed=3, start="2020-01-13").set_index("time").round(3).reset_index()
PLAIN = DATA[["time", "wind_speed", "power"]]
FARM = simulate_site(3, 3, start="2020-01-13")[["time", "turbine_id", "wind_speed", "power"]].round(
    {"wind_speed": 3, "power": 3}
)


def has_note(data, *words):
    """Tell whether one of the table's notes holds all these words."""
    return any(all(word in note for word in words) for note in data.attrs["notes"])


def assert_reads_as(data, truth):
    for name in truth:
        expected = truth[name].tolist()
        if truth[name].dtype == float:
            expected = pytest.approx(expected)
        assert data[name].tolist() == expected, name


@pytest.mark.parametrize(
    ("column", "headers"),
    {
        "power": "grGridActivePower|WTUR.TotW.mag|Unit_Act_Pwr_Filt|AI_ActPow|变流器有功功率平均|Lieferung kW",
        "wind_speed": "grWindSpeed|WNAC_WdSpd1_mean|Foo wind speed bar (m/s)|1#风机30秒平均风速|fWindVel",
        "wind_direction": "grWindDirction|WMET_WdDir_avg",
        "temperature": "grOutdoorTemperature|Temperature Outside Nacelle (C)",
        "wind_speed_std": "gr_WindSpeed_StdDev",
        "energy": "Power (kWh)|Total active energy (MWh)|发电量",
        "power_setpoint": "Power setpoint (kW)|grActivePowerSetPoint",
        "state": "giWindTurbineOperationMode|Status",
    }.items(),
)
def test_names_among_unknown_words(column, headers):
    assert {getattr(match_header(header), "column", header) for header in headers.split("|")} == {column}


@given(
    st.sampled_from(["Reactive", "Theoretical", "Forecast", "Max", "Minimum", "Bearing", "Setpoint", "无功", "理论"]),
    st.sampled_from(["ActivePower", "Power", "WindSpeed", "wind_speed", "功率", "Temperature"]),
    st.sampled_from(["{word}_{name}", "gr{name}{word}", "Xyz {word} {name} avg", "{name}, {word}"]),
)
def test_a_disqualifying_word_always_disqualifies(word, name, form):
    meaning = match_header(form.format(word=word, name=name))
    assert meaning is None or meaning.column == "power_setpoint"


@pytest.mark.parametrize(
    "header", ["giWindTurbineYawMode", "WGEN_Spd_mean", "Pitch motor current", "Wind speed OK timer"]
)
def test_other_signals_with_similar_words_match_nothing(header):
    assert match_header(header) is None


@pytest.mark.parametrize("header", [False, list("qrstuvw")])
@pytest.mark.parametrize("time_format", ["%d.%m.%Y %H:%M", "%s"])
def test_columns_without_useful_headers_are_found_by_their_values(write, header, time_format):
    temperature = 12 + 4 * np.sin(2 * np.pi * (DATA.index - 54) / 144)
    time = DATA.time.map(lambda time: int(time.timestamp()) if time_format == "%s" else time.strftime(time_format))
    rotor_speed = np.clip(1.6 * DATA.wind_speed, 7, 15)
    table = pd.concat(
        [rotor_speed, DATA.true_power, DATA.power, time, DATA.yaw_error, DATA.wind_speed, pd.Series(temperature)],
        axis=1,
    )
    table.iloc[:, 1] = np.interp(DATA.wind_speed, [3, 6, 9, 12], [0, 300, 1100, 2000])  # a theoretical power
    data = read_scada(write(table.round(3).to_csv(header=header and [f"c{i}" for i in range(7)], index=False)))
    assert_reads_as(
        data, DATA[["time", "wind_speed", "power", "yaw_error"]].assign(temperature=np.round(temperature, 3))
    )
    assert has_note(data, "wind_speed is", "going by its values")


def test_two_winds_are_asked_about_and_the_likelier_is_suggested():
    mast = DATA.wind_speed * np.random.default_rng(0).normal(1, 0.06, len(DATA))
    with pytest.raises(AnnpcError, match=r'2 columns could be wind_speed.*--column wind_speed="c1"'):
        read_scada(pd.DataFrame({"c1": DATA.wind_speed, "c2": mast, "c3": DATA.power}))


def test_noise_is_no_power_curve():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"c1": 8 * random.weibull(2, 2000), "c2": random.uniform(0, 2000, 2000)})
    with pytest.raises(AnnpcError, match="no column is recognised as wind_speed"):
        read_scada(table)


def test_values_overrule_a_weak_name_and_contradict_a_strong_one():
    table = PLAIN.rename(columns={"wind_speed": "c7"}).assign(V=np.random.default_rng(0).normal(11, 1, len(DATA)))
    assert_reads_as(read_scada(table), PLAIN)
    with pytest.raises(AnnpcError, match='"wind_speed" holds text, such as "OP"'):
        read_scada(PLAIN.assign(wind_speed="OP"))
    with pytest.raises(AnnpcError, match=r'"Power \(kW\)" would make this a turbine of 3\d\d MW'):
        read_scada(pd.DataFrame({"wind_speed": DATA.wind_speed, "Power (kW)": DATA.power * 1000 / 6}))
    data = read_scada(PLAIN.drop(columns="time").assign(**{"Air pressure": 0.0}))
    assert has_note(data, "Air pressure", "at 0", "left out") and has_note(data, "No time was found")


def test_optional_signals_never_stop_a_run():
    machine_temperature = 40 + DATA.power / 100
    data = read_scada(
        PLAIN.assign(
            temp_1=machine_temperature,
            temp_2=machine_temperature + 1,
            **{"Pitch": DATA.pitch, "Pitch angle": 5 - DATA.pitch},
        )
    )
    assert list(data.filter(regex="^(?!weather)")) == list(PLAIN.columns[[0, 2, 1]])
    assert has_note(data, "pitch is left out")
    assert "yaw_error" in read_scada(PLAIN.assign(Wdir=DATA.yaw_error))


def test_a_header_wins_over_its_unit_row(write):
    data = read_scada(write("Wind;Leistung_kW;U1;U2;U3\nm/s;W;V;V;V\n5,5;200,5;400;400;400\n"))
    assert (data.wind_speed[0], data.power[0]) == (5.5, 200.5)


def test_a_named_time_is_not_joined_to_a_guess():
    table = PLAIN.assign(Day=7, stamp=[int(time.timestamp()) for time in PLAIN.time]).drop(columns="time")
    assert_reads_as(read_scada(table, {"time": "stamp"}), PLAIN)


def test_whole_times_under_the_header_year():
    export = PLAIN.rename(columns={"time": "year"}).assign(time=np.arange(len(PLAIN)) + 1)
    assert_reads_as(read_scada(export), PLAIN)


def test_time_in_an_unnamed_index(tmp_path):
    PLAIN.set_index("time").rename_axis(None).to_parquet(tmp_path / "a.parquet")
    assert_reads_as(read_scada(tmp_path / "a.parquet"), PLAIN)
    assert_reads_as(read_scada(FARM.set_index(["turbine_id", "time"])), FARM)


def test_turbines_are_told_apart_by_an_unnamed_column():
    assert_reads_as(read_scada(FARM.set_axis(["c1", "c2", "c3", "c4"], axis=1)), FARM)


@pytest.mark.parametrize(("header", "factor"), [("Energy (kWh)", 1), ("Production [Wh]", 1000), ("Power (MWh)", 1e-3)])
@pytest.mark.parametrize("step", [1, 3])
def test_energy_a_period_becomes_power(header, factor, step):
    rows = PLAIN[::step]
    assert_reads_as(read_scada(rows.assign(**{header: rows.power * step / 6 * factor}).drop(columns="power")), rows)


@pytest.mark.parametrize("lag", [0, 1])
def test_a_counter_becomes_power_but_not_across_a_gap_or_a_reset(lag):
    counter = 5e6 + (PLAIN.power / 6).cumsum().shift(lag, fill_value=0) - 4e6 * (PLAIN.index > 900)
    table = PLAIN.assign(**{"Energy counter (kWh)": counter}).drop(columns="power").drop(index=range(300, 320))
    power = read_scada(table).set_index("time").power
    assert power.isna().sum() == 3
    assert power.dropna().tolist() == pytest.approx(PLAIN.set_index("time").power[power.dropna().index], abs=1e-3)


def wide_table(form):
    """Return the farm with a column for each turbine and signal, whose header has this form."""
    table = FARM.pivot(index="time", columns="turbine_id").rename(columns={"wind_speed": "WindSpeed", "power": "Power"})
    return table.set_axis([form.format(name=name, signal=signal) for signal, name in table], axis=1)


def historian_table(form="{name}.{signal}"):
    """Return the farm with a row for each tag and time."""
    rows = wide_table(form).stack().rename_axis(["Timestamp", "TagName"]).rename("Value").reset_index()
    return rows[["TagName", "Timestamp", "Value"]].assign(Quality="Good")


SHAPES = {
    "prefix": lambda: wide_table("{name}_{signal}").assign(Power=1.0).to_csv(),
    "suffix": lambda: wide_table("{signal} avg - {name}").to_csv(),
    "two rows": lambda: FARM.pivot(index="time", columns="turbine_id").rename_axis(None).to_csv(),
    "historian": lambda: historian_table().to_csv(index=False),
    "historian by tag": lambda: historian_table().sort_values("TagName", kind="stable").to_csv(index=False),
    "historian with a turbine column": lambda: FARM.melt(["time", "turbine_id"], var_name="Signal").to_csv(index=False),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_wide_and_historians_tables(write, shape):
    assert_reads_as(read_scada(write(SHAPES[shape]())), FARM)


@pytest.mark.parametrize("shape", ["prefix", "historian"])
@pytest.mark.slow
def test_a_fleet_reads_wide_and_historians_tables(cli, write, shape):
    path = write(SHAPES[shape]())
    assert cli("fleet", path, "--out", "out", "--model", "iec-bins", "--workers", 1).status == 0
    assert cli("monitor", "out", path, "--out", "m").status == 0
    produced = pd.read_csv("m/daily.csv").groupby("turbine_id").produced_mwh.sum()
    assert produced.to_dict() == pytest.approx((FARM.groupby("turbine_id").power.sum() / 6000).to_dict())


def test_a_historians_bad_values_are_missing_and_its_tags_are_aligned_in_time():
    rows = historian_table()
    rows.loc[0, "Quality"] = "Bad"
    data = read_scada(rows.assign(Timestamp=rows.Timestamp + pd.to_timedelta(rows.index % 6, unit="s")))
    assert np.isnan(data.wind_speed[0])
    assert_reads_as(data[1:], FARM[1:])


def test_one_turbines_columns_of_a_wide_table_can_still_be_named():
    data = read_scada(wide_table("{name}_{signal}"), {"wind_speed": "T2_WindSpeed", "power": "T2_Power"})
    assert_reads_as(data, FARM[FARM.turbine_id == "T2"].drop(columns="turbine_id"))


def test_a_workbook_is_read_as_it_is_displayed(write):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, share in (("WTG 1.1", 1), ("WTG 1.2", 0.9)):
        sheet = book.create_sheet(title)
        sheet.append(["Time", "Wind speed", "Power (%)", "TI"])
        for row in PLAIN.itertuples():
            sheet.append([43843 + row.Index * 0.00694444, row.wind_speed, share * row.power / 2000, 0.12])
        for time, _, power, turbulence in sheet.iter_rows(min_row=2):
            time.number_format = "yyyy-mm-dd hh:mm"
            power.number_format = "0.0%"
            turbulence.number_format = "0%"
    content = io.BytesIO()
    book.save(content)
    data = read_scada(write(content.getvalue(), "a.xlsx"), turbine=annpc.Turbine(2000))
    assert data.turbine_id.unique().tolist() == ["WTG 1.1", "WTG 1.2"]
    assert_reads_as(data[: len(PLAIN)], PLAIN.assign(turbulence_intensity=0.12))


def test_density_is_not_corrected_twice():
    table = DATA[["time", "power", "temperature", "air_density"]].assign(
        **{"Density adjusted wind speed": DATA.wind_speed}
    )
    run = annpc.train(read_scada(table), model="iec-bins")
    assert list(run.model.feature_names_in_) == ["wind_speed"] and has_note(run.data, "corrected for density already")


def test_a_direction_averaged_through_north_is_blanked():
    random = np.random.default_rng(0)
    true = pd.Series(np.cumsum(random.normal(0, 9, len(DATA))) % 360)
    plain_mean = ((true.to_numpy()[:, None] + random.normal(0, 7, (len(DATA), 60))) % 360).mean(axis=1)
    wrong = np.abs((plain_mean - true + 180) % 360 - 180) > 45
    data = read_scada(PLAIN.assign(wind_direction=plain_mean))
    assert data.wind_direction[wrong].isna().mean() > 0.8 and data.wind_direction[~wrong].isna().mean() < 0.03
    assert read_scada(PLAIN.assign(wind_direction=true)).wind_direction.notna().all()


def test_wild_files(real_data):
    for wanted in json.loads((real_data / "wild/expected.json").read_text()):
        path = real_data / "wild" / wanted["file"]
        if "error_names" in wanted:
            with pytest.raises(AnnpcError) as error:
                read_scada(path)
            assert wanted["error_names"] in str(error.value)
            continue
        data = read_scada(path, **wanted.get("options", {}))
        assert data[list(wanted["means"])].mean().to_dict() == pytest.approx(wanted["means"], rel=0.002, abs=0.002)
        assert "first_time" not in wanted or data.time.min() == pd.Timestamp(wanted["first_time"])


NEED_NO_QUESTION = {
    "derated_storm_control.csv",
    "ding_wt1.csv",
    "kelmarsh_1_2021.csv",
    "kelmarsh_2019_subset.csv",
    "kelmarsh_2_2020.xlsx",
    "no_header.dat",
    "plc_prefixes.csv",
    "relative_direction.csv",
    "time_under_year.xlsx",
    "turkey_nordex_2018.csv",
    "two_days_73_turbines.csv",
    "typed_time.parquet",
    "unit_row_german.csv",
}


def test_real_files_without_their_names_are_never_misread(real_data):
    outcomes = pd.Series(nameless_outcomes(Path(real_data)))
    assert not (outcomes == "misread").any(), outcomes.to_dict()
    assert set(outcomes.index[outcomes == "the same"]) >= NEED_NO_QUESTION
