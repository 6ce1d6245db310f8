"""Tests of `multistage` and `multistage-plus`, mostly on simulated data whose true effects are known."""

import copy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from threadpoolctl import threadpool_info, threadpool_limits

import annpc
from annpc.datasets.simulator import TURBINE, true_power
from annpc.models.neural import interaction_training, jacobian, stage_training
from annpc.schema import CONDITIONS

RAMP_SPEEDS = np.arange(5.0, 12.5, 0.5)


@pytest.fixture(scope="module")
def multistage(year):
    """The published model, with one more input that is pure noise. The fixture `network` is `multistage-plus`."""
    noise = np.random.default_rng(0).normal(size=len(year))
    model = annpc.make_model("multistage", turbine=TURBINE, inputs=[*CONDITIONS, "noise"])
    return model.fit(year.assign(noise=noise), year.power)


@pytest.mark.parametrize("features", [2, 3, 4])
def test_the_jacobian_agrees_with_autograd(features):
    generator = torch.Generator().manual_seed(0)
    weights = stage_training.initial_weights(features, 4, 0).double()
    x = torch.rand(features, 70, generator=generator).double()
    target = torch.rand(70, generator=generator).double()
    weight = torch.rand(70, generator=generator).double()

    def stage_output(w):
        return w[-5:-1] @ torch.tanh(w[:-5].view(4, features) @ x) + w[-1]

    expected = torch.autograd.functional.jacobian(stage_output, weights)
    torch.testing.assert_close(jacobian.jacobian_and_residuals(weights, x, target)[:-1].T, expected)
    curvature, gradient = jacobian.WeightedRows(x, target, weight).normal_equations(weights)
    weighted_transpose = expected.T * (weight / weight.sum())
    torch.testing.assert_close(curvature, weighted_transpose @ expected)
    torch.testing.assert_close(gradient, weighted_transpose @ (stage_output(weights) - target))


def test_the_ensemble_gradient_agrees_with_autograd():
    generator = torch.Generator().manual_seed(0)
    features = torch.randn(200, 9, generator=generator)
    target = torch.randn(200, generator=generator)
    limit = torch.full((200,), 0.02)  # so narrow that many rows are clipped
    data = interaction_training.Residuals(
        features, target, floor=-limit, ceiling=limit, weight=target.abs(), fold=np.zeros(200), weather_features=3
    )
    module = interaction_training.InteractionModule(data, members=2, steps=10, generator=generator)
    rows = torch.arange(200).view(2, 100)
    expected = torch.autograd.grad(module.loss(rows), list(module.parameters()))
    module.set_gradients(rows)
    by_hand = [parameter.grad for parameter in module.parameters()]
    torch.testing.assert_close(by_hand, list(expected), atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("name", ["multistage", "multistage-plus"])
def test_a_trainer_that_is_used_again_gives_the_weights_of_a_new_one(year, name, tmp_path):
    data = year[:600]
    options = {"turbine": TURBINE, "inputs": ["air_density", "yaw_error"], "max_iterations": 12, "patience": 2}
    reusing = annpc.make_model(name, **options).fit(data, data.power)
    logged = annpc.make_model(name, **options, log_dir=str(tmp_path)).fit(data, data.power)  # a new trainer each time
    np.testing.assert_equal(reusing.weights_, logged.weights_)


every_input = pytest.mark.parametrize(
    ("name", "value"),
    {
        "air_density": 1.28,
        "turbulence_intensity": 0.17,
        "wind_shear": 0.35,
        "wind_direction": 90,
        "yaw_error": 13,
    }.items(),
)


@every_input
def test_each_stage_recovers_its_effect(multistage, name, value):
    rows = multistage.conditions(RAMP_SPEEDS, **{name: value})
    true = true_power(rows) - true_power(multistage.conditions(RAMP_SPEEDS))
    assert np.linalg.norm(multistage.effects(rows)[name] - true) < 0.35 * np.linalg.norm(true)


@every_input
def test_plus_gives_each_input_its_whole_effect(network, name, value):
    rows = network.conditions(RAMP_SPEEDS, **{name: value})
    true = true_power(rows) - true_power(network.conditions(RAMP_SPEEDS))
    effects = network.effects(rows)
    assert effects[name] @ true / (true @ true) == pytest.approx(1, abs=0.15)
    assert not effects.drop(columns=["reference", name]).to_numpy().any()


@pytest.mark.slow
def test_predicting_loads_no_torch(network, year, tmp_path):
    network.save(tmp_path / "m")
    code = "import annpc, sys; m = annpc.load('m'); annpc.aep(m); print(m.curve(8)[0], 'torch' in sys.modules)"
    process = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True, text=True)
    assert process.stdout.split() == [str(network.curve(8)[0]), "False"]


def test_many_rows_at_once_give_what_each_gives_alone(network, year):
    before = threadpool_info()
    with threadpool_limits(2):
        many = network.predict(pd.concat([year, year]))
    assert many[-300:] == pytest.approx(network.predict(year[-300:]), abs=0.01)
    assert threadpool_info() == before


def test_an_input_with_no_effect_gets_none(multistage):
    assert multistage.effects(multistage.conditions(RAMP_SPEEDS, noise=1.5)).noise.abs().max() < 2


def test_effects_sum_to_the_prediction(multistage, network, year):
    rows = year[:3000].assign(noise=0.3, wind_speed=np.linspace(-1, 30, 3000))
    for model in (multistage, network):
        effects = model.effects(rows)
        assert effects.sum(axis=1).to_numpy() == pytest.approx(model.predict(rows))
        assert effects.reference.to_numpy() == pytest.approx(model.curve(rows.wind_speed), abs=1e-6)
    assert list(effects) == ["reference", *CONDITIONS, "weather", "interactions"]


@pytest.mark.parametrize("name", ["multistage", "multistage-plus"])
def test_a_stage_can_be_added_without_retraining(year, name, tmp_path):
    data = year[::5]
    model = annpc.make_model(name, turbine=TURBINE, inputs=["wind_shear"]).fit(data, data.power)
    before = copy.deepcopy(model)
    model.add_stage(data, data.power, "air_density").save(tmp_path / "m")
    assert np.array_equal(model.weights_["stage1"], before.weights_["stage1"])
    trained_at_once = annpc.make_model(name, turbine=TURBINE, inputs=["wind_shear", "air_density"])
    trained_at_once.fit(data, data.power)
    rmse_before = annpc.evaluate(before, year, year.power).rmse
    gain_by_adding = rmse_before - annpc.evaluate(annpc.load(tmp_path / "m"), year, year.power).rmse
    gain_at_once = rmse_before - annpc.evaluate(trained_at_once, year, year.power).rmse
    assert gain_by_adding > 0.8 * gain_at_once > 3


@pytest.mark.slow
def test_fitting_prints_nothing_and_writes_no_files(tmp_path):
    code = "import annpc; d = annpc.datasets.simulate_scada(5); annpc.make_model().fit(d, d.power)"
    process = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True)
    assert (process.stdout, process.stderr, list(tmp_path.iterdir())) == (b"", b"", [])


def test_logs_and_shows_progress_when_asked(year, tmp_path, capsys):
    state = torch.get_rng_state()
    model = annpc.make_model(inputs=["air_density"], verbose=True, log_dir=str(tmp_path), max_iterations=3)
    model.fit(year[:900], year.power[:900])
    assert len(pd.read_csv(tmp_path / "stage1" / "version_0" / "metrics.csv").validation_loss.dropna()) == 3
    assert "interactions" in "".join(capsys.readouterr())
    assert torch.equal(state, torch.get_rng_state())


def test_plus_finds_a_narrow_wake_and_widens_its_interval_there(year):
    waked = year.wind_direction.between(200, 215).to_numpy()
    loss = np.where(waked & (year.wind_speed < 11), np.random.default_rng(0).uniform(0.05, 0.25, len(year)), 0)
    model = annpc.make_model(turbine=TURBINE).fit(year, year.power * (1 - loss))
    in_wake = model.conditions(np.full(10, 8), wind_direction=np.arange(203, 213))
    in_free_wind = model.conditions(8, wind_direction=240)
    assert np.mean(model.predict(in_wake) / true_power(in_wake)) == pytest.approx(0.85, abs=0.025)
    assert np.mean(model.predict(in_free_wind) / true_power(in_free_wind)) == pytest.approx(1, abs=0.025)
    lower, upper = model.predict_interval(model.conditions([8, 8], wind_direction=[207, 240]))
    width_in_wake, width_in_free_wind = upper - lower
    assert width_in_wake > 1.3 * width_in_free_wind


@pytest.mark.parametrize("seed", range(3))
def test_plus_with_a_month_beats_the_bins_and_never_falls(seed):
    data = annpc.datasets.simulate_scada(90, seed=seed, noise=0.1)
    month = data[:4320]
    later = data[4320:]
    plus = annpc.make_model("multistage-plus", turbine=TURBINE).fit(month, month.power)
    bins = annpc.make_model("iec-bins", turbine=TURBINE).fit(month, month.power)
    assert annpc.evaluate(plus, later, later.power).mae <= annpc.evaluate(bins, later, later.power).mae
    assert np.diff(plus.curve(np.arange(3, 13, 0.003))).min() >= -1e-3


def test_rows_outside_the_training_range_are_marked(network):
    rows = network.conditions([8, 8, 40], air_density=[1.22, 0.9, 1.22])
    assert network.outside_training_range(rows).tolist() == [False, True, True]


def held_out_mae(name, data, held_out):
    model = annpc.make_model(name).fit(data[~held_out], data.power[~held_out])
    return annpc.evaluate(model, data[held_out], data.power[held_out]).mae


def test_multistage_beats_the_bins_by_the_papers_ratio(real_data):
    ratios = []
    for table in ("lhb_R80711", "lhb_R80736"):
        data = pd.read_parquet(real_data / "benchmark" / f"{table}.parquet")
        for held_out in (data.test_blocked, data.test_future):
            ratios.append(held_out_mae("multistage", data, held_out) / held_out_mae("iec-bins", data, held_out))
    geometric_mean = np.prod(ratios) ** (1 / len(ratios))
    assert geometric_mean <= 0.81
