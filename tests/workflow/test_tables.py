"""A table that annpc read trains as its file does."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc


@pytest.fixture
def export(year, tmp_path):
    rows = year[:3000]
    local = rows.time.dt.tz_convert("Asia/Tokyo").dt.strftime("%d/%m/%Y %H:%M")
    table = {
        "Zeit": local,
        "v": 3.6 * rows.wind_speed,
        "Power [%]": rows.power / 20,
        "Temperature (K)": rows.temperature + 273.15,
    }
    pd.DataFrame(table | {"tilt": rows.yaw_error}).to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


READ = {"columns": {"wind_speed": "v"}, "units": {"wind_speed": "km/h"}, "time_zone": "Asia/Tokyo", "altitude": 900}


@pytest.mark.parametrize("turbine", [{}, {"rated_power": 2000}])
def test_both_ways_give_one_model(export, year, cli, write, turbine):
    log = write("start,end\n2020-01-05 09:00,2020-01-05 10:00\n", "log.csv")  # in the export's zone
    settings = {"model": "iec-bins", "turbine": turbine, "clean": {"status_log": log}}
    direct = annpc.train(export, "direct", read=READ, **settings)
    table = annpc.train(annpc.read_scada(export, **READ), "table", **settings)
    assert table.model.power_unit == ("kW" if turbine else "% of rated")
    assert table.data.time[table.data.flag == "status_log"].min() == pd.Timestamp("2020-01-05", tz="UTC")
    pd.testing.assert_frame_equal(table.data, direct.data)
    assert table.model.origin_.as_stored() == direct.model.origin_.as_stored()
    assert json.loads(Path("table/metrics.json").read_text()) == json.loads(Path("direct/metrics.json").read_text())
    assert cli("predict", "table", export, "--out", "p.csv").status == 0
    assert pd.to_datetime(pd.read_csv("p.csv").time).tolist() == year.time[:3000].tolist()


def test_kept_columns_and_overlapping_windows_are_not_read_twice(year):
    minutes = np.arange(6000)
    speed = np.interp(minutes / 10, np.arange(len(year)), year.wind_speed)
    fast = pd.DataFrame({"time": pd.date_range("2021", periods=6000, freq="min"), "wind_speed": speed, "tilt": minutes})
    fast["power"] = np.interp(speed, [3, 13], [0, 2000])
    read = {"overlap": True, "keep": ["tilt"]}
    runs = annpc.train(fast, read=read, model="iec-bins"), annpc.train(annpc.read_scada(fast, **read), model="iec-bins")
    assert len(runs[0].data) > 2900
    pd.testing.assert_frame_equal(runs[0].data, runs[1].data)


def test_a_table_that_its_owner_converted_is_in_kilowatts(export):
    table = annpc.read_scada(export, **READ)
    model = annpc.train(table.assign(power=20 * table.power), model="iec-bins").model
    assert (model.power_unit, model.turbine_.rated_power) == ("kW", 2000)
