"""Telling why, on a simulated site whose faults are known. test_diagnosis_on_farms.py has the real turbines."""

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import annpc
from annpc.analysis.losses.rule_search import best_range
from annpc.analysis.owners_report import CommercialTerms
from annpc.datasets.simulator import TURBINE
from annpc.datasets.site_simulator import simulate_site
from annpc.workflow.monitoring_files import monitoring_results
from tests.support import turbine_faults
from tests.support.exports import during

SIGNALS = ["time", "turbine_id", "wind_speed", "power", "air_density", "wind_direction", "pitch", "temperature"]
START, END = "2020-03-01", "2020-05-01"
DAY = pd.Timedelta(days=1)


def with_rotor(data):
    """The rotor follows the wind up to its top speed."""
    noise = np.random.default_rng(0).normal(1, 0.01, len(data))
    return data.assign(rotor_speed=(1.7 * data.wind_speed * noise).clip(8, 16 * noise**0.1))


def bins_of(data):
    healthy = data[annpc.clean(data, TURBINE).flag == "ok"]
    return {
        name: annpc.make_model("iec-bins", turbine=TURBINE).fit(rows, rows.power)
        for name, rows in healthy.groupby("turbine_id")
    }


@pytest.fixture(scope="module")
def past():
    return with_rotor(simulate_site(3, 180, seed=1, start="2019-02-01")[SIGNALS])


@pytest.fixture(scope="module")
def models(past):
    return bins_of(past)


@pytest.fixture(scope="module")
def data():
    return with_rotor(simulate_site(3, 121, seed=2, start="2020-01-01")[SIGNALS])


def of(data, name, start=START, end=END):
    return (data.turbine_id == name) & during(data, start, end)


def lost(healthy, faulty):
    return (healthy.power.clip(lower=0).sum() - faulty.power.clip(lower=0).sum()) / 6000


def findings_of(result, kind):
    return result.findings[result.findings.kind == kind]


def at_night(data):
    return ~data.time.dt.hour.between(6, 21)


def stopped(data, rows):
    return data.assign(power=data.power.mask(rows, -3.0), pitch=data.pitch.mask(rows, 88.0))


def limited(data, rows):
    return data.assign(power=data.power.mask(rows, 1000.0), pitch=data.pitch.mask(rows, data.pitch + 6))


def test_a_healthy_site_has_nothing_to_explain(models, data):
    assert annpc.monitor(models, data, start=START).findings.empty


@pytest.mark.parametrize("signature", [name for name in turbine_faults.FAULTS if name != "yaw"])
def test_a_loss_is_one_event_with_its_signature_and_its_energy(models, data, signature):
    faulty = turbine_faults.costing(signature, data, of(data, "T2"), 0.07)
    result = annpc.monitor(models, faulty, start=START)
    assert result.events[["turbine_id", "signature"]].to_numpy().tolist() == [["T2", signature]]
    assert result.events.lost_mwh[0] == pytest.approx(lost(data, faulty), rel=0.2)
    changed = findings_of(result, "control_change")
    assert len(changed) == (signature in ("pitch", "rotor_speed"))


def test_a_sectors_finding_names_it_and_draws_the_directions(models, data):
    faulty = turbine_faults.partial_load(data, of(data, "T2") & data.wind_direction.between(200, 280), 0.3)
    result = annpc.monitor(models, faulty, start=START)
    assert "from 200° to 280°" in result.findings.evidence[0] and "sector settings" in result.findings.next_step[0]
    card = monitoring_results(result, CommercialTerms(), "").page.sections[0].cards[0]
    _, in_loss = card.figure.traces
    performance = pd.Series(in_loss["y"].to_numpy(), in_loss["x"])
    assert performance.loc[200:280].max() < 80 and performance.loc[300:].min() > 90


def test_a_loss_in_a_sector_is_one_event_however_the_wind_turns(models, data):
    spells = (data.time - data.time.min()).dt.days // 6 % 2 == 0
    turning = data.assign(wind_direction=np.where(spells, 240, 60) + data.wind_direction % 20)
    faulty = turbine_faults.partial_load(turning, of(data, "T2") & spells, 0.15)
    (event,) = annpc.monitor(models, faulty, start=START).events.itertuples()
    assert event.signature == "sector" and event.lost_mwh == pytest.approx(lost(turning, faulty), rel=0.2)


def test_two_losses_with_a_recovery_between_stay_two(models, data):
    rows = of(data, "T2", START, "2020-03-15") | of(data, "T2", "2020-04-10", END)
    events = annpc.monitor(models, turbine_faults.proportional(data, rows, 0.1), start=START).events
    assert events.ongoing.tolist() == [False, True]


def test_a_steady_loss_in_the_cold_is_no_ice_and_no_curtailment_but_ice_on_top_of_it_is(models, data):
    cold = data.assign(temperature=data.temperature - 30)
    weak = turbine_faults.proportional(cold, of(data, "T2"), 0.18)
    result = annpc.monitor(models, weak, start=START)
    assert result.totals[["icing_mwh", "curtailment_mwh"]].to_numpy().sum() < 0.03 * lost(cold, weak)
    assert result.events.lost_mwh.tolist() == pytest.approx([lost(cold, weak)], rel=0.1)

    iced = turbine_faults.proportional(weak, of(data, "T2", "2020-04-01", "2020-04-04"), 0.5)
    assert annpc.monitor(models, iced, start=START).totals.icing_mwh.sum() > 0.8 * lost(weak, iced)


@pytest.mark.parametrize(
    ("move", "size", "words"),
    [
        (turbine_faults.pitch_moved, 0.5, "pitch of T1 moved by +0.5°"),
        (turbine_faults.rotor_moved, -3, "rotor speed of T1 moved by -3."),
    ],
)
def test_a_lone_turbines_changed_setting_is_dated_with_no_wind_speed_and_no_loss(models, data, move, size, words):
    alone = data[data.turbine_id == "T1"]
    moved = move(alone, during(alone, "2020-03-20", END), size)
    moved = moved.assign(wind_speed=moved.wind_speed.mask(during(alone, "2020-03-10", END)))
    (finding,) = findings_of(annpc.monitor(models["T1"], moved, start=START), "control_change").itertuples()
    assert abs(finding.start - pd.Timestamp("2020-03-20", tz="UTC")) <= DAY and finding.lost_mwh == 0
    assert words in finding.title


def test_a_checkpoint_remembers_the_settings_of_training(models, data, tmp_path):
    models["T1"].save(tmp_path / "model.safetensors")
    month = data[of(data, "T1")]
    result = annpc.monitor(tmp_path / "model.safetensors", turbine_faults.pitch_moved(month, month.power > 0, 1))
    assert "after training" in findings_of(result, "control_change").evidence.item()
    assert not {"pitch", "rotor_speed"} & set(models["T1"].feature_names_in_)


def test_a_setting_that_was_put_back_before_the_report_is_not_in_it(models, data):
    moved = turbine_faults.pitch_moved(data, of(data, "T1", "2020-01-20", "2020-02-10"), 1)
    assert findings_of(annpc.monitor(models, moved, start=START), "control_change").empty
    (finding,) = findings_of(annpc.monitor(models, moved), "control_change").itertuples()
    assert abs(finding.end - pd.Timestamp("2020-02-10", tz="UTC")) <= DAY


def test_a_turbine_that_was_always_weak_is_a_finding_with_its_cost(past, data):
    def weak(rows):
        return turbine_faults.partial_load(rows, rows.turbine_id == "T3", 0.2)

    result = annpc.monitor(bins_of(weak(past)), weak(data), start=START)
    (finding,) = result.findings.itertuples()
    reported = during(data, START, END)
    assert (finding.kind, finding.turbines) == ("weak_turbine", "T3") and "rotor speed" in finding.evidence
    assert finding.lost_mwh == pytest.approx(lost(data[reported], weak(data)[reported]), rel=0.15)


def test_an_anemometer_that_always_read_high_does_not_make_a_turbine_weak(past, data):
    def high(rows):
        return rows.assign(wind_speed=rows.wind_speed.mask(rows.turbine_id == "T3", 1.07 * rows.wind_speed))

    (finding,) = annpc.monitor(bins_of(high(past)), high(data), start=START).findings.itertuples()
    assert (finding.kind, finding.turbines, finding.lost_mwh) == ("sensor", "T3", 0)
    assert "anemometer may be the cause" in finding.title


@pytest.mark.parametrize("decline", [0, 2])
def test_two_years_give_a_trend_which_is_a_finding_only_beyond_its_noise(network, decline):
    years = annpc.datasets.simulate_scada(days=731, seed=5, start="2021-01-01")
    faulty = turbine_faults.declining(years, years.power > 0, decline)
    result = annpc.monitor(network, faulty)
    assert result.totals.trend_percent[0] == pytest.approx(-decline, abs=0.3)
    cost = findings_of(result, "degradation").lost_mwh.tolist()
    assert cost == ([pytest.approx(lost(years, faulty), rel=0.25)] if decline else [])


def test_under_two_years_give_no_trend(models, data):
    assert annpc.monitor(models, data).totals[["trend_percent", "trend_noise_percent"]].isna().all(axis=None)


RULES = {
    "bats": lambda data: stopped(data, at_night(data) & (data.wind_speed < 6)),
    "sector": lambda data: stopped(
        data, (data.turbine_id == "T1") & data.wind_direction.between(230, 260) & (data.wind_speed > 7)
    ),
    "noise": lambda data: limited(data, at_night(data) & (data.power > 1000)),
    "season": lambda data: stopped(data, at_night(data) & (data.wind_speed < 6.5) & (data.time.dt.month == 4)),
}


@pytest.mark.parametrize("rule", RULES)
def test_what_follows_a_rule_is_one_finding_whose_line_declares_it(models, data, rule):
    held = RULES[rule](data)
    result = annpc.monitor(models, held)
    (finding,) = result.findings.itertuples()
    assert finding.kind == "schedule" and finding.lost_mwh == pytest.approx(lost(data, held), rel=0.15)
    assert (result.totals.time_availability.min() < 0.99) == (rule != "noise")  # nothing is excused

    schedules = yaml.safe_load(finding.next_step.partition("clean.schedules: ")[2])
    assert schedules[0].get("hours") == (None if rule == "sector" else ["22:00", "06:00"])
    declared = annpc.monitor(models, held, schedules=schedules)
    assert set(declared.findings.kind) == {"curtailment"} and declared.totals.time_availability.min() > 0.998


@pytest.mark.parametrize("seed", range(3))
def test_stops_at_random_times_are_no_schedule(models, data, seed):
    block = (data.time - data.time.min()) // pd.Timedelta(hours=3)
    chosen = np.random.default_rng(seed).choice(block.max(), 120)
    result = annpc.monitor(models, stopped(data, block.isin(chosen)))
    assert set(result.findings.kind) == {"stop"}


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=9), st.booleans())
def test_the_best_range_has_the_highest_sum_of_all(scores, is_circular):
    count = len(scores)
    ranges = [range(first, first + length) for first in range(count) for length in range(1, count + 1)]
    sums = {bins: sum(scores[i % count] for i in bins) for bins in ranges if is_circular or bins.stop <= count}
    bins, best = best_range(np.array(scores, float), is_circular)
    assert sums[bins] == best == max(sums.values())


@pytest.mark.parametrize(("thermometer", "kind"), [(False, "icing"), (True, "site_wide")])
def test_days_of_low_power_on_several_turbines_are_weather_and_stay_in_the_books(models, data, thermometer, kind):
    data = data.assign(temperature=data.temperature + 20) if thermometer else data.drop(columns="temperature")
    rows = during(data, "2020-03-20", "2020-03-24") & (data.turbine_id != "T3")
    depth = 0.25 + 0.1 * np.sin(np.arange(len(data)) / 9)
    faulty = turbine_faults.partial_load(data, rows, depth)
    result = annpc.monitor(models, faulty, start=START)
    (finding,) = result.findings.itertuples()
    assert (finding.kind, finding.turbines) == (kind, "T1, T2")
    assert finding.lost_mwh == pytest.approx(lost(data, faulty), rel=0.2)
    before = annpc.monitor(models, data, start=START)
    assert result.totals.lost_mwh.sum() - before.totals.lost_mwh.sum() == pytest.approx(lost(data, faulty), rel=0.02)


def test_hours_of_deep_shortfall_are_not_learnt_where_there_is_no_thermometer():
    data = annpc.datasets.simulate_scada(days=90, seed=3)[["time", "wind_speed", "power"]]
    partial_load = data.power.between(400, 1500)
    scatter = np.random.default_rng(0).normal(1, 0.1, len(data))
    data = data.assign(power=data.power.mask(partial_load, data.power * scatter))
    iced = (data.time - data.time.min()).dt.days.between(40, 45)
    flag = annpc.clean(turbine_faults.proportional(data, iced, 0.3), TURBINE, curtailment=False).flag
    assert (flag[iced & partial_load] == "outlier").mean() > 0.9 and (flag[~iced & partial_load] == "ok").mean() > 0.97
