"""Training on a table from `read_scada` gives the same result as training on the file itself."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc


@pytest.fixture
def export(year, tmp_path):
    """A file with local times and unusual units, which needs `READ_OPTIONS`."""
    rows = year[:3000]
    local_time = rows.time.dt.tz_convert("Asia/Tokyo").dt.strftime("%d/%m/%Y %H:%M")
    columns = {
        "Zeit": local_time,
        "v": 3.6 * rows.wind_speed,
        "Power [%]": rows.power / 20,
        "Temperature (K)": rows.temperature + 273.15,
        "tilt": rows.yaw_error,
    }
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


READ_OPTIONS = {
    "columns": {"wind_speed": "v"},
    "units": {"wind_speed": "km/h"},
    "time_zone": "Asia/Tokyo",
    "altitude": 900,
}


@pytest.mark.parametrize("turbine", [{}, {"rated_power": 2000}])
def test_a_file_and_its_table_give_the_same_model(export, year, cli, write, turbine):
    log = write("start,end\n2020-01-05 09:00,2020-01-05 10:00\n", "log.csv")  # in the export's zone
    settings = {"model": "iec-bins", "turbine": turbine, "clean": {"status_log": log}}
    from_file = annpc.train(export, "direct", read=READ_OPTIONS, **settings)
    from_table = annpc.train(annpc.read_scada(export, **READ_OPTIONS), "table", **settings)
    assert from_table.model.power_unit == ("kW" if turbine else "% of rated")
    logged_times = from_table.data.time[from_table.data.flag == "status_log"]
    assert logged_times.min() == pd.Timestamp("2020-01-05", tz="UTC")
    pd.testing.assert_frame_equal(from_table.data, from_file.data)
    assert from_table.model.origin_.as_stored() == from_file.model.origin_.as_stored()
    assert json.loads(Path("table/metrics.json").read_text()) == json.loads(Path("direct/metrics.json").read_text())
    assert cli("predict", "table", export, "--out", "p.csv").status == 0
    assert pd.to_datetime(pd.read_csv("p.csv").time).tolist() == year.time[:3000].tolist()


def test_kept_columns_and_overlapping_windows_are_not_read_twice(year):
    minutes = np.arange(6000)
    speed = np.interp(minutes / 10, np.arange(len(year)), year.wind_speed)
    by_minute = pd.DataFrame(
        {"time": pd.date_range("2021", periods=6000, freq="min"), "wind_speed": speed, "tilt": minutes}
    )
    by_minute["power"] = np.interp(speed, [3, 13], [0, 2000])
    read = {"overlap": True, "keep": ["tilt"]}
    from_raw = annpc.train(by_minute, read=read, model="iec-bins")
    from_table = annpc.train(annpc.read_scada(by_minute, **read), model="iec-bins")
    assert len(from_raw.data) > 2900
    pd.testing.assert_frame_equal(from_raw.data, from_table.data)


def test_power_that_the_user_converted_from_percent_is_in_kilowatts(export):
    table = annpc.read_scada(export, **READ_OPTIONS)
    model = annpc.train(table.assign(power=20 * table.power), model="iec-bins").model
    assert (model.power_unit, model.turbine_.rated_power) == ("kW", 2000)
