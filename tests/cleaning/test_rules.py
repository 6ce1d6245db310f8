"""Each rule on a fault that only one of its clauses can find."""

import numpy as np
import pandas as pd
import pytest

from annpc import clean
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.cleaning.rules import apply_rules
from annpc.datasets import simulate_scada
from annpc.datasets.simulator import TURBINE, true_power

FAULT_ROWS = np.arange(1000, 1012)
GUSTY_SPEEDS = [9.0, 10.1, 9.4, 10.6, 9.7, 10.9, 9.1, 10.3, 9.6, 10.8, 9.2, 10.0]


@pytest.fixture
def data():
    """Two mild, healthy months, with two gusty hours in which to put a fault."""
    rows = simulate_scada(60, seed=3).assign(temperature=15.0)
    rows.loc[FAULT_ROWS, "wind_speed"] = GUSTY_SPEEDS
    rows.loc[FAULT_ROWS, "power"] = true_power(rows.loc[FAULT_ROWS])
    rows.loc[FAULT_ROWS, "pitch"] = 0.0
    return rows


def distinct_flags(data, rows=FAULT_ROWS, **options):
    return set(clean(data, TURBINE, **options).flag[rows])


def test_the_untouched_hours_are_healthy(data):
    assert distinct_flags(data) == {"ok"}


def test_feathered_blades_show_a_stop_that_has_some_power(data):
    data.loc[FAULT_ROWS, ["power", "pitch"]] = np.c_[np.linspace(50, 400, 12), np.full(12, 60)]
    assert distinct_flags(data) == {"stopped"}


def test_early_pitching_shows_a_limit_that_is_not_level(data):
    data.loc[FAULT_ROWS, "power"] *= 0.7
    data.loc[FAULT_ROWS, "pitch"] = 8.0
    assert distinct_flags(data) == {"curtailment"}


def test_a_row_that_touches_a_nearby_limit_is_curtailed_too(data):
    data.loc[[*FAULT_ROWS[:6], FAULT_ROWS[9]], "power"] = 700 + np.arange(7) / 10
    assert distinct_flags(data, [*FAULT_ROWS[:6], FAULT_ROWS[9]]) == {"curtailment"}
    assert distinct_flags(data, FAULT_ROWS[6:9]) == {"ok"}


def test_low_power_in_a_steady_wind_is_no_limit(data):
    steady = data.loc[FAULT_ROWS[:1].repeat(12)].assign(wind_speed=8 + np.arange(12) / 1000).set_axis(FAULT_ROWS)
    data.loc[FAULT_ROWS, steady.columns.drop("time")] = steady.assign(power=0.75 * true_power(steady))
    assert "curtailment" not in distinct_flags(data)


def test_icing_must_last_and_a_gap_ends_it(data):
    data.loc[FAULT_ROWS, "temperature"] = -3.0
    data.loc[[*FAULT_ROWS[:2], *FAULT_ROWS[6:10]], "power"] *= 0.5
    assert distinct_flags(data, FAULT_ROWS[6:10]) == {"icing"}
    assert "icing" not in distinct_flags(data, FAULT_ROWS[:2])
    data.loc[FAULT_ROWS[8] :, "time"] += pd.Timedelta(days=1)
    assert "icing" not in distinct_flags(data)


def test_power_frozen_above_the_curve_is_stuck(data):
    data.loc[FAULT_ROWS, "wind_speed"] -= 4
    data.loc[FAULT_ROWS, "power"] = 1234.5
    assert distinct_flags(data) == {"stuck_sensor"}


def test_a_frozen_vane_and_an_outage_logged_as_zeros_are_stuck(data):
    data.loc[2000:2100, "wind_direction"] = 123.4
    data.loc[3000:3400, ["wind_speed", "power"]] = 0.0
    producing = data.index[2000:2101][data.power[2000:2101] > 100]
    assert len(producing) > 10
    assert distinct_flags(data, producing) == distinct_flags(data, range(3000, 3401)) == {"stuck_sensor"}


def test_a_spike_above_the_curve_is_an_outlier(data):
    data.loc[FAULT_ROWS[0], "power"] += 700
    assert distinct_flags(data, FAULT_ROWS[:1]) == {"outlier"}


def test_thin_air_is_no_outlier(data):
    data.loc[FAULT_ROWS, "air_density"] = 0.75
    data.loc[FAULT_ROWS, "power"] = true_power(data.loc[FAULT_ROWS])
    assert distinct_flags(data) == {"ok"}
    assert "outlier" in distinct_flags(data.drop(columns="air_density"))


def test_the_fences_close_only_gradually_past_the_knee():
    """At 12.5 m/s most rows sit at rated, but a gusty few still trail as all do in the bin before."""
    random = np.random.default_rng(0)
    speed = random.uniform(3, 16, 8000)
    power = np.interp(speed, [3, 12.25], [0, 2000]) - random.uniform(0, 200, 8000) * ((speed > 6) & (speed < 12.25))
    trailing = np.flatnonzero((np.abs(speed - 12.5) < 0.05) | (speed > 15.9))[::4]
    power[trailing] -= 120
    found = clean(pd.DataFrame({"wind_speed": speed, "power": power}), TURBINE).iloc[trailing]
    assert set(found.flag[found.wind_speed < 13]) == {"ok"}
    assert set(found.flag[found.wind_speed > 15]) == {"outlier"}


def test_a_row_keeps_every_reason_and_each_signal_its_own_faults(data):
    data.loc[FAULT_ROWS, ["power", "temperature"]] = -2.0, -273.2
    found = apply_rules(Rows(data, TURBINE), CleanOptions(excluded_periods=[("2020-01-07", "2020-01-09")]))
    reasons = [reason for reason, mask in found.masks.items() if mask[FAULT_ROWS].all()]
    assert reasons[:3] == ["out_of_range", "stopped", "excluded_period"]
    assert set(found.first[FAULT_ROWS]) == {"out_of_range"}
    assert np.flatnonzero(~found.valid("temperature")).tolist() == FAULT_ROWS.tolist()
    assert found.valid("power").all()
    assert found.valid("wind_speed").all()
