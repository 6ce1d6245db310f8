import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import annpc
from annpc.analysis.noise import long_run_variance
from annpc.datasets import simulate_scada
from tests.support.known_changes import scale_power

MAY = pd.Timestamp("2021-05-01", tz="UTC")


def later(seed, **options):
    return simulate_scada(seed=100 + seed, start="2021-01-01", **options)


def test_long_run_variance_of_a_known_process():
    errors = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=20000))
    days = np.arange(20000)
    assert long_run_variance(days, errors) == pytest.approx(4, rel=0.1)
    assert long_run_variance(days[days % 15 < 3], errors[days % 15 < 3]) == pytest.approx(4, rel=0.15)


def test_a_small_loss_is_found_and_healthy_years_are_quiet(network):
    found, false = [], []
    for seed in range(20):
        year = later(seed)
        false.append(len(annpc.monitor(network, year).events))
        ailing = scale_power(year, MAY, 60, 0.97)
        events = annpc.monitor(network, ailing).events.query("detected >= @MAY")
        found.append(events.detected.min() < MAY + pd.Timedelta(days=14))
        assert events.lost_mwh.sum() == pytest.approx((year.power - ailing.power).sum() / 6000, rel=0.1)
    assert np.mean(found) >= 0.9 and np.mean(false) <= 1


def test_losses_are_split_by_cause_and_add_up(network):
    year = later(0, faults=True)
    result = annpc.monitor(network, year)
    true = ((year.true_power - year.power) / 6000).groupby(year.fault).sum()
    total = result.totals.iloc[0]
    assert [total.stops_mwh, total.curtailment_mwh, total.icing_mwh] == pytest.approx(
        true[["stopped", "curtailment", "icing"]].tolist(), rel=0.1
    )
    for table in (result.daily, result.weekly, result.monthly):
        assert table.filter(regex="stops|curt|icing|unexp").sum().sum() == pytest.approx(
            total.expected_mwh - total.actual_mwh
        )


def test_outlier_cleaning_does_not_hide_a_large_loss(network):
    year = later(1).assign(temperature=15.0)
    ailing = scale_power(year, MAY, 10, 0.8)
    result = annpc.monitor(network, annpc.clean(ailing))
    lost = result.daily.set_index("date").lost_mwh["2021-05-01":"2021-05-10"].sum()
    assert lost == pytest.approx((year.power - ailing.power).sum() / 6000, rel=0.05)
    assert result.events.detected.iloc[0] <= MAY + pd.Timedelta(days=3)


def test_a_turbine_that_stood_still_lost_everything(network):
    week = later(0)[:1008]
    total = annpc.monitor(network, week.assign(power=-2.0)).totals.iloc[0]
    assert total.stops_mwh == pytest.approx(week.true_power.sum() / 6000, rel=0.03)


@pytest.mark.parametrize("own_models", [True, False])
def test_what_turbines_share_is_blamed_on_none(network, own_models):
    farm = pd.concat(later(seed).assign(turbine_id=name) for seed, name in enumerate("ABCD"))
    farm = scale_power(scale_power(farm, MAY, 30, 0.95), MAY + pd.Timedelta(days=120), 40, 0.95, "C")
    events = annpc.monitor(dict.fromkeys("ABCD", network) if own_models else network, farm).events
    assert events.turbine_id.tolist() == ["C"]
    assert events.size_percent[0] == pytest.approx(5, abs=0.5)


def test_a_logged_stop_is_booked_as_a_stop(network, write):
    """It runs at half power, so only the log can tell that it stood for part of each period."""
    data = later(0)[:4320].assign(temperature=15.0)
    ailing = scale_power(data, pd.Timestamp("2021-01-10", tz="UTC"), 3, 0.5)
    total = annpc.monitor(network, ailing, status_log=write("start,end\n2021-01-10,2021-01-13\n")).totals.iloc[0]
    assert total.stops_mwh == pytest.approx((data.power - ailing.power).sum() / 6000, rel=0.03)
    assert total.icing_mwh == 0


def test_the_limit_tightens_where_neighbours_share_the_noise(network):
    weather = later(0)
    weather["power"] *= np.repeat(np.random.default_rng(0).normal(1, 0.03, 365), 144)
    noisy = annpc.make_model("iec-bins", turbine=network.turbine_).fit(weather, weather.power)
    farm = pd.concat(weather.assign(turbine_id=name) for name in "ABCD")
    alone, among = (
        annpc.monitor(dict.fromkeys("ABCD", noisy), rows).daily.limit[0] for rows in (farm[: len(weather)], farm)
    )
    assert among < 0.5 * alone


def test_a_real_turbines_loss_is_reported_within_three_weeks(real):
    model, year = real
    start = pd.Timestamp("2015-03-01", tz="UTC")
    detected = annpc.monitor(model, scale_power(year, start, 61, 0.95)).events.detected
    assert detected.between(start, start + pd.Timedelta(days=20)).any()


def test_a_neighbours_gain_is_not_this_turbines_loss(network):
    farm = pd.concat(later(seed).assign(turbine_id=name) for seed, name in enumerate("AB"))
    assert annpc.monitor(dict.fromkeys("AB", network), scale_power(farm, MAY, 60, 1.06, "B")).events.empty


def test_an_export_that_changes_its_step_or_logs_an_outage_as_zeros(network):
    data = later(0)[:8640]
    mixed = annpc.monitor(network, pd.concat([data[:4320], data[4320::6]])).totals
    assert mixed.hours[0] == pytest.approx(1440, rel=0.01)
    dead = data.assign(**{name: data[name].mask(data.index < 1008, 0) for name in ("power", "wind_speed")})
    assert annpc.monitor(network, dead).totals.hours[0] == pytest.approx(1440 - 168)


def test_cleaning_options_go_on_top_of_the_models_own(year):
    model = annpc.train(year[:5000], model="iec-bins", clean={"excluded_sectors": [(180, 300)]}).model
    data = later(0)[:3000]
    hours = annpc.monitor(model, data, icing=False).totals.hours[0]
    assert hours == pytest.approx((~data.wind_direction.between(180, 300)).sum() / 6)
