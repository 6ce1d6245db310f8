"""Turbines that are seldom healthy, that ramp down in storms, or that record their state or set-point."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import annpc
from annpc import AnnpcError
from annpc.datasets import simulate_scada
from annpc.datasets.site_simulator import simulate_site

DATA = simulate_scada(90, seed=4, start="2020-05-01")[["time", "wind_speed", "power", "true_power"]]
#: Slowly drifting noise of about unit variance.
DRIFT = lfilter([0.44], [1, -0.9], np.random.default_rng(0).normal(size=len(DATA)))
TWO_DAYS_IN_THREE = DATA.index // 144 % 3 > 0


def storm_control_data(seed=5):
    """Return rows of a turbine that ramps down from 2000 kW at 20 m/s to 1200 kW at 25 m/s."""
    data = simulate_scada(120, seed=seed)[["time", "wind_speed", "power"]]
    speed = np.interp(data.wind_speed, [0, 14, 20, 40], [0, 14, 24.5, 25])
    limit = np.interp(speed, [20, 25], [2000, 1200]) + np.random.default_rng(0).normal(0, 15, len(data))
    return data.assign(wind_speed=speed, power=np.where(speed > 20, limit, data.power))


@pytest.mark.parametrize("limit", [1000, 1650])
def test_a_drifting_derate_of_most_days_is_flagged(limit):
    data = DATA.assign(power=np.where(TWO_DAYS_IN_THREE, np.minimum(DATA.power, limit + 50 * DRIFT), DATA.power))
    run = annpc.train(data.drop(columns="true_power"), model="iec-bins")
    flagged = (run.data.flag != "ok").to_numpy()
    lost = (DATA.power - data.power).to_numpy()
    assert flagged[lost > 200].mean() > 0.95
    assert flagged[~TWO_DAYS_IN_THREE].mean() < 0.02
    assert run.model.curve([15, 18]) == pytest.approx(2000, rel=0.015)
    assert run.model.turbine_.rated_speed < 14.5


def test_a_waked_mast_does_not_make_healthy_rows_look_derated(real_data):
    flags = annpc.clean(annpc.read_scada(real_data / "exports/ding_wt1.csv")).flag
    assert (flags == "curtailment").mean() < 0.02


def test_a_real_derated_turbine(real_data):
    model = annpc.train(real_data / "wild/derated_storm_control.csv", turbine_id="WTG02").model
    assert model.curve([15, 18]).min() > 3300
    assert model.turbine_.rated_speed < 15
    assert model.curve(24)[0] == pytest.approx(2680, abs=120)  # read off its scatter


@pytest.mark.parametrize("name", ["multistage-plus", "iec-bins", "6plez"])
def test_storm_control_is_learnt_and_stored(name, tmp_path):
    run = annpc.train(storm_control_data(), tmp_path, model=name)
    assert (run.data.flag[run.data.wind_speed > 20] == "ok").mean() > 0.95
    assert not any("stall" in note for note in run.data.attrs["notes"])
    assert annpc.load(tmp_path).curve([18, 22, 24]) == pytest.approx([2000, 1680, 1360], abs=50)
    annpc.export_model(tmp_path, tmp_path / "c.csv")
    assert pd.read_csv(tmp_path / "c.csv").set_index("wind_speed").power[24] == pytest.approx(1360, abs=50)


def test_storm_control_is_no_loss_even_to_a_model_that_never_saw_it():
    calm = storm_control_data().query("wind_speed < 19")
    for training_rows in (storm_control_data(), calm):
        model = annpc.train(training_rows, model="iec-bins").model
        data = storm_control_data(6)
        ramped_mwh = (2000 - data.power[data.wind_speed > 20]).sum() / 6000
        assert annpc.monitor(model, data).totals.curtailment_mwh[0] < 0.1 * ramped_mwh


def test_a_flat_derate_in_the_only_storm_is_no_ramp():
    data = storm_control_data()
    model = annpc.train(data.assign(power=data.power.mask(data.wind_speed > 20, 1500)), model="iec-bins").model
    assert model.curve(23)[0] > 1950


@pytest.fixture(scope="module")
def model():
    return annpc.train(DATA.drop(columns="true_power"), model="iec-bins").model


def test_a_setpoint_shows_a_curtailment_however_mild(model):
    setpoint = np.where(TWO_DAYS_IN_THREE, 1850 + 20 * DRIFT, 2000)
    table = DATA.assign(power=np.minimum(DATA.power, setpoint), **{"Power setpoint (kW)": setpoint})
    result = annpc.monitor(model, annpc.read_scada(table))
    assert result.totals.curtailment_mwh[0] == pytest.approx((DATA.power - table.power).sum() / 6000, rel=0.15)
    assert result.stops.nlargest(1, "lost_mwh").reason.item() == "power set-point"


def test_a_setpoint_that_follows_the_wind_is_no_limit():
    assert (annpc.clean(DATA.assign(power_setpoint=DATA.power + 5)).flag != "ok").mean() < 0.02


@pytest.mark.parametrize("options", [{}, {"normal_states": [1]}])
def test_a_state_column_is_a_log(model, options):
    day = DATA.index // 144
    # State 7 is a stop, 5 a curtailment, 2 a calm, and 1 normal running.
    state = np.select([day == 20, day // 3 == 10, DATA.wind_speed < 3], [7, 5, 2], 1)
    table = DATA.assign(power=DATA.power * pd.Series(state).map({1: 1, 2: 0, 5: 0.6, 7: 0}), Status=state)
    result = annpc.monitor(model, annpc.read_scada(table), **options)
    lost = ((DATA.power - table.power) / 6000).groupby(state).sum()
    reported = result.stops.groupby(["reason", "cause"]).lost_mwh.sum()
    assert [reported["state 7", "stop"], reported["state 5", "curtailment"]] == pytest.approx(
        lost[[7, 5]].tolist(), rel=0.1
    )
    assert result.totals.time_availability[0] == pytest.approx(89 / 90, abs=0.004)


def test_the_users_normal_states_overrule_the_signals():
    data = annpc.read_scada(DATA.assign(State=np.where(TWO_DAYS_IN_THREE, "Run", "Test")))
    assert (annpc.clean(data).flag == "ok").mean() > 0.98
    assert (annpc.clean(data, normal_states="run").flag[~TWO_DAYS_IN_THREE] != "ok").all()
    with pytest.raises(AnnpcError, match='The states are "Test", "Run"'):
        annpc.clean(data, normal_states=["Running"])


def test_only_turbines_of_one_type_share_a_rating():
    data = simulate_site(4, 20)[["time", "turbine_id", "wind_speed", "power"]]
    data = data[(data.turbine_id < "T3") | (data.wind_speed < 8)]
    data = data.assign(power=data.power * np.where(data.turbine_id == "T4", 0.3, 1))
    models = annpc.train_fleet(data, model="iec-bins", workers=1)
    ratings = {name: model.turbine_.rated_power for name, model in models.items()}
    assert ratings["T3"] == ratings["T1"] == pytest.approx(2000, rel=0.01)
    assert ratings["T4"] < 700
