"""The weather around a row: how it is derived, and what the default model makes of it."""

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
PLAIN = annpc.datasets.simulate_scada(3, seed=3).drop(columns=[*WEATHER, "true_power"])


def same(one, other):
    return np.allclose(one[WEATHER], other[WEATHER], equal_nan=True)


def test_the_values_agree_with_pandas():
    found, speed = annpc.read_scada(PLAIN), PLAIN.wind_speed
    size = speed.clip(lower=3)
    turn = np.degrees(pd.Series(np.unwrap(np.radians(PLAIN.wind_direction))).diff())

    def mean(values, rows):
        return values.rolling(rows, center=True).mean()

    expected = {
        "weather_change_before": speed.diff() / size,
        "weather_change_after": -speed.diff(-1) / size,
        "weather_lull": (mean(speed, 13) - speed) / size,
        "weather_trend": (mean(speed, 7).shift(-3) - mean(speed, 7).shift(3)) / size,
        "weather_unrest": speed.diff().abs().rolling(12).mean().shift(-6) / size,
        "weather_turbulence": mean(PLAIN.turbulence_intensity, 7),
        "weather_turn_before": turn,
        "weather_turn_after": turn.shift(-1),
        "weather_meander": turn.abs().rolling(6).mean().shift(-3),
        "weather_yaw_unrest": PLAIN.yaw_error.diff().abs().rolling(12).mean().shift(-6),
        "weather_yaw_before": PLAIN.yaw_error.diff(),
        "weather_yaw_after": -PLAIN.yaw_error.diff(-1),
        "weather_turbulence_before": PLAIN.turbulence_intensity.diff(),
        "weather_turbulence_after": -PLAIN.turbulence_intensity.diff(-1),
        "weather_shear": mean(PLAIN.wind_shear, 13) - PLAIN.wind_shear,
        "weather_density_trend": mean(PLAIN.air_density, 7).shift(-3) - mean(PLAIN.air_density, 7).shift(3),
    }
    assert same(found[7:-7], pd.DataFrame(expected)[7:-7])


@given(st.integers(2, 400), st.sampled_from(["dropped", "blank", "impossible", "another turbine"]))
def test_nothing_reaches_across_a_gap(cut, kind):
    at, later = PLAIN.index == cut, PLAIN.index > cut
    data = {
        "dropped": PLAIN[~at],
        "blank": PLAIN.assign(wind_speed=PLAIN.wind_speed.mask(at)),
        "impossible": PLAIN.assign(wind_speed=PLAIN.wind_speed.mask(at, 999)),
        "another turbine": PLAIN.assign(turbine_id=np.where(later, "B", "A")),
    }[kind]
    assert same(with_weather(data.sample(frac=1, random_state=0)).loc[PLAIN.index[later]], with_weather(PLAIN[later]))


def test_the_turbines_own_doings_and_a_sensors_lasting_error_change_nothing():
    windy = PLAIN.assign(wind_speed=PLAIN.wind_speed + 3)
    other = windy.assign(power=0, pitch=90, rotor_speed=0, wind_speed=1.1 * windy.wind_speed)
    other = other.assign(wind_direction=(windy.wind_direction + 170) % 360, yaw_error=windy.yaw_error + 12)
    assert same(with_weather(other), with_weather(windy))


def test_rows_with_no_time_are_consecutive_unless_sorted_or_shuffled():
    untimed = PLAIN.drop(columns="time")
    assert same(annpc.read_scada(untimed), annpc.read_scada(PLAIN))
    for listed in (untimed.sort_values("wind_speed"), untimed.sample(frac=1, random_state=0)):
        assert not set(WEATHER) & set(annpc.read_scada(listed))


def test_a_constant_signal_has_no_weather():
    found = with_weather(PLAIN.assign(air_density=1.213, wind_shear=0.143))
    assert not found[["weather_density_trend", "weather_shear"]].any(axis=None)


def test_hourly_rows_have_no_weather():
    assert not set(WEATHER) & set(annpc.read_scada(PLAIN[::6]))


def test_overlapping_windows_look_ten_minutes_away():
    time = pd.date_range("2020", periods=300, freq="min", tz="UTC")
    found = annpc.read_scada(pd.DataFrame({"time": time, "wind_speed": 5 + np.arange(300) / 100}), overlap=True)
    assert (found.weather_change_before * found.wind_speed)[10:-10].to_numpy() == pytest.approx(0.1)


def test_a_table_read_again_keeps_what_its_dropped_rows_told_and_follows_an_edit(tmp_path):
    whole = annpc.read_scada(PLAIN)
    some = whole[whole.index % 20 > 0]
    some.to_csv(tmp_path / "some.csv", index=False)
    assert same(annpc.read_scada(some), some) and same(annpc.read_scada(tmp_path / "some.csv"), some)
    assert "turbulence_intensity" not in annpc.read_scada(some.drop(columns="turbulence_intensity"))
    assert not annpc.read_scada(whole.assign(wind_direction=10.0)).weather_meander[10:-10].any()


def test_the_model_learns_from_the_weather_and_does_without_it(year):
    """A rotor's inertia makes power lag the wind."""
    power = (year.power * (1 - 0.8 * year.weather_change_before.fillna(0).clip(-0.2, 0.2))).clip(upper=2000)
    bare, test = year.drop(columns=WEATHER), (year.index // 432) % 5 == 2
    full, plain = (annpc.make_model(turbine=TURBINE).fit(rows[~test], power[~test]) for rows in (year, bare))
    informed, blind, usual = (
        annpc.evaluate(model, rows[test], power[test]).mae
        for model, rows in ((full, year), (full, bare), (plain, bare))
    )
    assert informed < 0.8 * usual and blind < 1.02 * usual
    assert power[test].between(*full.predict_interval(bare[test])).mean() == pytest.approx(0.9, abs=0.04)
    assert np.corrcoef(full.effects(year).weather, power - year.power)[0, 1] > 0.9
    assert not set(WEATHER) & set(annpc.make_model("multistage", max_iterations=1).fit(year, power).feature_names_in_)
