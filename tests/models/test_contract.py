"""The behaviour that all models share, tested on each model in the catalogue."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import annpc
from annpc import AnnpcError, AnnpcWarning, Turbine
from annpc.cleaning.options import CleanOptions
from annpc.datasets.simulator import TURBINE
from annpc.models import sample
from annpc.models.origin import TrainingRun
from annpc.physics.weibull import Weibull
from annpc.schema import CONDITIONS

pytestmark = pytest.mark.filterwarnings("ignore:langevin is meant for 1 Hz data")
DATA = annpc.datasets.simulate_scada(240, seed=4).query("wind_speed < 20")[::12]
NO_ESTIMATE = annpc.datasets.simulate_scada(240, seed=5).query("wind_speed < 20")[::30]
#: The highest RMSE against the true power, as a share of rated.
MAX_NRMSE = 0.045
#: The same for formulas that the ratings all but fix, and that cannot follow the knee of the curve.
MAX_NRMSE_OF_RIGID_FORMS = dict.fromkeys(["lm1", "qm1", "qm2", "cm1", "cm2", "quadratic", "nm3"], 0.2)
MAX_NRMSE_OF_RIGID_FORMS["weibull"] = 0.07
every_model = pytest.mark.parametrize("name", annpc.list_models())


@cache
def fitted(name):
    return annpc.make_model(name, turbine=TURBINE).fit(DATA, DATA.power)


@every_model
def test_learns_the_simulated_curve(name):
    errors = annpc.evaluate(fitted(name), NO_ESTIMATE, NO_ESTIMATE.true_power)
    assert errors.nrmse < MAX_NRMSE_OF_RIGID_FORMS.get(name, MAX_NRMSE)


@every_model
def test_predictions_keep_to_the_physical_limits(name):
    model = fitted(name)
    rows = NO_ESTIMATE[:50]
    assert (model.predict(rows.assign(wind_speed=25.01)) == 0).all()
    assert np.isnan(model.predict(rows.assign(wind_speed=np.nan))).all()
    plateau = model.predict(rows.assign(wind_speed=np.linspace(20, 25, 50)))
    assert plateau == pytest.approx(50 * [2000], rel=0.01)
    assert np.ptp(plateau) == 0
    assert model.predict(rows[:0]).shape == (0,)


@given(st.lists(st.floats(-1e6, 1e6), min_size=6, max_size=6), st.floats(0, 30))
def test_no_input_takes_any_model_out_of_range(values, speed):
    rows = pd.DataFrame([values, [speed, *values[1:]]], columns=["wind_speed", *CONDITIONS])
    for name in annpc.list_models():
        power = fitted(name).predict(rows)
        assert ((power >= 0) & (power <= 2000)).all(), name


@every_model
def test_missing_inputs_take_the_reference_and_extreme_ones_are_clipped(name):
    model = fitted(name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        without_conditions = model.predict(NO_ESTIMATE[["wind_speed"]].assign(air_density=np.nan))
    expected_warnings = [AnnpcWarning] if len(model.inputs_) > 1 else []
    assert [item.category for item in caught] == expected_warnings
    assert without_conditions == pytest.approx(model.curve(NO_ESTIMATE.wind_speed))
    at_highest_density = model.predict(NO_ESTIMATE.assign(air_density=DATA.air_density.max()))
    assert model.predict(NO_ESTIMATE.assign(air_density=1.6)) == pytest.approx(at_highest_density)


@every_model
@pytest.mark.slow
def test_unused_columns_and_rows_of_zero_weight_do_not_change_the_model(name):
    rearranged = DATA.assign(power=0, pitch=1, true_power=2).iloc[:, ::-1]
    ignored = rearranged[:200].assign(wind_speed=9.0)
    power = np.r_[DATA.power, np.zeros(200)]
    weight = np.r_[np.ones(len(rearranged)), np.zeros(200)]
    again = clone(fitted(name)).fit(pd.concat([rearranged, ignored]), power, weight)
    assert again.predict(NO_ESTIMATE) == pytest.approx(fitted(name).predict(NO_ESTIMATE), abs=1e-6)


@every_model
@pytest.mark.slow
def test_the_curve_follows_heavily_weighted_rows(name):
    if name in MAX_NRMSE_OF_RIGID_FORMS:
        pytest.skip("the ratings fix this curve")
    lowered = (np.arange(len(DATA)) % 2 == 1) & DATA.wind_speed.between(5, 10)
    power = DATA.power * np.where(lowered, 0.8, 1)
    weighted = annpc.make_model(name, turbine=TURBINE).fit(DATA, power, np.where(lowered, 30, 1))
    assert weighted.curve([7, 8]).sum() < 0.88 * fitted(name).curve([7, 8]).sum()


@every_model
def test_a_saved_model_predicts_identically(name, tmp_path):
    model = fitted(name)
    model.save(tmp_path / "m")
    loaded = annpc.load(tmp_path / "m")
    assert np.array_equal(loaded.predict(NO_ESTIMATE), model.predict(NO_ESTIMATE))
    assert (loaded.name, loaded.get_params()) == (name, model.get_params())


@pytest.mark.parametrize("name", ["multistage", "multistage-plus", "6plez", "5plog", "ahtan", "poly9", "iec-bins"])
def test_any_unit_of_power_gives_the_same_curve(name):
    in_watts = annpc.make_model(name, turbine=Turbine(2e6, 3, 13, 25)).fit(DATA, DATA.power * 1000)
    assert in_watts.predict(NO_ESTIMATE) / 1000 == pytest.approx(fitted(name).predict(NO_ESTIMATE), abs=0.5)


@pytest.mark.parametrize("name", ["multistage", "multistage-plus", "iec-bins", "pchip", "knn", "6plez", "lm1"])
def test_a_stall_turbine_is_not_forced_flat(name):
    def true_power(speed):
        return np.interp(speed, [3, 13, 20], [0, 600, 450])

    rows = DATA[["wind_speed"]]
    model = annpc.make_model(name, turbine=Turbine(600, regulation="stall")).fit(rows, true_power(rows.wind_speed))
    assert model.curve([8, 16]) == pytest.approx(true_power([8, 16]), abs=15)


@pytest.mark.parametrize("name", ["multistage", "multistage-plus", "6plez", "iec-bins"])
def test_data_that_ends_on_the_slope_still_reaches_rated(name):
    calm = DATA[DATA.wind_speed < 9]
    power = annpc.make_model(name, turbine=TURBINE).fit(calm, calm.power).curve(np.arange(9, 25))
    assert (np.diff(power) >= 0).all() and power[-1] == 2000


@pytest.mark.parametrize("name", ["multistage-plus", "copula", "normal-scatter"])
def test_intervals_have_their_stated_coverage_and_are_nested(name):
    model = fitted(name)
    lower, upper = model.predict_interval(NO_ESTIMATE, coverage=0.9)
    assert NO_ESTIMATE.power.between(lower, upper).mean() == pytest.approx(0.9, abs=0.07)
    inner_lower, inner_upper = model.predict_interval(NO_ESTIMATE, coverage=0.5)
    assert (lower <= inner_lower).all()
    assert (inner_lower <= model.predict(NO_ESTIMATE)).all()
    assert (inner_upper <= upper).all()
    past_cut_out_and_missing = np.array(model.predict_interval(model.conditions([26, np.nan])))
    assert past_cut_out_and_missing.ravel() == pytest.approx([0, np.nan, 0, np.nan], nan_ok=True)


@pytest.mark.parametrize("name", ["multistage-plus", "iec-bins"])
def test_a_turbine_that_ramps_down_in_a_storm_does_not_climb_back(name):
    speed = np.random.default_rng(0).uniform(0, 24, 4000)
    power = np.interp(speed, [3, 12, 20, 25], [0, 2000, 2000, 800])
    model = annpc.make_model(name, turbine=TURBINE).fit(speed, power)
    assert model.curve([24, 25]).max() < 1200


@pytest.mark.parametrize("name", ["multistage-plus", "iec-bins", "gradient-boosting"])
def test_inputs_left_in_a_large_table_give_the_same_model(name, monkeypatch):
    expected = fitted(name).checkpoint().to_bytes()
    monkeypatch.setattr(sample, "MAX_ROWS_COPIED_AT_ONCE", 100)
    assert clone(fitted(name)).fit(DATA, DATA.power).checkpoint().to_bytes() == expected


def test_a_fit_in_a_run_records_the_wind_of_all_rows_and_the_errors_of_the_test_rows():
    run = TrainingRun(
        all_rows=DATA,
        test_rows=DATA[2000:],
        turbine_id="T1",
        cleaning=CleanOptions(),
        weibull=Weibull(8, 2),
        knows_cut_out=True,
    )
    in_run = annpc.make_model("iec-bins").fit_in_run(DATA[:2000], run)

    in_steps = annpc.make_model("iec-bins").fit(DATA[:2000], DATA.power[:2000])
    in_steps.record_held_out(run.test_rows, run.test_rows.power)
    in_steps.record_wind(DATA)
    in_steps.origin_ = replace(in_steps.origin_, turbine_id="T1", weibull=run.weibull, knows_cut_out=True)
    assert in_run.records_.days.rows.sum() == len(run.test_rows)
    assert in_run.checkpoint().to_bytes() == in_steps.checkpoint().to_bytes()


def test_works_inside_scikit_learn():
    pipeline = make_pipeline(FunctionTransformer(), annpc.make_model("multistage", max_iterations=20))
    search = GridSearchCV(pipeline, {"multistagenetwork__nodes": np.array([1, 4])}, cv=2).fit(DATA, DATA.power)
    assert search.best_params_ == {"multistagenetwork__nodes": 4}
    assert search.score(NO_ESTIMATE, NO_ESTIMATE.power) > 0.99


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: annpc.make_model("multistaeg"), 'Did you mean "multistage"'),
        (lambda: annpc.make_model("multistage", node=3), 'Did you mean "nodes"'),
        (lambda: annpc.make_model("multistage", nodes=0).fit(DATA, DATA.power), "greater than 0"),
        (lambda: annpc.make_model("multistage", device="nowhere").fit(DATA, DATA.power), "device"),
        (lambda: annpc.make_model(inputs=["power"]).fit(DATA, DATA.power), "what the model predicts"),
        (lambda: annpc.make_model().fit(DATA[:5], DATA.power[:5]), "Too few rows"),
        (lambda: annpc.make_model().fit(DATA, 0 * DATA.power + 5), "constant"),
        (lambda: annpc.make_model().fit(DATA.to_numpy(), DATA.power), "by name"),
        (lambda: annpc.make_model().predict(DATA), "not trained"),
    ],
)
def test_misuse_is_explained(misuse, message):
    with pytest.raises(AnnpcError, match=message):
        misuse()
