"""Exports as operators get them: a file for each signal, changing steps, odd counters, overlaps and filled gaps."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from tests.support.exports import during, healthy, standing, straight_curve

DATA = healthy()
MODEL = straight_curve()
TURBINES = {"WTG01": DATA, "WTG02": healthy(seed=1)}


def csv(table):
    return table.to_csv(index=False)


def assert_has_both_turbines(table, names=tuple(TURBINES)):
    assert sorted(table.turbine_id.unique()) == list(names)
    for name, expected in zip(names, TURBINES.values(), strict=True):
        rows = table[table.turbine_id == name]
        assert rows.time.tolist() == expected.time.tolist()
        np.testing.assert_allclose(rows[["wind_speed", "power"]], expected[["wind_speed", "power"]])


def of_all_turbines(signal):
    return pd.DataFrame({"Time": DATA.time, **{name: data[signal] for name, data in TURBINES.items()}})


def test_a_file_for_each_signal_with_a_column_for_each_turbine(write, tmp_path):
    write(csv(of_all_turbines("wind_speed")), "Wind speed.csv")
    write(csv(of_all_turbines("power").iloc[::-1, [0, 2, 1]]), "Active power.csv")
    assert_has_both_turbines(annpc.read_scada(tmp_path))


def test_a_file_for_each_signal_in_a_folder_for_each_turbine(write, tmp_path):
    for name, data in TURBINES.items():
        for signal in ("wind_speed", "power"):
            write(csv(pd.DataFrame({"Time": data.time, "Value": data[signal]})), f"{name}/{signal}.csv")
    assert_has_both_turbines(annpc.read_scada(tmp_path))


def test_signal_files_of_different_periods_are_refused(write, tmp_path):
    write(csv(of_all_turbines("wind_speed")), "Wind speed.csv")
    write(csv(of_all_turbines("power").assign(Time=DATA.time + pd.Timedelta(days=60))), "Active power.csv")
    with pytest.raises(AnnpcError, match="same period"):
        annpc.read_scada(tmp_path)


def test_turbines_of_the_same_number_in_two_plants_stay_apart(write):
    wide = DATA[["time"]].copy()
    for plant, data in zip(("PLANT1", "PLANT2"), TURBINES.values(), strict=True):
        wide[f"SITE.{plant}.WTG4.Wind Speed"] = data.wind_speed
        wide[f"SITE.{plant}.WTG4.Active Power"] = data.power
    assert_has_both_turbines(annpc.read_scada(write(csv(wide))), names=("SITE.PLANT1.WTG4", "SITE.PLANT2.WTG4"))


def test_faster_rows_later_erase_no_earlier_ones(write):
    later = healthy(2, start="2021-01-21", step="1min")
    table = annpc.read_scada(write(csv(pd.concat([DATA, later]))))
    np.testing.assert_allclose(table.power, [*DATA.power, *later.power.to_numpy().reshape(-1, 10).mean(axis=1)])


def with_energy(data, energy, header="Energy counter (kWh)"):
    return csv(data.drop(columns="power").assign(**{header: energy}))


def test_energy_is_of_its_own_step(write):
    later = healthy(10, start="2021-01-21", step="15min")
    both = pd.concat([DATA, later], ignore_index=True)
    table = annpc.read_scada(write(with_energy(both, [*DATA.power / 6, *later.power / 4], "Energy (kWh)")))
    np.testing.assert_allclose(table.power, both.power)


IDLING = DATA.assign(power=DATA.power.mask(during(DATA, "2021-01-04", "2021-01-07"), -12.0))
COUNTERS = {
    "net": (IDLING, 5e6 + (IDLING.power / 6).cumsum()),
    "daily": (DATA, (DATA.power / 6).groupby(DATA.time.dt.date).cumsum()),
    "coarse": (DATA, (5e6 + (DATA.power / 6).cumsum()).round(-2)),
    "late": (DATA, (5e6 + (DATA.power / 6).cumsum()).mask(during(DATA, "2021-01-04", "2021-01-06")).ffill()),
}


@pytest.mark.parametrize("kind", COUNTERS)
def test_a_counter_keeps_its_energy_and_makes_no_stops(write, kind):
    data, counter = COUNTERS[kind]
    power = annpc.read_scada(write(with_energy(data, counter))).power
    assert power.sum() == pytest.approx(data.power.sum(), rel=0.002)
    assert (power - data.power).abs().mean() < (0.1 if kind == "coarse" else 0.03) * data.power.mean()
    assert (power <= 0).sum() == (data.power <= 0).sum()


def test_overlapping_exports_are_one_turbine_and_count_once(write, tmp_path):
    write(csv(DATA[:2000]), "first.csv")
    write(csv(DATA[800:].round({"power": 0})), "second.csv")
    totals = annpc.monitor(MODEL, annpc.read_scada(tmp_path)).totals
    assert totals.produced_mwh.tolist() == pytest.approx([DATA.power.sum() / 6000], rel=1e-4)


def test_exports_that_disagree_are_told_of(write, tmp_path):
    write(csv(standing(DATA, "2021-01-10", "2021-01-11")[:1440]), "first.csv")
    write(csv(DATA[1296:]), "second.csv")
    with pytest.warns(AnnpcWarning, match="disagree on the power of 144 rows, from 2021-01-10"):
        annpc.read_scada(tmp_path)


def test_a_gap_that_was_filled_with_a_line_is_no_reading():
    gap = during(DATA, "2021-01-05", "2021-01-06")
    filled = DATA.assign(**{name: DATA[name].mask(gap).interpolate().round(2) for name in ("wind_speed", "power")})
    assert ((annpc.clean(filled).flag == "stuck_sensor") == gap).all()
    assert annpc.monitor(MODEL, filled).totals.unknown_hours[0] == pytest.approx(24)


@pytest.mark.parametrize("null", ["0001-01-01 00:00", "1899-12-30 00:00", "1970-01-01 00:00"])
def test_a_null_date_is_no_time(write, null):
    stamps = DATA.time.dt.strftime("%Y-%m-%d %H:%M").mask(DATA.index == 50, null)
    time = annpc.read_scada(write(csv(DATA.assign(time=stamps)))).time
    assert (time.min(), time.isna().sum()) == (DATA.time[0], 1)


def test_a_hidden_sheet_is_not_read(tmp_path):
    book = openpyxl.Workbook()
    for sheet, factor in ((book.active, 0.5), (book.create_sheet("Export"), 1)):
        sheet.append(["time", "wind_speed", "power"])
        for row in DATA[:200].itertuples():
            sheet.append([row.time.tz_localize(None), row.wind_speed, factor * row.power])
    book.worksheets[0].sheet_state, book.active = "hidden", 1
    book.save(tmp_path / "export.xlsx")
    np.testing.assert_allclose(annpc.read_scada(tmp_path / "export.xlsx").power, DATA.power[:200])


def test_a_joined_mean_belongs_to_the_middle_of_its_period(write):
    """The air warms by 0.1 °C an hour, so each mean is the temperature in the middle of its period."""
    hours = np.arange(48)
    mast = pd.DataFrame({"time": DATA.time[0] + pd.to_timedelta(hours, "h"), "temperature": 0.1 * (hours + 0.5)})
    table = annpc.read_scada(DATA[:288], join=[{"path": str(write(csv(mast))), "stamp": "start"}])
    np.testing.assert_allclose(table.temperature[6:-6], 0.1 * (np.arange(6, 282) + 0.5) / 6)
