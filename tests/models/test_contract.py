"""What every model promises."""

import warnings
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
from annpc.datasets.simulator import TURBINE
from annpc.schema import CONDITIONS

pytestmark = pytest.mark.filterwarnings("ignore:langevin is meant for 1 Hz data")
DATA = annpc.datasets.simulate_scada(240, seed=4).query("wind_speed < 20")[::12]
NEW = annpc.datasets.simulate_scada(240, seed=5).query("wind_speed < 20")[::30]
#: RMSE against the truth, as a share of rated. Forms that the ratings all but fix cannot follow a knee.
CRUDE = dict.fromkeys(["lm1", "qm1", "qm2", "cm1", "cm2", "quadratic", "nm3"], 0.2) | {"weibull": 0.07}
every_model = pytest.mark.parametrize("name", annpc.list_models())


@cache
def fitted(name):
    return annpc.make_model(name, turbine=TURBINE).fit(DATA, DATA.power)


@every_model
def test_learns_the_simulated_curve(name):
    assert annpc.evaluate(fitted(name), NEW, NEW.true_power).nrmse < CRUDE.get(name, 0.045)


@every_model
def test_predicts_physically(name):
    model, rows = fitted(name), NEW[:50]
    assert (model.predict(rows.assign(wind_speed=25.01)) == 0).all()
    assert np.isnan(model.predict(rows.assign(wind_speed=np.nan))).all()
    assert model.predict(rows.assign(wind_speed=np.linspace(20, 25, 50))) == pytest.approx(50 * [2000], rel=0.01)
    assert np.ptp(model.predict(rows.assign(wind_speed=np.linspace(20, 25, 50)))) == 0
    assert model.predict(rows[:0]).shape == (0,)


@given(st.lists(st.floats(-1e6, 1e6), min_size=6, max_size=6), st.floats(0, 30))
def test_no_input_takes_any_model_out_of_range(values, speed):
    rows = pd.DataFrame([values, [speed, *values[1:]]], columns=["wind_speed", *CONDITIONS])
    for name in annpc.list_models():
        power = fitted(name).predict(rows)
        assert ((power >= 0) & (power <= 2000)).all(), name


@every_model
def test_missing_inputs_take_the_reference_and_odd_ones_the_edge(name):
    model = fitted(name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bare = model.predict(NEW[["wind_speed"]].assign(air_density=np.nan))
    assert [item.category for item in caught] == [AnnpcWarning] * (len(model.inputs_) > 1)
    assert bare == pytest.approx(model.curve(NEW.wind_speed))
    edge = model.predict(NEW.assign(air_density=DATA.air_density.max()))
    assert model.predict(NEW.assign(air_density=1.6)) == pytest.approx(edge)


@every_model
def test_same_seed_same_model_whatever_else_the_table_holds(name):
    other = DATA.assign(power=0, pitch=1, true_power=2).iloc[:, ::-1]
    ignored = other[:200].assign(wind_speed=9.0)
    weight = np.r_[np.ones(len(other)), np.zeros(200)]
    again = clone(fitted(name)).fit(pd.concat([other, ignored]), np.r_[DATA.power, np.zeros(200)], weight)
    assert again.predict(NEW) == pytest.approx(fitted(name).predict(NEW), abs=1e-6)


@every_model
def test_weights_pull_the_curve(name):
    if name in CRUDE or name == "weibull":
        pytest.skip("the ratings fix this curve")
    low = (np.arange(len(DATA)) % 2 == 1) & DATA.wind_speed.between(5, 10)
    power = DATA.power * np.where(low, 0.8, 1)
    pulled = annpc.make_model(name, turbine=TURBINE).fit(DATA, power, np.where(low, 30, 1))
    assert pulled.curve([7, 8]).sum() < 0.88 * fitted(name).curve([7, 8]).sum()


@every_model
def test_a_saved_model_predicts_identically(name, tmp_path):
    model = fitted(name)
    model.save(tmp_path / "m")
    loaded = annpc.load(tmp_path / "m")
    assert np.array_equal(loaded.predict(NEW), model.predict(NEW))
    assert (loaded.name, loaded.get_params()) == (name, model.get_params())


@pytest.mark.parametrize("name", ["multistage", "multistage-plus", "6plez", "5plog", "ahtan", "poly9", "iec-bins"])
def test_any_unit_of_power_gives_the_same_curve(name):
    in_watts = annpc.make_model(name, turbine=Turbine(2e6, 3, 13, 25)).fit(DATA, DATA.power * 1000)
    assert in_watts.predict(NEW) / 1000 == pytest.approx(fitted(name).predict(NEW), abs=0.5)


@pytest.mark.parametrize("name", ["multistage", "multistage-plus", "iec-bins", "pchip", "knn", "6plez", "lm1"])
def test_a_stall_turbine_is_not_forced_flat(name):
    def true(speed):
        return np.interp(speed, [3, 13, 20], [0, 600, 450])

    rows = DATA[["wind_speed"]]
    model = annpc.make_model(name, turbine=Turbine(600, regulation="stall")).fit(rows, true(rows.wind_speed))
    assert model.curve([8, 16]) == pytest.approx(true([8, 16]), abs=15)


@pytest.mark.parametrize("name", ["multistage", "multistage-plus", "6plez", "iec-bins"])
def test_data_that_ends_on_the_slope_still_reaches_rated(name):
    calm = DATA[DATA.wind_speed < 9]
    power = annpc.make_model(name, turbine=TURBINE).fit(calm, calm.power).curve(np.arange(9, 25))
    assert (np.diff(power) >= 0).all() and power[-1] == 2000


@pytest.mark.parametrize("name", ["multistage-plus", "copula", "normal-scatter"])
def test_intervals_cover(name):
    model = fitted(name)
    lower, upper = model.predict_interval(NEW, coverage=0.9)
    assert NEW.power.between(lower, upper).mean() == pytest.approx(0.9, abs=0.07)
    inner = model.predict_interval(NEW, coverage=0.5)
    assert (lower <= inner[0]).all() and (inner[0] <= model.predict(NEW)).all() and (inner[1] <= upper).all()
    ends = np.array(model.predict_interval(model.conditions([26, np.nan])))
    assert ends.ravel() == pytest.approx([0, np.nan, 0, np.nan], nan_ok=True)


@pytest.mark.parametrize("name", ["multistage-plus", "iec-bins"])
def test_a_turbine_that_ramps_down_in_a_storm_does_not_climb_back(name):
    speed = np.random.default_rng(0).uniform(0, 24, 4000)
    model = annpc.make_model(name, turbine=TURBINE).fit(speed, np.interp(speed, [3, 12, 20, 25], [0, 2000, 2000, 800]))
    assert model.curve([24, 25]).max() < 1200


def test_works_inside_scikit_learn():
    pipeline = make_pipeline(FunctionTransformer(), annpc.make_model("multistage", max_iterations=20))
    search = GridSearchCV(pipeline, {"multistagenetwork__nodes": np.array([1, 4])}, cv=2).fit(DATA, DATA.power)
    assert search.best_params_ == {"multistagenetwork__nodes": 4}
    assert search.score(NEW, NEW.power) > 0.99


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
