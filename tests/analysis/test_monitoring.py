"""`annpc.monitor` from end to end, against losses of known size."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import annpc
from annpc.datasets.simulator import TURBINE
from tests.support.known_changes import scale_power, simulate_following_year, with_daily_errors

MAY = pd.Timestamp("2021-05-01", tz="UTC")
#: The rate for which the control limit is set, where errors are those of chance alone.
FALSE_ALARMS_PER_YEAR = 1 / 4


def energy_mwh(power):
    """Return the energy of 10-minute rows of power in kW."""
    return power.sum() / 6000


@pytest.mark.slow
def test_a_small_loss_is_found_and_healthy_years_are_quiet(network):
    found_in_two_weeks = []
    shares_found = []
    false_alarms = []
    for seed in range(20):
        year = simulate_following_year(seed)
        false_alarms.append(len(annpc.monitor(network, year).events))
        with_loss = scale_power(year, MAY, days=60, factor=0.97)
        events = annpc.monitor(network, with_loss).events.query("detected >= @MAY")
        found_in_two_weeks.append(events.detected.min() < MAY + pd.Timedelta(days=14))
        shares_found.append(events.lost_mwh.sum() / energy_mwh(year.power - with_loss.power))
    assert np.mean(shares_found) == pytest.approx(1, abs=0.03)
    assert np.std(shares_found) < 0.05
    assert np.mean(found_in_two_weeks) >= 0.9
    assert np.mean(false_alarms) <= FALSE_ALARMS_PER_YEAR


@pytest.mark.slow
def test_a_noisy_healthy_turbine_keeps_to_the_stated_false_alarms(year):
    """With daily errors of 5%, the control limit comes from the model's own noise, and not from its floor.

    Twenty years show only a gross error. test_control_chart.py checks the rate itself, over centuries.
    """
    training = with_daily_errors(year, deviation=0.05, seed=999)
    model = annpc.make_model("iec-bins", turbine=TURBINE).fit(training, training.power)
    n_years = 20
    false_alarms = 0
    for seed in range(n_years):
        healthy = with_daily_errors(simulate_following_year(seed), deviation=0.05, seed=seed)
        false_alarms += len(annpc.monitor(model, healthy).events)
    # At the stated rate, 5 are expected, and no more than 11 in 99% of trials.
    assert false_alarms <= poisson.ppf(0.99, n_years * FALSE_ALARMS_PER_YEAR)


def test_losses_are_split_by_cause_and_add_up(network):
    year = simulate_following_year(0, faults=True)
    result = annpc.monitor(network, year)
    true_mwh = ((year.true_power - year.power) / 6000).groupby(year.fault).sum()
    total = result.totals.iloc[0]
    assert [total.stops_mwh, total.curtailment_mwh, total.icing_mwh] == pytest.approx(
        true_mwh[["stopped", "curtailment", "icing"]].tolist(), rel=0.1
    )
    for table in (result.daily, result.weekly, result.monthly):
        by_cause = table[["stops_mwh", "curtailment_mwh", "icing_mwh", "unexplained_mwh"]]
        assert by_cause.sum().sum() == pytest.approx(total.expected_mwh - total.actual_mwh)


def test_outlier_cleaning_does_not_hide_a_large_loss(network):
    year = simulate_following_year(1).assign(temperature=15.0)
    with_loss = scale_power(year, MAY, days=10, factor=0.8)
    result = annpc.monitor(network, annpc.clean(with_loss))
    lost = result.daily.set_index("date").lost_mwh["2021-05-01":"2021-05-10"].sum()
    assert lost == pytest.approx(energy_mwh(year.power - with_loss.power), rel=0.05)
    assert result.events.detected.iloc[0] <= MAY + pd.Timedelta(days=3)


def test_a_turbine_that_stood_still_lost_everything(network):
    week = simulate_following_year(0)[:1008]
    total = annpc.monitor(network, week.assign(power=-2.0)).totals.iloc[0]
    assert total.stops_mwh == pytest.approx(energy_mwh(week.true_power), rel=0.03)


@pytest.mark.parametrize("own_models", [True, False])
def test_a_shortfall_of_the_whole_site_is_no_turbines_event(network, own_models):
    farm = pd.concat(simulate_following_year(seed).assign(turbine_id=name) for seed, name in enumerate("ABCD"))
    farm = scale_power(farm, MAY, days=30, factor=0.95)
    farm = scale_power(farm, MAY + pd.Timedelta(days=120), days=40, factor=0.95, turbine_id="C")
    events = annpc.monitor(dict.fromkeys("ABCD", network) if own_models else network, farm).events
    assert events.turbine_id.tolist() == ["C"]
    assert events.size_percent[0] == pytest.approx(5, abs=0.5)


def test_a_logged_stop_counts_as_a_stop(network, write):
    """It runs at half power, so only the log shows that it stood for part of each period."""
    data = simulate_following_year(0)[:4320].assign(temperature=15.0)
    with_loss = scale_power(data, pd.Timestamp("2021-01-10", tz="UTC"), days=3, factor=0.5)
    total = annpc.monitor(network, with_loss, status_log=write("start,end\n2021-01-10,2021-01-13\n")).totals.iloc[0]
    assert total.stops_mwh == pytest.approx(energy_mwh(data.power - with_loss.power), rel=0.03)
    assert total.icing_mwh == 0


def test_the_limit_tightens_where_neighbours_share_the_noise(network):
    noisy = with_daily_errors(simulate_following_year(0), deviation=0.03, seed=0)
    model = annpc.make_model("iec-bins", turbine=network.turbine_).fit(noisy, noisy.power)
    models = dict.fromkeys("ABCD", model)
    farm = pd.concat(noisy.assign(turbine_id=name) for name in models)
    limit_alone = annpc.monitor(model, farm[farm.turbine_id == "A"]).daily.limit[0]
    limit_in_farm = annpc.monitor(models, farm).daily.limit[0]
    assert limit_in_farm < 0.5 * limit_alone


def test_a_real_turbines_loss_is_reported_within_three_weeks(real):
    model, year = real
    start = pd.Timestamp("2015-03-01", tz="UTC")
    detected = annpc.monitor(model, scale_power(year, start, days=61, factor=0.95)).events.detected
    assert detected.between(start, start + pd.Timedelta(days=20)).any()


def test_a_neighbours_gain_is_not_this_turbines_loss(network):
    farm = pd.concat(simulate_following_year(seed).assign(turbine_id=name) for seed, name in enumerate("AB"))
    assert annpc.monitor(
        dict.fromkeys("AB", network), scale_power(farm, MAY, days=60, factor=1.06, turbine_id="B")
    ).events.empty


def test_an_export_that_changes_its_step_or_logs_an_outage_as_zeros(network):
    data = simulate_following_year(0)[:8640]
    mixed = annpc.monitor(network, pd.concat([data[:4320], data[4320::6]])).totals
    assert mixed.hours[0] == pytest.approx(1440, rel=0.01)
    with_zeros = data.assign(**{name: data[name].mask(data.index < 1008, 0) for name in ("power", "wind_speed")})
    assert annpc.monitor(network, with_zeros).totals.hours[0] == pytest.approx(1440 - 168)


def test_cleaning_options_go_on_top_of_the_models_own(year):
    model = annpc.train(year[:5000], model="iec-bins", clean={"excluded_sectors": [(180, 300)]}).model
    data = simulate_following_year(0)[:3000]
    hours = annpc.monitor(model, data, icing=False).totals.hours[0]
    assert hours == pytest.approx((~data.wind_direction.between(180, 300)).sum() / 6)
