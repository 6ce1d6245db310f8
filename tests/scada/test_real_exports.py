"""Real exports of several vendors. Expected values were read off each file's text."""

import pandas as pd
import pytest

from annpc import AnnpcError, clean, read_scada, train

FILES = {
    # rows, first time, and that row's wind speed and power
    "turkey_nordex_2018.csv": (50530, "2018-01-01", 5.31133604, 380.0477905),
    "kelmarsh_1_2021.csv": (26064, "2021-01-01", 6.204656243, -1.338018031),
    "kelmarsh_2_2020.xlsx": (52704, "2020-01-01", 5.374402, 386.335927),
    "kelmarsh_2019_subset.csv": (20668, "2019-01-01", 4.454060078, 191.8148956),
    "ding_wt1.csv": (47542, None, 7.96, 39.31515152),
    "greenbyte_all_columns.csv": (279, None, 4.219613653, 8.254909721),
}


@pytest.mark.parametrize("name", FILES)
def test_read_with_no_options(real_data, name):
    rows, time, speed, power = FILES[name]
    data = read_scada(real_data / "exports" / name)
    assert (len(data), data.wind_speed[0], data.power[0]) == pytest.approx((rows, speed, power))
    assert data.time[0] == pd.Timestamp(time, tz="UTC") if time else "time" not in data


@pytest.mark.parametrize("name", FILES)
@pytest.mark.filterwarnings("ignore:Missing inputs")
def test_train_with_no_options(real_data, name):
    if FILES[name][0] < 288:
        with pytest.raises(AnnpcError, match="Too few rows"):
            train(real_data / "exports" / name)
    else:
        run = train(real_data / "exports" / name)
        assert run.test.r2 > 0.93
        assert run.test.mae < 1.01 * run.baselines["iec-bins"].mae


def test_engie_export_gives_its_signals_in_time_order(real_data):
    data = read_scada(real_data / "exports" / "engie_native_9_rows.csv").set_index("time")
    row = data.loc["2013-01-05 21:20Z", ["power", "wind_speed", "turbulence_intensity", "yaw_error", "temperature"]]
    assert row.tolist() == pytest.approx([161.86, 5.3, 0.58 / 5.3, 12.88, 4.77])
    assert data.index.is_monotonic_increasing


def test_pcwg_export_asks_which_wind_speed_to_use(real_data):
    path = real_data / "exports" / "pcwg_1_with_power.dat"
    with pytest.raises(AnnpcError, match="columns could be wind_speed"):
        read_scada(path)
    data = read_scada(path, {"wind_speed": "Mast - 96.0m Wind Speed Mean"})
    assert data.time[0] == pd.Timestamp("2011-10-07 12:50Z")
    assert not (data.power == -99.99).any()


@pytest.mark.parametrize("mast", ["mast_toa5.csv", "mast_windographer.txt"])
def test_masts_join_and_give_shear(real_data, mast):
    turbine = pd.DataFrame({"time": ["2016-01-09 15:30", "2016-01-09 15:40"], "wind_speed": 8.0, "power": 900.0})
    row = read_scada(turbine, join=real_data / "exports" / mast).iloc[0]
    # The slope of log(7.857, 8.16, 8.37) on log(40, 60, 80).
    assert row[["wind_shear", "turbulence_intensity", "pressure"]].tolist() == pytest.approx(
        [0.0914, 1.24 / 8.37, 935], abs=1e-4
    )


def test_kelmarsh_stops_are_found_without_the_log(real_data):
    data = read_scada(real_data / "exports" / "kelmarsh_1_2021.csv")
    path = real_data / "exports" / "kelmarsh_1_2021_status.csv"
    stops = pd.read_csv(path, comment="#").query("Status == 'Stop' and `Timestamp end` != '-'")
    during_stop = pd.Series(False, data.index)
    for start, end in stops.iloc[:, :2].to_numpy():
        during_stop |= (data.time >= start) & (data.time + pd.Timedelta("10min") <= end)
    windy = during_stop & (data.wind_speed > 4.5)
    assert windy.sum() > 100
    assert (clean(data).flag[windy] != "ok").mean() >= 0.98
    logged = clean(data, status_log=path).flag
    assert (logged[during_stop] != "ok").all() and (logged == "status_log").mean() < 0.05


def test_turkish_derates_are_flagged_and_the_knee_is_kept(real_data):
    data = clean(read_scada(real_data / "exports" / "turkey_nordex_2018.csv"))
    good = data[data.flag == "ok"]
    assert good.power[good.wind_speed > 6].min() > 100
    assert good.power[good.wind_speed > 15].min() > 3480  # the main band lies at 3460
    knee = data.wind_speed.between(10.5, 13) & (data.power > 3000)
    assert (data.flag[knee] == "ok").mean() > 0.97
