"""A step of a turbine's whole curve within the training period: its anemometer's, or its own."""

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcWarning
from annpc.datasets.simulator import TURBINE
from annpc.datasets.site_simulator import simulate_site

DATE = pd.Timestamp("2020-03-01", tz="UTC")


@pytest.fixture(scope="module")
def healthy():
    return simulate_site(3, 110, seed=3)


@pytest.fixture(scope="module")
def new_anemometer(healthy):
    return healthy.assign(wind_speed=healthy.wind_speed * np.where(is_changed(healthy), 1.05, 1))


@pytest.fixture(scope="module")
def weakened(healthy):
    partial_load = ((2000 - healthy.power) / 400).clip(0, 1)
    return healthy.assign(power=healthy.power * (1 - 0.12 * partial_load * is_changed(healthy)))


def is_changed(rows):
    return (rows.turbine_id == "T2") & (rows.time >= DATE)


def train(rows, out=None):
    return annpc.train_fleet(rows, out, workers=1, turbine=TURBINE)


def test_a_new_anemometer_is_a_sensor_event_and_no_loss(new_anemometer):
    site = train(new_anemometer)
    assert site["T2"].changes_.input.tolist() == ["wind_speed"] and site["T1"].changes_.empty
    result = annpc.monitor(site, new_anemometer)
    (event,) = result.sensor_events.itertuples()
    assert (event.turbine_id, event.sensor) == ("T2", "anemometer") and abs(event.end - DATE).days <= 3
    assert event.size == pytest.approx(100 / 1.05 - 100, abs=0.4)
    assert (result.monthly.unexplained_mwh.abs() < 0.015 * result.monthly.expected_mwh).all()


def test_the_neighbours_show_a_real_loss_which_stays_in_the_report(healthy, weakened):
    site = train(weakened)
    (change,) = site["T2"].changes_.itertuples()
    assert change.input == "power" and change.size == pytest.approx(-12, abs=2.5)
    with pytest.warns(AnnpcWarning, match="own power is .* lower .* counts as a loss"):
        result = annpc.monitor(site, weakened)
    taken = (healthy.power - weakened.power).sum() / 6000
    assert result.totals.unexplained_mwh.sum() == pytest.approx(taken, rel=0.15)
    assert set(result.events.turbine_id) == {"T2"}


def test_a_lone_turbine_says_what_it_may_hide_and_uplift_still_sees_it(healthy, weakened):
    rows = weakened.query("turbine_id == 'T2'")
    model = annpc.make_model(turbine=TURBINE).fit(rows, rows.power)
    with pytest.warns(AnnpcWarning, match="If it was the turbine that changed"):
        annpc.monitor(model, rows)
    with pytest.warns(AnnpcWarning, match="takes that step for a change of the turbine"):
        change = annpc.uplift(model, rows, ("2020-01-01", "2020-03-01"), ("2020-03-01", "2020-05-01"))
    true_percent = 100 * (weakened.power[is_changed(healthy)].sum() / healthy.power[is_changed(healthy)].sum() - 1)
    assert change.uplift_percent == pytest.approx(true_percent, abs=1.5)


def test_a_rerun_asks_changed_neighbours_again(healthy, weakened, tmp_path):
    assert train(weakened, tmp_path)["T2"].changes_.input.tolist() == ["power"]
    elsewhere = weakened.assign(
        time=weakened.time.mask(weakened.turbine_id != "T2", weakened.time + pd.Timedelta("400D"))
    )
    assert train(elsewhere, tmp_path)["T2"].changes_.input.tolist() == ["wind_speed"]
