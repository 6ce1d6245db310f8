"""The models of annpc.models.review compute what the methods that they are named after should."""

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc.datasets.simulator import TURBINE
from annpc.models.inputs import standardised
from annpc.models.review import model_tree

DATA = annpc.datasets.simulate_scada(100, seed=6).query("4 < wind_speed < 18")[::8]
RANDOM = np.random.default_rng(0)
ROWS = pd.DataFrame({"wind_speed": RANDOM.uniform(5, 11, 3000), "yaw_error": RANDOM.uniform(-30, 30, 3000)})


@pytest.mark.parametrize("name", ["random-forest", "gradient-boosting", "svr"])
def test_the_stored_arrays_predict_as_scikit_learn_does(name):
    model = annpc.make_model(name, turbine=TURBINE).fit(DATA, DATA.power)
    inputs = DATA[model.feature_names_in_].to_numpy()
    features = standardised(inputs, model.inputs_)
    estimator = model._estimator(features).fit(features, DATA.power / 2000)
    assert model._predict(inputs) == pytest.approx(estimator.predict(features), abs=1e-6)


def test_m5p_prunes_a_plane_to_one_leaf():
    power = 150 * ROWS.wind_speed + 4 * ROWS.yaw_error
    model = annpc.make_model("model-tree", turbine=TURBINE).fit(ROWS, power)
    assert len(model.weights_["children"]) == 1
    assert model.curve([6, 9], yaw_error=10) == pytest.approx([940, 1390], abs=0.01)


def test_m5p_splits_by_deviation_and_smooths_as_quinlan_does():
    x = np.arange(40.0)
    y = np.where(x < 10, 0.0, 1.0)
    regressors = np.column_stack([x, np.ones(40)])
    root = model_tree._grow_and_prune(regressors, y, weight=np.ones(40), min_leaf_rows=4, min_deviation=0.01)
    tree = model_tree._smoothed_arrays(root)
    assert tree["threshold"][0] == 9.5 and len(tree["children"]) == 3
    # The root's line counts as 15 rows, against 10 rows at zero on the left and 30 rows at one on the right.
    root_line = np.polyfit(x, y, 1)
    left = 15 * root_line / 25
    right = (15 * root_line + [0, 30]) / 45
    assert tree["planes"][1:] == pytest.approx(np.array([left, right]), abs=1e-6)


def test_m5p_does_not_split_by_variance():
    """Variance would split off the outlying values at the end. Standard deviation splits off the constant half."""
    y = np.r_[np.zeros(20), np.tile([-1.0, 1.0], 9), 3, 3]
    assert model_tree._best_split(np.arange(40.0)[:, None], y, weight=np.ones(40), min_leaf_rows=2) == (0, 19.5)


def test_anfis_follows_a_bend_in_any_input():
    def true_power(rows):
        return 150 * rows.wind_speed * np.cos(np.radians(rows.yaw_error)) ** 3

    model = annpc.make_model("anfis", turbine=TURBINE).fit(ROWS, true_power(ROWS))
    rows = model.conditions([8, 8, 8], yaw_error=[-25, 0, 25])
    assert model.predict(rows) == pytest.approx(true_power(rows), rel=0.02)


def test_anfis_refuses_a_grid_too_large_to_learn():
    wide = ROWS.assign(**{f"x{i}": RANDOM.random(3000) for i in range(8)})
    with pytest.raises(annpc.AnnpcError, match="Name up to"):
        annpc.make_model("anfis", inputs=list(wide)).fit(wide, 100 * wide.wind_speed)
