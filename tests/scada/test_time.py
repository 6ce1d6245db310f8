"""Reading timestamps, resampling to 10 minutes, and joining another file by time."""

import numpy as np
import pandas as pd
import pytest

from annpc import AnnpcError, Turbine, read_scada
from annpc.models.splits import split
from annpc.scada.time.sampling import seconds

TIMES = pd.date_range("2021-03-04 22:00", periods=30, freq="10min")  # day and month are both under 13


def read_times(cells, **options):
    """Read one column of cells, or a dict of columns, and return the UTC times without their zone."""
    columns = cells if isinstance(cells, dict) else {"Time": list(cells)}
    data = read_scada(pd.DataFrame({**columns, "wind_speed": 5.0}), **options)
    return data.time.dt.tz_localize(None).tolist()


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%d %m %Y %H:%M",
        "%d-%b-%Y %H:%M",
        "%B %d, %Y %H:%M",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y年%m月%d日 %H:%M",
        "%a, %d %b %Y %H:%M:%S GMT",
    ],
)
def test_date_formats(pattern):
    assert read_times(TIMES.strftime(pattern)) == TIMES.tolist()


def test_serials_epochs_offsets_and_separate_columns():
    serials = ((TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).to_numpy()
    assert read_times(serials.round(5)) == TIMES.tolist()
    assert read_times((TIMES - pd.Timestamp("1970")).total_seconds().astype(int)) == TIMES.tolist()
    assert read_times((TIMES + pd.Timedelta("1h30min")).strftime("%d/%m/%Y %H:%M+01:30")) == TIMES.tolist()
    assert read_times({"Date": TIMES.strftime("%d/%m/%Y"), "Time": TIMES.strftime("%H:%M")}) == TIMES.tolist()
    assert read_times({"Date": serials // 1, "Time": serials % 1}) == TIMES.tolist()
    assert read_times(TIMES + pd.Timedelta("10min"), stamp="end") == TIMES.tolist()


def test_a_single_ambiguous_date_needs_the_day_first_option():
    cells = TIMES[:6].strftime("%d/%m/%Y %H:%M")
    with pytest.raises(AnnpcError, match=r"day-first or month-first.*read.day_first"):
        read_times(cells)
    assert read_times(cells, day_first=True) == TIMES[:6].tolist()


@pytest.mark.parametrize("night", ["2021-03-27 22:00", "2021-10-30 22:00"])
@pytest.mark.parametrize("row_step", [1, -1])
def test_local_times_across_the_start_and_end_of_summer_time(night, row_step):
    utc = pd.date_range(night, periods=40, freq="10min", tz="UTC")
    local = utc.tz_convert("Europe/Paris").strftime("%Y-%m-%d %H:%M")
    export = pd.DataFrame({"time": local, "wind_speed": np.arange(40.0)})
    data = read_scada(export[::row_step], time_zone="Europe/Paris")
    assert data.time.tolist() == utc.tolist()
    assert data.wind_speed.tolist() == list(range(40))


def test_the_skipped_hour_and_bad_times_are_missing_and_reported():
    cells = ["2021-03-28 01:50", "2021-03-28 02:10", "2021-03-28 03:00", "2021-03-28 03:10", "soon"]
    data = read_scada(pd.DataFrame({"time": cells, "wind_speed": 5.0}), time_zone="Europe/Paris")
    assert data.time.isna().sum() == 2
    assert "skips" in str(data.attrs["notes"]) and "soon" in str(data.attrs["notes"])


def one_hertz_data(hours):
    """Return samples that alternate between 9 and 11 m/s, and between 350° and 20°."""
    second = np.arange(hours * 3600)
    sign = np.where(second % 2, 1, -1)
    time = pd.Timestamp("2021-01-01") + pd.to_timedelta(second, unit="s")
    direction = (5 + 15 * sign) % 360
    return pd.DataFrame({"time": time, "wind_speed": 10 + sign, "power": 900.0, "wind_direction": direction})


def test_resampling_averages_directions_across_north_and_needs_enough_samples():
    data = read_scada(one_hertz_data(1).drop(range(600, 900)))
    assert data.wind_speed.tolist() == pytest.approx([10, np.nan, 10, 10, 10, 10], nan_ok=True)
    assert data.wind_direction.dropna().tolist() == pytest.approx(5 * [5])
    assert data.turbulence_intensity.dropna().tolist() == pytest.approx(5 * [0.1])


@pytest.mark.parametrize("method", ["blocked", "future", "random"])
def test_overlapping_windows_never_straddle_a_split(method):
    time = seconds(read_scada(one_hertz_data(20), overlap=True).dropna())
    assert set(np.diff(time)) == {120}
    is_training, is_held_out = split(time, method)
    assert is_training.mean() > 0.6 and is_held_out.mean() > 0.1
    assert np.abs(time[is_training][:, None] - time[is_held_out]).min() >= 600


def test_the_share_that_each_split_holds_out(year):
    shares = {method: split(seconds(year), method)[1].mean() for method in ("blocked", "future", "random")}
    assert shares == pytest.approx({"blocked": 0.2, "future": 0.2, "random": 0.15}, abs=0.005)


def test_joining_a_reanalysis(write):
    turbine = pd.DataFrame({"time": TIMES, "wind_speed": 8.0, "temperature": 15.0, "wind_direction": 5, "yaw": 355})
    weather = "time,surface_pressure,u_10,v_10,u_50,v_50\n" + "".join(
        f"2021-03-04 {hour}:00,{pressure},3,4,{3 * 5**0.2},{4 * 5**0.2}\n"
        for hour, pressure in ((22, 101325), (23, 100725))
    )
    data = read_scada(turbine, join=write(weather))
    assert data.pressure[:7].tolist() == pytest.approx(1013.25 - np.arange(7))
    assert data.pressure[10:].isna().all()
    assert (data.air_density[0], data.wind_shear[0], data.yaw_error[0]) == pytest.approx((1.22123, 0.2, 10), abs=1e-5)
    with pytest.raises(AnnpcError, match="shares no time"):
        read_scada(turbine, join=write(weather.replace("2021", "2019")))


def test_density_from_altitude_and_rotor_equivalent_speed():
    mast_speeds = {"Spd50m": 9.0, "Spd80m": 9.0, "Spd110m": 9.0}
    table = pd.DataFrame({"wind_speed": [8.0], "temperature": 15, "humidity": 0, **mast_speeds})
    data = read_scada(
        table, altitude=1000, units={"humidity": "%"}, turbine=Turbine(2000, rotor_diameter=90, hub_height=80)
    )
    assert data.air_density[0] == pytest.approx(89875 / 287.05 / 288.15, abs=1e-4)
    assert data.rotor_equivalent_wind_speed[0] == pytest.approx(8)


def test_times_in_several_columns_and_with_spanish_am_pm():
    clock = {"Hour": TIMES.hour, "Minute": TIMES.minute}
    assert read_times({"Date": TIMES.strftime("%Y-%m-%d"), **clock}) == TIMES.tolist()
    assert read_times({"Year": TIMES.year, "Month": TIMES.month, "Day": TIMES.day, **clock}) == TIMES.tolist()
    spanish = TIMES.strftime("%d/%m/%Y %I:%M %p").str.replace("AM", "a. m.").str.replace("PM", "p. m.")
    assert read_times(spanish) == TIMES.tolist()


def test_another_file_settles_the_order_of_dates(write, tmp_path):
    for day in (4, 13):
        write(f"time,wind_speed\n{day:02}/03/2021 10:00,5\n{day:02}/03/2021 10:10,5\n", f"{day}.csv")
    assert read_scada(tmp_path).time.dt.month.tolist() == 4 * [3]
