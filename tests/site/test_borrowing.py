"""A turbine that is new, or has only days of data, takes a like turbine's curve."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annpc
from annpc import AnnpcWarning
from annpc.datasets.simulator import TURBINE
from annpc.datasets.site_simulator import simulate_site
from annpc.models.borrowing import Borrowing

END = "2020-03-01"


@pytest.fixture(scope="module")
def rows():
    """T3's anemometer reads 6% high, which would be 13% of its energy on a curve that is not adapted."""
    rows = simulate_site(3, 100, seed=5)
    return rows.assign(wind_speed=rows.wind_speed * np.where(rows.turbine_id == "T3", 1.06, 1))


@pytest.fixture(scope="module")
def without_t3(rows):
    return train(rows[rows.turbine_id != "T3"])


def train(rows, out=None, **settings):
    return annpc.train_fleet(rows, out, workers=1, end=END, **settings)


def t3_since(rows, start):
    return rows[(rows.turbine_id != "T3") | (rows.time >= start)]


def test_a_new_turbine_is_monitored_and_marked(rows, without_t3):
    march = rows[rows.time >= END]
    stopped = (march.turbine_id == "T3") & (march.time.dt.day == 20)
    with pytest.warns(AnnpcWarning, match="no model for T3. It borrows the curve of T[12]"):
        totals = annpc.monitor(without_t3, march.assign(power=march.power.mask(stopped, 0))).totals
    assert totals.borrowed_curve.tolist() == [False, False, True]
    assert totals.stops_mwh[2] == pytest.approx(march.power[stopped].sum() / 6000, rel=0.05)
    assert abs(totals.unexplained_mwh[2]) < 0.015 * totals.expected_mwh[2]
    assert list(without_t3) == ["T1", "T2"]


@pytest.mark.parametrize(("column", "factor"), [("power", 1.5), ("power", 0.6), ("wind_speed", 0.7)])
def test_another_type_of_turbine_borrows_nothing(rows, without_t3, column, factor):
    march = rows[rows.time >= END]
    other_type = march.assign(**{column: march[column] * np.where(march.turbine_id == "T3", factor, 1)})
    with pytest.warns(AnnpcWarning, match='no model for "T3", nor a like turbine'):
        assert annpc.monitor(without_t3, other_type).totals.turbine_id.tolist() == ["T1", "T2"]


def test_days_of_data_do_better_with_a_borrowed_curve(rows, tmp_path):
    data = t3_since(rows, "2020-02-25")
    borrowed = train(data, tmp_path)["T3"]
    own = annpc.train(data, turbine_id="T3", end=END, turbine=TURBINE).model
    later = rows[(rows.turbine_id == "T3") & (rows.time >= END) & (rows.wind_speed < 24)]
    errors = [np.abs(model.predict(later) - later.power).mean() for model in (borrowed, own)]
    assert errors[0] < 0.9 * errors[1]
    assert "The curve is borrowed from T" in (tmp_path / "turbines/T3/report.html").read_text("utf-8")

    train(data, tmp_path)
    assert set(pd.read_csv(tmp_path / "fleet.csv").status) == {"unchanged"}
    train(data[(data.turbine_id == "T3") | (data.time >= "2020-01-05")], tmp_path)
    assert set(pd.read_csv(tmp_path / "fleet.csv").status) == {"trained"}  # its lenders have changed


def test_a_fleet_reports_on_a_turbine_that_is_new_since_its_training_period(rows, tmp_path):
    train(t3_since(rows, "2020-03-10"), tmp_path, monitor=True)
    assert "borrows the curve" in pd.read_csv(tmp_path / "fleet.csv", index_col=0).warnings["T3"]
    assert "The curve of T3 is borrowed" in (tmp_path / "monitor/monitor.html").read_text("utf-8")
    with pytest.raises(annpc.AnnpcError, match="it starts on 2020-03-10"):
        train(t3_since(rows, "2020-03-10").query("turbine_id == 'T3'"))


@given(st.lists(st.floats(-0.4, 0.4), min_size=1, max_size=12), st.floats(0, 40))
def test_the_lenders_speed_is_interpolated(inner, speed):
    corrections = [0, *inner, 0]
    speeds = [2.0 * step for step in range(len(corrections))]
    expected = speed + np.interp(speed, speeds, corrections)
    assert Borrowing("T1", speeds, corrections).lender_speed(np.array(speed)) == pytest.approx(expected)
