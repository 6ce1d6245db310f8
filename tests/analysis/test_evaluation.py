"""Error measures, the ranking of models, and the selection of inputs."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcWarning
from annpc.analysis.comparison import ModelBenchmark
from annpc.physics.weibull import Weibull


def test_errors_worked_by_hand():
    model = SimpleNamespace(predict=lambda _: np.array([110, 70, 540, 1.0]), turbine_=annpc.Turbine(1000))
    rows = pd.DataFrame({"wind_speed": [4.8, 5.2, 8.0, 9.0]})
    result = annpc.evaluate(model, rows, [100, 100, 500, np.nan], weibull=(8, 2))
    assert result.bins[["wind_speed", "me", "mae", "count"]].to_numpy().tolist() == [[5, -10, 20, 2], [8, 40, 40, 1]]
    weight_5 = np.exp(-((4.75 / 8) ** 2)) - np.exp(-((5.25 / 8) ** 2))
    weight_8 = np.exp(-((7.75 / 8) ** 2)) - np.exp(-((8.25 / 8) ** 2))
    assert result.wme == pytest.approx((-10 * weight_5 + 40 * weight_8) / (weight_5 + weight_8))
    assert result.wmae == pytest.approx((20 * weight_5 + 40 * weight_8) / (weight_5 + weight_8))
    assert (result.mae, result.rmse, result.nmae) == pytest.approx((80 / 3, np.sqrt(2600 / 3), 0.08 / 3))
    assert result.r2 == pytest.approx(1 - 2600 / (320000 / 3))


def test_a_comparison_finds_a_real_gap_and_survives_a_failure(year):
    data = year.drop(columns="turbulence_intensity")
    benchmark = ModelBenchmark(data[:30000], data[30000:], Weibull(8.5, 2.1))
    names = ["lm1", "turbulence-normalised", "iec-bins"]
    benchmark.fit_and_score_all({name: annpc.make_model(name) for name in names})
    ranking = benchmark.ranking().set_index("model")
    assert list(ranking.index[1:]) == names[:2]
    assert 0 < ranking.gap_low["lm1"] < ranking.wmae_gap["lm1"] < ranking.gap_high["lm1"]
    assert "needs turbulence_intensity" in ranking.failure["turbulence-normalised"]


def model_that_predicts(power):
    return SimpleNamespace(fit=lambda *_: None, predict=lambda _: power, turbine_=annpc.Turbine(2000))


def test_equally_good_models_differ_significantly_in_about_one_trial_in_twenty(year):
    """Each errs by its own amount each day, so rows are not independent."""
    rows = year[: 120 * 144]
    random = np.random.default_rng(0)
    is_significant = []
    for _ in range(60):
        benchmark = ModelBenchmark(rows, rows, Weibull(8.5, 2.1))
        for name in "ab":
            daily_errors = np.repeat(random.normal(0, 30, 120), 144)
            benchmark.fit_and_score(name, model_that_predicts(rows.power.to_numpy() + daily_errors))
        second = benchmark.ranking().iloc[1]
        assert second.gap_low < second.wmae_gap < second.gap_high
        is_significant.append(second.gap_low > 0)
    assert 1 <= sum(is_significant) <= 7  # 3 are expected


def test_selection_takes_causes_and_leaves_noise(year):
    data = year[::3].assign(noise=lambda rows: np.random.default_rng(0).normal(size=len(rows)))
    selection = annpc.select_inputs(data, data.power, ["noise", "air_density", "turbulence_intensity"])
    assert selection.inputs[0] == "wind_speed"
    assert set(selection.inputs[1:]) == {"air_density", "turbulence_intensity"}
    assert selection.steps.query("chosen").mae.is_monotonic_decreasing


@pytest.mark.parametrize("name", ["Generator torque", "rotor_speed", "channel 7"])
def test_a_consequence_of_power_is_warned_of(year, name):
    data = year[:3000].assign(**{name: year.power[:3000] / 7})
    with pytest.warns(AnnpcWarning, match="consequence of power"):
        annpc.select_inputs(data, data.power, [name])


def test_correlations_are_within_bins(year):
    random = np.random.default_rng(0)
    a, b = random.normal(size=(2, len(year)))
    direction = random.uniform(0, 360, len(year))
    data = year.assign(a=a, b=0.6 * a + 0.8 * b, wind_direction=direction, c=np.cos(np.radians(direction - 40)))
    table = annpc.bin_correlations(data, ["a", "b", "wind_direction", "c"]).query("wind_speed == 7")
    found = table.set_index(["first", "second"]).correlation
    assert [found["a", "b"], found["a", "c"], found["wind_direction", "c"]] == pytest.approx([0.6, 0, 1], abs=0.04)
