"""The weather columns: how they are derived, and how the default model uses them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annpc
from annpc.datasets.simulator import TURBINE
from annpc.scada.weather import with_weather
from annpc.schema import WEATHER

WEATHER = list(WEATHER)
SIGNALS_ONLY = annpc.datasets.simulate_scada(3, seed=3).drop(columns=[*WEATHER, "true_power"])


def same_weather(one, other):
    return np.allclose(one[WEATHER], other[WEATHER], equal_nan=True)


def test_the_values_agree_with_pandas():
    found = annpc.read_scada(SIGNALS_ONLY)
    speed = SIGNALS_ONLY.wind_speed
    divisor = speed.clip(lower=3)
    turn = np.degrees(pd.Series(np.unwrap(np.radians(SIGNALS_ONLY.wind_direction))).diff())

    def mean(values, rows):
        return values.rolling(rows, center=True).mean()

    expected = {
        "weather_change_before": speed.diff() / divisor,
        "weather_change_after": -speed.diff(-1) / divisor,
        "weather_lull": (mean(speed, 13) - speed) / divisor,
        "weather_trend": (mean(speed, 7).shift(-3) - mean(speed, 7).shift(3)) / divisor,
        "weather_unrest": speed.diff().abs().rolling(12).mean().shift(-6) / divisor,
        "weather_turbulence": mean(SIGNALS_ONLY.turbulence_intensity, 7),
        "weather_turn_before": turn,
        "weather_turn_after": turn.shift(-1),
        "weather_meander": turn.abs().rolling(6).mean().shift(-3),
        "weather_yaw_unrest": SIGNALS_ONLY.yaw_error.diff().abs().rolling(12).mean().shift(-6),
        "weather_yaw_before": SIGNALS_ONLY.yaw_error.diff(),
        "weather_yaw_after": -SIGNALS_ONLY.yaw_error.diff(-1),
        "weather_turbulence_before": SIGNALS_ONLY.turbulence_intensity.diff(),
        "weather_turbulence_after": -SIGNALS_ONLY.turbulence_intensity.diff(-1),
        "weather_shear": mean(SIGNALS_ONLY.wind_shear, 13) - SIGNALS_ONLY.wind_shear,
        "weather_density_trend": mean(SIGNALS_ONLY.air_density, 7).shift(-3)
        - mean(SIGNALS_ONLY.air_density, 7).shift(3),
    }
    assert same_weather(found[7:-7], pd.DataFrame(expected)[7:-7])


@given(st.integers(2, 400), st.sampled_from(["dropped", "blank", "impossible", "another turbine"]))
def test_nothing_reaches_across_a_gap(cut, kind):
    at_gap = SIGNALS_ONLY.index == cut
    later = SIGNALS_ONLY.index > cut
    data = {
        "dropped": SIGNALS_ONLY[~at_gap],
        "blank": SIGNALS_ONLY.assign(wind_speed=SIGNALS_ONLY.wind_speed.mask(at_gap)),
        "impossible": SIGNALS_ONLY.assign(wind_speed=SIGNALS_ONLY.wind_speed.mask(at_gap, 999)),
        "another turbine": SIGNALS_ONLY.assign(turbine_id=np.where(later, "B", "A")),
    }[kind]
    found = with_weather(data.sample(frac=1, random_state=0))
    assert same_weather(found.loc[SIGNALS_ONLY.index[later]], with_weather(SIGNALS_ONLY[later]))


@pytest.mark.parametrize("block_rows", [5, 100])
def test_the_block_size_changes_no_value(monkeypatch, block_rows):
    with_gaps = with_weather(SIGNALS_ONLY)[SIGNALS_ONLY.index % 50 > 0]
    in_one_block = with_weather(with_gaps)
    monkeypatch.setattr("annpc.scada.weather.BLOCK_ROWS", block_rows)
    pd.testing.assert_frame_equal(with_weather(with_gaps), in_one_block, check_exact=True)


def test_the_turbines_operation_and_constant_sensor_errors_change_nothing():
    windy = SIGNALS_ONLY.assign(wind_speed=SIGNALS_ONLY.wind_speed + 3)
    other = windy.assign(power=0, pitch=90, rotor_speed=0, wind_speed=1.1 * windy.wind_speed)
    other = other.assign(wind_direction=(windy.wind_direction + 170) % 360, yaw_error=windy.yaw_error + 12)
    assert same_weather(with_weather(other), with_weather(windy))


def test_rows_with_no_time_are_consecutive_unless_sorted_or_shuffled():
    untimed = SIGNALS_ONLY.drop(columns="time")
    assert same_weather(annpc.read_scada(untimed), annpc.read_scada(SIGNALS_ONLY))
    for reordered in (untimed.sort_values("wind_speed"), untimed.sample(frac=1, random_state=0)):
        assert not set(WEATHER) & set(annpc.read_scada(reordered))


def test_a_constant_signal_has_no_weather():
    found = with_weather(SIGNALS_ONLY.assign(air_density=1.213, wind_shear=0.143))
    assert not found[["weather_density_trend", "weather_shear"]].any(axis=None)


def test_hourly_rows_have_no_weather():
    assert not set(WEATHER) & set(annpc.read_scada(SIGNALS_ONLY[::6]))


def test_overlapping_windows_look_ten_minutes_away():
    time = pd.date_range("2020", periods=300, freq="min", tz="UTC")
    found = annpc.read_scada(pd.DataFrame({"time": time, "wind_speed": 5 + np.arange(300) / 100}), overlap=True)
    assert (found.weather_change_before * found.wind_speed)[10:-10].to_numpy() == pytest.approx(0.1)


def test_a_table_read_again_keeps_its_values_next_to_dropped_rows_and_follows_an_edit(tmp_path):
    whole = annpc.read_scada(SIGNALS_ONLY)
    some = whole[whole.index % 20 > 0]
    some.to_csv(tmp_path / "some.csv", index=False)
    assert same_weather(annpc.read_scada(some), some)
    assert same_weather(annpc.read_scada(tmp_path / "some.csv"), some)
    assert "turbulence_intensity" not in annpc.read_scada(some.drop(columns="turbulence_intensity"))
    assert not annpc.read_scada(whole.assign(wind_direction=10.0)).weather_meander[10:-10].any()


def test_the_model_learns_from_the_weather_and_does_without_it(year):
    """A rotor's inertia makes power lag the wind."""
    power = (year.power * (1 - 0.8 * year.weather_change_before.fillna(0).clip(-0.2, 0.2))).clip(upper=2000)
    no_weather = year.drop(columns=WEATHER)
    test = (year.index // 432) % 5 == 2
    model = annpc.make_model(turbine=TURBINE).fit(year[~test], power[~test])
    baseline = annpc.make_model(turbine=TURBINE).fit(no_weather[~test], power[~test])
    baseline_error = annpc.evaluate(baseline, no_weather[test], power[test]).mae
    assert annpc.evaluate(model, year[test], power[test]).mae < 0.8 * baseline_error
    assert annpc.evaluate(model, no_weather[test], power[test]).mae < 1.02 * baseline_error
    assert power[test].between(*model.predict_interval(no_weather[test])).mean() == pytest.approx(0.9, abs=0.04)
    assert np.corrcoef(model.effects(year).weather, power - year.power)[0, 1] > 0.9
    assert not set(WEATHER) & set(annpc.make_model("multistage", max_iterations=1).fit(year, power).feature_names_in_)
