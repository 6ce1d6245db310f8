"""Uplift by the turbine's own anemometer, against changes of known size."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from annpc.datasets.simulator import TURBINE
from tests.support.known_changes import scale_power, simulate_following_year, with_daily_errors

HALVES = ("2021-01-01", "2021-07-01"), ("2021-07-01", "2022-01-01")


@pytest.mark.slow
def test_a_gain_is_recovered_and_the_interval_of_no_change_covers_zero(network):
    """Half a year apart, the allowance for drift makes up nearly all of the interval."""
    covered = []
    for seed in range(20):
        year = simulate_following_year(seed)
        unchanged = annpc.uplift(network, year, *HALVES)
        covered.append(unchanged.low_percent <= 0 <= unchanged.high_percent)
        if seed < 5:
            upgraded = scale_power(year, pd.Timestamp("2021-07-01", tz="UTC"), days=365, factor=1.02)
            assert annpc.uplift(network, upgraded, *HALVES).uplift_percent == pytest.approx(2, abs=0.5)
    assert np.mean(covered) >= 0.9


def test_the_bootstrap_interval_has_the_right_coverage_and_width(year):
    """Alternating weeks get next to no allowance for drift, so the daily errors must be covered by the bootstrap."""
    model = annpc.make_model("iec-bins", turbine=TURBINE).fit(year, year.power)
    weeks = list(pairwise(pd.date_range("2021-01-01", periods=21, freq="7D")))
    healthy = simulate_following_year(0, days=140)
    results = []
    for seed in range(40):
        noisy = with_daily_errors(healthy, deviation=0.06, seed=seed)
        # At rated power, a low day would pass for curtailment and be left out.
        results.append(annpc.uplift(model, noisy, before=weeks[::2], after=weeks[1::2], curtailment=False))

    # True 95% intervals cover zero in fewer than 34 of 40 runs with a probability of 0.3%.
    covers_zero = [result.low_percent <= 0 <= result.high_percent for result in results]
    assert sum(covers_zero) >= 34

    # The true change is zero, so the estimates' RMS is their standard error. Student's t for ten blocks adds 15%.
    standard_error = np.sqrt(np.mean([result.uplift_percent**2 for result in results]))
    half_width = np.mean([(result.high_percent - result.low_percent) / 2 for result in results])
    assert 0.8 < half_width / (1.96 * standard_error) < 1.6


def test_references_take_out_a_shared_change(network):
    july = pd.Timestamp("2021-07-01", tz="UTC")
    farm = pd.concat(simulate_following_year(seed).assign(turbine_id=name) for seed, name in enumerate("AB"))
    farm = scale_power(farm, july, days=365, factor=0.96)
    farm = scale_power(farm, july, days=365, factor=1.02, turbine_id="A")
    with pytest.warns(AnnpcWarning, match="does not follow"):  # each has its own weather
        assert annpc.uplift(network, farm, *HALVES, references=["B"]).uplift_percent == pytest.approx(2, abs=0.5)


def test_alternating_real_weeks_show_no_change(real):
    model, year = real
    weeks = list(pairwise(pd.date_range("2015-01-01", "2016-01-01", freq="7D")))
    result = annpc.uplift(model, year, before=weeks[::2], after=weeks[1::2])
    assert -3 < result.low_percent < 0 < result.high_percent < 3


def test_unlike_periods_are_warned_of_and_overlapping_ones_refused(network):
    with pytest.warns(AnnpcWarning, match="barely overlap in air_density"):
        annpc.uplift(network, simulate_following_year(0), ("2021-01-01", "2021-02-15"), ("2021-07-01", "2021-08-15"))
    with pytest.raises(AnnpcError, match="overlap"):
        annpc.uplift(network, simulate_following_year(0), HALVES[0], ("2021-06-01", "2021-09-01"))


def test_uplift_is_of_energy_so_a_gain_in_light_winds_counts_for_little(network):
    year = simulate_following_year(0)
    is_after = year.time >= "2021-07-01"
    upgraded = year.assign(power=year.power * np.where(is_after & (year.wind_speed < 6.5), 1.2, 1))
    true_percent = 20 * year.power[year.wind_speed < 6.5].sum() / year.power.sum()
    baseline = annpc.uplift(network, year, *HALVES).uplift_percent
    measured = annpc.uplift(network, upgraded, *HALVES).uplift_percent
    assert measured - baseline == pytest.approx(true_percent, abs=0.1)


def test_spikes_are_no_uplift(network):
    year = simulate_following_year(0)
    is_spike = (year.time >= "2021-07-01") & (year.index % 50 == 0) & (year.power < 900)
    spiky = year.assign(power=year.power.mask(is_spike, 1900))
    baseline = annpc.uplift(network, year, *HALVES).uplift_percent
    assert annpc.uplift(network, spiky, *HALVES).uplift_percent == pytest.approx(baseline, abs=0.1)


def test_a_lone_real_turbine_is_warned_that_north_moved(real):
    model, year = real
    turned = year.assign(wind_direction=(year.wind_direction + 45 * (year.time >= "2015-07-01")) % 360)
    halves = ("2015-01-01", "2015-07-01"), ("2015-07-01", "2016-01-01")
    annpc.uplift(model, year, *halves)  # warnings are errors
    with pytest.warns(AnnpcWarning, match="North may have moved"):
        annpc.uplift(model, turned, *halves)
