"""A model is used on rows in which the effect of one of its inputs no longer holds."""

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcWarning
from annpc.datasets.simulator import TURBINE

MAY, JULY = (pd.Timestamp(f"2021-{month}-01", tz="UTC") for month in ("05", "07"))


def with_yaw_slope(rows, slope):
    """Take this share off the power at partial load for each degree of yaw error."""
    return rows.assign(power=rows.power * (1 - slope * rows.yaw_error * ((2000 - rows.power) / 400).clip(0, 1)))


@pytest.fixture(scope="module")
def model(year):
    rows = with_yaw_slope(year, 0.008)
    return annpc.make_model(turbine=TURBINE).fit(rows, rows.power)


@pytest.fixture(scope="module")
def plain():
    return annpc.datasets.simulate_scada(180, seed=7, start="2021-03-01")


@pytest.fixture(scope="module")
def reversed_since_may(plain):
    return with_yaw_slope(plain, np.where(plain.time >= MAY, -0.008, 0.008))


def test_evaluate_warns_and_holds_the_input(model, reversed_since_may):
    rows = reversed_since_may
    with pytest.warns(AnnpcWarning, match="yaw error .* from 2021-05-01 on.* again on the rows from 2021-05-01"):
        errors = annpc.evaluate(model, rows, rows.power)
    of_yaw = ["yaw_error", "weather_yaw_before", "weather_yaw_after"]
    held = rows.assign(**{name: rows[name].mask(rows.time >= MAY) for name in of_yaw})
    with pytest.warns(AnnpcWarning, match="Missing inputs"):
        assert errors.mae == pytest.approx(np.abs(model.predict(held) - rows.power).mean())
    assert errors.mae < 0.7 * annpc.evaluate(model, rows.drop(columns="time"), rows.power).mae


def test_monitor_lists_a_lapse_that_ends(model, plain):
    rows = with_yaw_slope(plain, np.where(plain.time.between(MAY, JULY), -0.008, 0.008))
    with pytest.warns(AnnpcWarning, match="holds again afterwards"):
        result = annpc.monitor(model, rows)
    (event,) = result.sensor_events.itertuples()
    assert (event.sensor, event.unit) == (
        "vane",
        "% of effect",
    ) and 120 < event.size < 200  # the slope is reversed, and the cosine loss stays
    assert abs(event.start - MAY).days <= 2 and abs(event.end - JULY).days <= 2
    assert result.events.empty


def test_a_loss_or_a_stop_is_no_lapse(model, plain):
    rows = with_yaw_slope(plain, 0.008)
    rows["power"] *= np.where(rows.time >= MAY, 0.9, 1) * (rows.time.dt.day != 9)
    annpc.evaluate(model, rows, rows.power)  # warnings are errors
    assert annpc.monitor(model, rows).sensor_events.empty


def test_uplift_is_not_misled_by_a_step_of_north(model, plain):
    rows = with_yaw_slope(plain, 0.008)
    periods = ("2021-06-01", "2021-07-15"), ("2021-07-15", "2021-09-01")
    turned = rows.assign(wind_direction=(rows.wind_direction + 180 * (rows.time >= periods[1][0])) % 360)
    with pytest.warns(AnnpcWarning, match="North may have moved"):
        assert abs(annpc.uplift(model, turned, *periods).uplift_percent) < 1  # the terrain alone is worth 3% or so


def test_the_page_and_the_command_tell_of_it(model, reversed_since_may, cli, tmp_path):
    model.save("model.safetensors")
    reversed_since_may.to_parquet("later.parquet")
    ended = cli("monitor", "model.safetensors", "later.parquet", "--out", "out")
    assert "effect of the wind vane of simulated did not hold from 2021-05-01" in ended.out
    assert "so much of the effect" in (tmp_path / "out/monitor.html").read_text("utf-8")
    assert "yaw error" in cli("evaluate", "model.safetensors", "later.parquet").err
