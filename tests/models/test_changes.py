"""Changes of known date and size are put into simulated and real training rows."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import annpc
from annpc.datasets.simulator import TURBINE
from annpc.models.changes.days import Days
from annpc.models.changes.steps import StepLimits, find_steps
from annpc.scada.weather import with_weather
from annpc.schema import WEATHER

DATE = pd.Timestamp("2020-04-20", tz="UTC")


def fit(rows, **options):
    return annpc.make_model(turbine=TURBINE, **options).fit(rows, rows.power)


def changes_in(rows):
    return fit(rows, effort=0.01, max_iterations=1).changes_


def mae(model, rows):
    return np.abs(model.predict(rows) - rows.power).mean()


def read_otherwise(rows, column, earlier_reading, until=DATE):
    rows = rows.assign(**{column: rows[column].mask(rows.time < until, earlier_reading(rows[column]))})
    return with_weather(rows.drop(columns=list(WEATHER), errors="ignore"))


@pytest.fixture(scope="module")
def past():
    """Half a year of a turbine that gives 0.8% less for each degree of yaw error at partial load, as real ones may."""
    return with_yaw_slope(annpc.datasets.simulate_scada(180, seed=4))


@pytest.fixture(scope="module")
def later():
    return with_yaw_slope(annpc.datasets.simulate_scada(60, seed=5, start="2021-03-01"))


def with_yaw_slope(rows):
    partial_load = ((2000 - rows.power) / 400).clip(0, 1)
    return rows.assign(power=rows.power * (1 - 0.008 * rows.yaw_error * partial_load))


@pytest.fixture(scope="module")
def untouched(past):
    return fit(past)


@pytest.mark.parametrize(
    ("column", "earlier_reading", "size", "unit"),
    [
        ("wind_speed", lambda speed: speed / 1.05, pytest.approx(5, abs=0.3), "%"),
        ("wind_speed", lambda speed: speed / 0.96, pytest.approx(-4, abs=0.3), "%"),
        ("wind_direction", lambda direction: (direction - 60) % 360, pytest.approx(60, abs=6), "°"),
        ("yaw_error", lambda yaw_error: yaw_error + 8, pytest.approx(-8, abs=0.5), "°"),
        # 1.6% for each degree, times the 7° by which the yaw error scatters.
        ("yaw_error", lambda yaw_error: -yaw_error, pytest.approx(11.2, rel=0.15), "% of power"),
    ],
)
def test_a_change_is_named_and_costs_no_accuracy(past, later, untouched, column, earlier_reading, size, unit):
    changed = read_otherwise(past, column, earlier_reading)
    model = fit(changed)
    (change,) = model.changes_.itertuples()
    assert (change.input, change.size, change.unit) == (column, size, unit)
    assert abs(change.time - DATE) <= pd.Timedelta(days=3)
    assert mae(model, later) < 1.07 * mae(untouched, later)

    earlier = (past.time < DATE - pd.Timedelta(days=3)).to_numpy()
    assert mae(model, changed[earlier]) < 1.07 * mae(untouched, past[earlier])
    assert mae(model, changed[earlier].drop(columns="time")) > 1.15 * mae(untouched, past[earlier])


def test_a_changed_effect_of_any_input_is_found(past):
    changes = changes_in(read_otherwise(past, "wind_shear", lambda shear: 0.4 - shear))
    assert changes.input.tolist() == ["wind_shear"] and abs(changes.time[0] - DATE) <= pd.Timedelta(days=3)


def test_a_spell_gives_two_changes_and_a_week_none(past):
    def high_between(start, end):
        during = past.time.between(pd.Timestamp(start, tz="UTC"), pd.Timestamp(end, tz="UTC"))
        return past.assign(wind_speed=past.wind_speed * np.where(during, 1.05, 1))

    assert changes_in(high_between("2020-03-01", "2020-05-01"))["size"].round().tolist() == [5, -5]
    assert changes_in(high_between("2020-03-01", "2020-03-06")).empty


def test_a_season_is_no_change_even_across_a_gap(year):
    seasonal = 1 + 0.03 * np.cos(2 * np.pi * year.time.dt.day_of_year / 365)  # 9% of power, either way
    rows = year.assign(wind_speed=year.wind_speed * seasonal)
    assert changes_in(rows).empty
    assert changes_in(rows[~rows.time.dt.month.isin([3, 4, 5])]).empty


def test_a_wind_that_turns_with_the_season_is_no_step_of_north(year):
    is_summer = year.time.dt.month > 6
    from_the_west = year.wind_direction.between(170, 310)
    rare = year.time.dt.day % 5 == 0
    assert changes_in(year[(from_the_west != is_summer) | rare]).empty


def test_only_the_default_model_looks_and_only_with_times(past):
    changed = read_otherwise(past, "wind_speed", lambda speed: speed / 1.05)
    assert list(changes_in(changed.drop(columns="time"))) == ["time", "input", "size", "unit"]
    assert changes_in(changed.drop(columns="time")).empty
    published = annpc.make_model("multistage", inputs=[]).fit(changed, changed.power)
    assert np.array_equal(published.predict(changed), published.predict(changed.drop(columns="time")))


def test_changes_outlast_saving_and_any_form_of_time(past, tmp_path):
    changed = read_otherwise(read_otherwise(past, "yaw_error", np.negative), "wind_speed", lambda speed: speed / 1.05)
    model = fit(changed, effort=0.1)
    model.save(tmp_path / "model")
    loaded = annpc.load(tmp_path / "model")
    assert len(loaded.changes_) == 2 and loaded.changes_.equals(model.changes_)
    rows = changed[::50]
    expected = model.predict(rows)
    for time in (rows.time.dt.tz_localize(None), rows.time.dt.tz_convert("Asia/Tokyo"), rows.time.astype(str)):
        assert np.array_equal(loaded.predict(rows.assign(time=time)), expected)
    assert loaded.effects(rows).sum(axis=1).to_numpy() == pytest.approx(expected, abs=0.01)
    near_cut_out = rows[:2].assign(wind_speed=[24.9, 25.1])
    assert loaded.predict(near_cut_out).round(-2).tolist() == [2000, 0]


def test_the_stored_wind_is_as_the_anemometer_reads_it_now(past, untouched):
    model = fit(read_otherwise(past, "wind_speed", lambda speed: speed / 1.05), effort=0.1)
    wind = model.records_.wind
    assert wind.speed @ wind.share == pytest.approx(
        untouched.records_.wind.speed @ untouched.records_.wind.share, 0.003
    )


def test_the_command_tells_of_a_change(past, cli, tmp_path):
    changed = read_otherwise(past, "wind_speed", lambda speed: speed / 1.05)
    changed[["time", "wind_speed", "power", "air_density", "wind_direction", "yaw_error"]].to_csv(
        "export.csv", index=False
    )
    ended = cli("train", "export.csv", "--out", "run")
    (change,) = json.loads((tmp_path / "run/metrics.json").read_text())["changes"]
    words = f"rom {change['time'][:10]} the anemometer reads {change['size']:.1f}% higher"
    assert change["size"] == pytest.approx(5, abs=0.5)
    assert words in ended.out and words in (tmp_path / "run/report.html").read_text("utf-8")


@settings(max_examples=25)
@given(day=st.integers(15, 85), size=st.floats(3, 20), sign=st.sampled_from([-1, 1]), seed=st.integers(0, 99))
def test_any_step_in_daily_means_is_dated(day, size, sign, seed):
    days = Days.of(np.repeat(np.arange(100), 20))
    noise = np.random.default_rng(seed).normal(0, 1, 2000)
    limits = StepLimits(min_size=2, min_significance=5, window=30)
    assert find_steps(days, noise + sign * size * (days.of_row >= day), limits) == [day]
    assert find_steps(days, noise, limits) == []


@pytest.mark.slow
def test_la_haute_borne_still_holds_a_year_later():
    rows = annpc.clean(annpc.datasets.load_la_haute_borne("R80790")).query("flag == 'ok'")
    first, second = (rows[rows.time.dt.year == year] for year in (2014, 2015))
    network, bins = (annpc.make_model(name).fit(first, first.power) for name in ("multistage-plus", "iec-bins"))
    assert mae(network, second) < 0.75 * mae(bins, second)
    assert set(network.changes_.input) == {"yaw_error"} and network.changes_.time.dt.month.between(10, 11).all()

    # The neighbours date this turbine's step of north to the same day.
    (north,) = annpc.make_model(effort=0.01).fit(second, second.power).changes_.itertuples()
    assert north.input == "wind_direction" and abs(north.time - pd.Timestamp("2015-06-12", tz="UTC")).days <= 2
