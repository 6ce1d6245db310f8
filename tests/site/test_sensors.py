import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annpc
from annpc import AnnpcWarning
from annpc.datasets import load_la_haute_borne
from annpc.datasets.site_simulator import Fault, simulate_site, with_faults
from annpc.site.change_points import level_segments
from annpc.site.northing import check_northing
from annpc.site.site import as_site

MAY, JUNE, DAY = pd.Timestamp("2021-05-01", tz="UTC"), pd.Timestamp("2021-06-01", tz="UTC"), pd.Timedelta(days=1)


@pytest.fixture(scope="module")
def site(site_folder):
    return as_site(site_folder)


def during(data, name, start=MAY, end=JUNE):
    return (data.turbine_id == name) & data.time.between(start, end, "left")


def mwh(power):
    return power.sum() / 6000


def totals(result, name):
    return result.totals.set_index("turbine_id").loc[name]


def test_a_healthy_site_is_quiet(site, later):
    result = annpc.monitor(site, later)
    assert result.events.empty and result.sensor_events.empty
    assert list(result.sensor_events) == ["turbine_id", "sensor", "start", "end", "size", "unit"]


@pytest.mark.parametrize("size", [3, -3])
def test_an_anemometer_step_is_a_sensor_event_and_no_lost_energy(site, later, size):
    stop = during(later, "T2", "2021-05-10", "2021-05-13")
    data = with_faults(later.assign(power=later.power.mask(stop, 0)), Fault("T2", "anemometer", MAY, JUNE, size))
    result = annpc.monitor(site, data)
    (event,) = result.sensor_events.itertuples()
    assert (event.turbine_id, event.sensor, event.unit) == ("T2", "anemometer", "%") and result.events.empty
    assert abs(event.start - MAY) <= 2 * DAY and abs(event.end - JUNE) <= 2 * DAY
    assert event.size == pytest.approx(size, abs=0.5)
    assert abs(totals(result, "T2").unexplained_mwh) < 0.02 * mwh(later.power[during(later, "T2")])
    assert totals(result, "T2").stops_mwh == pytest.approx(mwh(later.power[stop]), rel=0.05)
    assert result.stops.nlargest(1, "lost_mwh").estimated_from.item() == "neighbours"


def test_a_drifting_anemometer_shows_as_growing_steps(site, later):
    drift = 1 + 0.06 * (later.time - later.time.min()) / (90 * DAY) * (later.turbine_id == "T3")
    result = annpc.monitor(site, later.assign(wind_speed=later.wind_speed * drift))
    assert result.events.empty and set(result.sensor_events.turbine_id) == {"T3"}
    assert result.sensor_events["size"].iloc[-1] == pytest.approx(5, abs=1.2)


@pytest.mark.parametrize("neighbours_loss", [0, 15, -8])
def test_a_loss_is_confirmed_whatever_a_neighbour_does(site, later, neighbours_loss):
    data = with_faults(later, Fault("T1", "loss", MAY, JUNE, 5), Fault("T2", "loss", MAY, JUNE, neighbours_loss))
    result = annpc.monitor(site, data)
    assert result.events.turbine_id.tolist() == (["T1", "T2"] if neighbours_loss > 0 else ["T1"])
    assert result.events.confirmed.all() and result.sensor_events.empty
    assert result.events.lost_mwh[0] == pytest.approx(0.05 * mwh(later.power[during(later, "T1")]), rel=0.15)


def test_a_loss_behind_an_anemometer_fault_is_still_found(site, later):
    data = with_faults(later, Fault("T1", "anemometer", "2021-04-20", "2022", 4), Fault("T1", "loss", JUNE, "2022", 10))
    result = annpc.monitor(site, data)
    assert set(result.sensor_events.sensor) == {"anemometer"}
    assert abs(result.events.start.item() - JUNE) <= 2 * DAY and result.events.ongoing.item()


def test_a_new_yaw_error_is_not_explained_away(site, later):
    data = with_faults(later, Fault("T4", "vane", MAY, JUNE, 12))
    for result in (annpc.monitor(site, data), annpc.monitor(site["T4"], data[data.turbine_id == "T4"])):
        (event,) = result.sensor_events.itertuples()
        assert (event.sensor, event.start, event.end) == ("vane", MAY, JUNE) and event.size == pytest.approx(12, abs=1)
        assert result.events.lost_mwh.sum() == pytest.approx(mwh(later.power - data.power), rel=0.25)


@pytest.mark.parametrize("start", [MAY, pd.Timestamp("2021-01-01", tz="UTC")])
def test_a_north_step_is_corrected_before_the_model_predicts(site, later, start):
    result = annpc.monitor(site, with_faults(later, Fault("T3", "direction", start, "2022", 150)))
    (event,) = result.sensor_events.itertuples()
    assert (event.turbine_id, event.sensor) == ("T3", "direction") and event.size == pytest.approx(150, abs=1)
    assert abs(event.start - max(start, later.time.min())) <= DAY
    assert result.totals.expected_mwh.tolist() == pytest.approx(
        annpc.monitor(site, later).totals.expected_mwh, rel=3e-4
    )


@pytest.mark.filterwarnings("ignore:.*missing from the export")
def test_two_turbines_cannot_tell_whose_north_moved(site, later):
    data = with_faults(later[later.turbine_id < "T3"], Fault("T1", "direction", MAY, "2022", 40))
    with pytest.warns(AnnpcWarning, match="North has moved by (39|40|41)° between T1 and T2"):
        assert annpc.monitor(site, data).sensor_events.empty


def test_one_turbine_is_warned_by_its_own_terrain(site, later):
    data = with_faults(later[later.turbine_id == "T1"], Fault("T1", "direction", MAY, "2022", 90))
    with pytest.warns(AnnpcWarning, match="effect of wind direction .* does not hold from 2021-0(4-2|4-3|5-0)"):
        events = annpc.monitor(site["T1"], data).sensor_events
    assert events[["sensor", "unit"]].to_numpy().tolist() == [["direction", "% of effect"]]


@given(st.integers(10, 180), st.sampled_from([-1, 1]), st.integers(5 * 24, 55 * 24), st.integers(3, 5))
def test_any_north_step_is_blamed_on_its_turbine(size, sign, hour, count):
    random, hours = np.random.default_rng(hour), pd.date_range(MAY, periods=100 * 24, freq="h")
    wind = np.cumsum(random.normal(0, 10, len(hours)))
    aims = {str(i): pd.Series(wind + 20 * i + random.normal(0, 5, len(hours)), hours) % 360 for i in range(count)}
    aims["1"] = (aims["1"] + sign * size * (hours < hours[hour])) % 360
    neighbours = {name: aims.keys() - {name} for name in aims}
    found = check_northing(aims, neighbours, training_spans=dict.fromkeys(aims, (hours[0], hours[-1])))
    (event,) = (each for events in found.events.values() for each in events)
    assert found.events["1"] and not found.unattributed and abs(event.end - hours[hour]) <= DAY
    assert abs((event.size - sign * size + 180) % 360 - 180) < 3


def test_optimal_partitioning_of_a_known_series():
    values = np.repeat([0.0, 3, 1], [40, 10, 50]) + np.random.default_rng(0).normal(0, 0.3, 100)
    assert level_segments(values, np.ones(100), 2) == [(0, 40), (40, 50), (50, 100)]


@pytest.mark.parametrize("days", [("2021-05-10", "2021-05-15"), ("2021-06-25", "2021-07-01")])
@pytest.mark.filterwarnings("ignore:.*missing from the export")
def test_time_with_no_row_is_valued_by_whichever_neighbours_are_left(site, later, days):
    gone = during(later, "T1", *days)
    result = annpc.monitor(site, later[~gone & ~during(later, "T2", *days) & (later.turbine_id != "T3")])
    assert totals(result, "T1").unknown_hours == pytest.approx(gone.sum() / 6)
    assert totals(result, "T1").unknown_mwh == pytest.approx(mwh(later.power[gone]), rel=0.08)


@pytest.mark.parametrize("reading", [np.nan, 0.3])
def test_a_stop_with_a_blank_or_iced_anemometer_is_valued_by_the_neighbours(site, later, reading):
    stop = during(later, "T1", "2021-05-10", "2021-05-14")
    data = later.assign(power=later.power.mask(stop, -3), wind_speed=later.wind_speed * np.where(stop, reading, 1))
    result = annpc.monitor(site, data)
    assert totals(result, "T1").stops_mwh == pytest.approx(mwh(later.power[stop]), rel=0.06)
    assert "neighbours" in result.stops.nlargest(1, "lost_mwh").estimated_from.item()
    assert (result.totals.hours + result.totals.unknown_hours).tolist() == pytest.approx([90 * 24] * 4)


def test_a_lasting_derate_is_an_event_and_a_nightly_one_is_not(site, later):
    def capped(rows):
        return later.assign(power=later.power.mask(rows & (later.power > 1400), 1400))

    data = capped(during(later, "T2"))
    (event,) = annpc.monitor(site, data).events.itertuples()
    assert event.turbine_id == "T2" and event.confirmed and not event.ongoing
    assert event.lost_mwh == pytest.approx(mwh(later.power - data.power), rel=0.1)
    assert annpc.monitor(site, capped(during(later, "T2") & (later.time.dt.hour < 6))).events.empty


@pytest.mark.slow
def test_a_season_that_the_model_never_saw_gets_more_room(site):
    for start, expected in (("2021-04-01", 1), ("2021-10-01", 0)):
        data = simulate_site(1, 60, seed=3, start=start)
        model = annpc.make_model("multistage", turbine=site["T1"].turbine_)
        past = simulate_site(1, 90, seed=1, start="2020-04-01").assign(air_density=1.2)
        model.fit(past, annpc.datasets.simulator.true_power(past))
        data = data.assign(air_density=1.2)
        data = data.assign(power=0.975 * model.predict(data))
        assert len(annpc.monitor(model, data).events) == expected


@pytest.mark.filterwarnings("ignore:.*missing from the export")
def test_a_neighbours_fault_masks_none_without_a_site(site, later):
    data = with_faults(
        later[later.turbine_id < "T4"], Fault("T2", "loss", MAY, JUNE, 5), Fault("T3", "loss", MAY, JUNE, 12)
    )
    events = annpc.monitor(dict(site), data).events
    assert events.turbine_id.tolist() == ["T2", "T3"] and not events.confirmed.any()


@pytest.mark.slow
def test_a_folder_without_neighbours_serves_and_says_what_retraining_adds(cli, site_folder, later):
    shutil.copytree(site_folder, "old", ignore=shutil.ignore_patterns("neighbours.*"))
    with_faults(later, Fault("T2", "anemometer", MAY, JUNE, 3)).to_parquet("new.parquet")
    old, new = (
        " ".join(cli("monitor", each, "new.parquet", "--out", "m").out.split()) for each in ("old", site_folder)
    )
    assert "retrain them with annpc fleet" in old and "1 lasting loss" in old
    assert "The anemometer of T2 was off by" in new and "No lasting loss" in new
    assert pd.read_csv("m/sensor_events.csv").sensor.tolist() == ["anemometer"]
    assert cli("monitor", site_folder, "new.parquet", "--out", "m").status == 0  # it knows its own files


@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
@pytest.mark.slow
def test_la_haute_borne():
    """The truth is from a separate trial by the neighbours' power, and from the raw directions."""
    farm = load_la_haute_borne()
    site = annpc.train_fleet(farm, end="2015-01-01", workers=1, turbine={"rated_power": 2050})
    year = farm[farm.time >= "2015"]
    result = annpc.monitor(site, year)
    steps = result.sensor_events.query("sensor == 'direction'")
    assert steps.start.dt.strftime("%m-%d").tolist() == ["11-27", "12-10", "06-09", "06-15"]
    assert steps["size"].tolist() == pytest.approx([-168, 10, 132, 24], abs=4) and len(result.events) <= 2
    daily = result.daily.set_index("date").sort_index()
    assert daily.stops_mwh["2015-02-01":"2015-02-01"].sum() == pytest.approx(36, rel=0.25)
    assert daily.unknown_mwh["2015-02-27":"2015-03-05"].sum() == pytest.approx(74, rel=0.25)

    spring, summer = ("2015-03-01", "2015-05-01"), ("2015-07-01", "2015-09-01")
    faulty = with_faults(year, Fault("R80736", "loss", *spring, 8), Fault("R80721", "anemometer", *summer, 3))
    result = annpc.monitor(site, faulty)
    assert result.events.query("turbine_id == 'R80736'").confirmed.any() and "R80721" not in set(
        result.events.turbine_id
    )
    found = result.sensor_events.query("sensor == 'anemometer' and turbine_id == 'R80721'")
    # Untouched, this turbine is 1.5% short in July, which adds to the size.
    assert found["size"].tolist() == pytest.approx([3.5], abs=0.8)


def test_two_turbines_that_step_at_once_blame_no_healthy_one(site, later):
    data = with_faults(later, *(Fault(name, "direction", MAY, "2022", 40) for name in ("T1", "T2")))
    with pytest.warns(AnnpcWarning, match="North has moved"):
        assert annpc.monitor(site, data).sensor_events.empty


def test_without_a_site_the_first_north_is_the_true_one(site, later):
    data = with_faults(later, Fault("T1", "direction", "2021-04-10", "2022", 25))
    assert annpc.monitor(dict(site), data).sensor_events["size"].tolist() == pytest.approx([25], abs=2)


@pytest.mark.parametrize("size", [-10, 25])
def test_a_large_anemometer_error_is_one_event_of_its_size(site, later, size):
    result = annpc.monitor(site, with_faults(later, Fault("T1", "anemometer", MAY, JUNE, size)))
    assert result.sensor_events["size"].tolist() == pytest.approx([size], rel=0.2)


def test_a_loss_is_found_with_no_anemometer_at_all(site, later):
    no_anemometer = later.assign(wind_speed=later.wind_speed.mask(during(later, "T1")))
    assert annpc.monitor(site, no_anemometer).events.empty
    (event,) = annpc.monitor(site, with_faults(no_anemometer, Fault("T1", "loss", MAY, JUNE, 15))).events.itertuples()
    assert event.confirmed and event.lost_mwh == pytest.approx(0.15 * mwh(later.power[during(later, "T1")]), rel=0.25)


def test_one_chosen_turbine_still_uses_its_neighbours(cli, site_folder, later):
    with_faults(later, Fault("T2", "anemometer", MAY, JUNE, 4)).to_parquet("new.parquet")
    assert cli("monitor", site_folder, "new.parquet", "--turbine", "T2", "--out", "m").status == 0
    assert set(pd.read_csv("m/daily.csv").turbine_id) == set(pd.read_csv("m/sensor_events.csv").turbine_id) == {"T2"}


@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
@pytest.mark.slow
def test_one_turbine_of_a_site_is_charted_as_it_is_among_all(cli, site_folder, later, write):
    later.assign(power=later.power.mask(later.time > "2021-05-20", 0.95 * later.power)).to_csv("new.csv", index=False)
    assert cli("monitor", site_folder, "new.csv", "--out", "all").status == 0
    budget = write("month,MWh\n4,1500\n5,1500\n6,1500\n", "budget.csv")
    ended = cli("monitor", site_folder, "new.csv", "--turbine", "T2", "--budget", budget, "--out", "one")
    assert "covers 1 of the site's 4 turbines" in ended.err
    among_all, alone = pd.read_csv("all/daily.csv").query("turbine_id == 'T2'"), pd.read_csv("one/daily.csv")
    assert alone.shared_percent[-30:].median() == pytest.approx(5, abs=2)
    assert alone.chart.to_numpy() == pytest.approx(among_all.chart)


def hilly_directions(seed):
    """The wind changes sector every four days, and each turbine's direction has another offset in each."""
    hours = pd.date_range("2021-01-01", periods=24 * 80, freq="h", tz="UTC")
    random = np.random.default_rng(seed)
    from_west = np.arange(len(hours)) // 96 % 2 == 0
    wind = np.where(from_west, 225, 45) + random.normal(0, 8, len(hours))
    by_sector = {"A": 12, "B": -10, "C": 0, "D": 4}
    directions = {
        name: pd.Series(wind + offset * from_west + random.normal(0, 3, len(hours)), hours) % 360
        for name, offset in by_sector.items()
    }
    return directions, {name: [other for other in directions if other != name] for name in directions}


@pytest.mark.parametrize("seed", range(3))
def test_directions_that_differ_by_sector_have_no_steps_and_hide_none(seed):
    directions, neighbours = hilly_directions(seed)
    found = check_northing(directions, neighbours)
    assert not found.unattributed and not any(found.events.values())

    moved = pd.Timestamp("2021-02-12", tz="UTC")
    directions["B"] += 10 * (directions["B"].index >= moved)
    events = check_northing(directions, neighbours).events
    (step,) = [event for each in events.values() for event in each]
    assert events["B"] and abs(step.start - moved) < pd.Timedelta(days=1) and step.size == pytest.approx(10, abs=1.5)
