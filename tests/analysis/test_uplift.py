import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from annpc.datasets import simulate_scada
from tests.support.known_changes import scale_power

HALVES = ("2021-01-01", "2021-07-01"), ("2021-07-01", "2022-01-01")


def later(seed, **options):
    return simulate_scada(seed=100 + seed, start="2021-01-01", **options)


def test_uplift_recovers_a_gain_and_covers_none(network):
    covered = []
    for seed in range(20):
        year = later(seed)
        same = annpc.uplift(network, year, *HALVES)
        covered.append(same.low_percent <= 0 <= same.high_percent)
        if seed < 5:
            better = scale_power(year, pd.Timestamp("2021-07-01", tz="UTC"), 365, 1.02)
            assert annpc.uplift(network, better, *HALVES).uplift_percent == pytest.approx(2, abs=0.5)
    assert np.mean(covered) >= 0.9


def test_references_take_out_a_shared_change(network):
    july = pd.Timestamp("2021-07-01", tz="UTC")
    farm = pd.concat(later(seed).assign(turbine_id=name) for seed, name in enumerate("AB"))
    farm = scale_power(scale_power(farm, july, 365, 0.96), july, 365, 1.02, "A")
    with pytest.warns(AnnpcWarning, match="does not follow"):  # each has its own weather
        assert annpc.uplift(network, farm, *HALVES, references=["B"]).uplift_percent == pytest.approx(2, abs=0.5)


def test_alternating_real_weeks_show_no_change(real):
    edges = pd.date_range("2015-01-01", "2016-01-01", freq="7D")
    result = annpc.uplift(
        *real, list(zip(edges[:-1:2], edges[1::2], strict=True)), list(zip(edges[1::2], edges[2::2], strict=True))
    )
    assert -3 < result.low_percent < 0 < result.high_percent < 3


def test_unlike_or_overlapping_periods(network):
    with pytest.warns(AnnpcWarning, match="barely overlap in air_density"):
        annpc.uplift(network, later(0), ("2021-01-01", "2021-02-15"), ("2021-07-01", "2021-08-15"))
    with pytest.raises(AnnpcError, match="overlap"):
        annpc.uplift(network, later(0), HALVES[0], ("2021-06-01", "2021-09-01"))


def test_uplift_is_of_energy_so_a_gain_in_light_winds_counts_for_little(network):
    year = later(0)
    late = year.time >= "2021-07-01"
    better = year.assign(power=year.power * np.where(late & (year.wind_speed < 6.5), 1.2, 1))
    true = 20 * year.power[year.wind_speed < 6.5].sum() / year.power.sum()
    plain, found = (annpc.uplift(network, rows, *HALVES).uplift_percent for rows in (year, better))
    assert found - plain == pytest.approx(true, abs=0.1)


def test_spikes_are_no_uplift(network):
    year = later(0)
    spiky = year.assign(
        power=year.power.mask((year.time >= "2021-07-01") & (year.index % 50 == 0) & (year.power < 900), 1900)
    )
    plain, found = (annpc.uplift(network, rows, *HALVES).uplift_percent for rows in (year, spiky))
    assert found == pytest.approx(plain, abs=0.1)


def test_a_lone_real_turbine_is_warned_that_north_moved(real):
    model, year = real
    turned = year.assign(wind_direction=(year.wind_direction + 30 * (year.time >= "2015-07-01")) % 360)
    halves = ("2015-01-01", "2015-07-01"), ("2015-07-01", "2016-01-01")
    annpc.uplift(model, year, *halves)  # warnings are errors
    with pytest.warns(AnnpcWarning, match="North seems to have moved"):
        annpc.uplift(model, turned, *halves)
