"""scikit-learn's own checks of an estimator."""

import numpy as np
import pandas as pd
import pytest
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

import annpc
from annpc.models.reference.bins import MethodOfBins
from annpc.schema import WEATHER

pytestmark = pytest.mark.filterwarnings("ignore")

#: Checks that fail even when their first column is named as the wind speed.
RULED_OUT = {
    "check_fit1d": "a bare vector is accepted, as wind speeds",
    "check_fit2d_predict1d": "a bare vector is accepted, as wind speeds",
    "check_n_features_in_after_fitting": "only columns with known names count as features",
    "check_regressors_train": "its target depends on columns that have no name, and so are ignored",
    "check_dtype_object": "a column of objects is refused by its name, in annpc's words",
    "check_estimators_empty_data_messages": "a table with no columns lacks the name wind_speed, and is told so",
    "check_fit2d_1sample": "too few rows are refused in annpc's words, by the names of what they lack",
    "check_supervised_y_2d": "a table of one column is taken for the power, with no warning",
    "check_n_features_in": "only columns with known names count as features",
}


def named(X):
    """Name the first column, and bring its values among real wind speeds."""
    if hasattr(X, "tocsr") or np.asarray(X).ndim != 2 or not np.asarray(X).shape[1]:
        return X
    table = pd.DataFrame(np.asarray(X)).rename(columns={0: "wind_speed"})
    return table.assign(wind_speed=table.wind_speed % 20) if table.wind_speed.dtype.kind in "fi" else table


class FirstColumnIsWind(MethodOfBins):
    def fit(self, X, y, sample_weight=None):
        return super().fit(named(X), y, sample_weight)

    def predict(self, X):
        return super().predict(named(X))


def failures(model):
    return {r["check_name"]: r["exception"] for r in check_estimator(model, on_fail=None) if r["status"] == "failed"}


def test_given_names_only_the_listed_checks_fail():
    assert failures(FirstColumnIsWind()).keys() == RULED_OUT.keys()


@pytest.mark.parametrize("name", ["multistage-plus", "multistage", "iec-bins", "6plez", "pchip", "knn", "svr"])
def test_a_check_fails_only_for_want_of_names(name):
    """Most checks hand over several columns with no names, which a model must refuse rather than guess at."""
    reasons = ("by name", 'No column is named "wind_speed"', "Too few rows")
    for check, error in failures(annpc.make_model(name)).items():
        causes = repr((error, error.__cause__, error.__context__))
        assert check in RULED_OUT or any(reason in causes for reason in reasons), (check, causes)


def test_features_and_tags(network, year, tmp_path):
    network.save(tmp_path / "m")
    assert network.n_features_in_ == annpc.load(tmp_path / "m").n_features_in_ == 6 + len(WEATHER)
    assert not hasattr(annpc.make_model(), "n_features_in_")
    assert all(get_tags(annpc.make_model(name)).input_tags.allow_nan for name in annpc.list_models())
