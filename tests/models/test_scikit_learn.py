"""Runs scikit-learn's estimator checks on the models."""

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
EXPECTED_FAILURES = {
    "check_fit1d": "a bare vector is accepted, as wind speeds",
    "check_fit2d_predict1d": "a bare vector is accepted, as wind speeds",
    "check_n_features_in_after_fitting": "only columns with known names count as features",
    "check_regressors_train": "its target depends on columns that have no name, and so are ignored",
    "check_dtype_object": "a column of objects is refused with annpc's own message",
    "check_estimators_empty_data_messages": "a table with no columns is refused for lacking wind_speed",
    "check_fit2d_1sample": "too few rows are refused with annpc's own message",
    "check_supervised_y_2d": "a table of one column is taken for the power, with no warning",
    "check_n_features_in": "only columns with known names count as features",
}


def with_wind_speed_column(X):
    """Name the first column wind_speed, and bring its values into the range of real wind speeds."""
    if hasattr(X, "tocsr") or np.asarray(X).ndim != 2 or not np.asarray(X).shape[1]:
        return X
    table = pd.DataFrame(np.asarray(X)).rename(columns={0: "wind_speed"})
    if table.wind_speed.dtype.kind in "fi":
        return table.assign(wind_speed=table.wind_speed % 20)
    return table


class FirstColumnIsWind(MethodOfBins):
    def fit(self, X, y, sample_weight=None):
        return super().fit(with_wind_speed_column(X), y, sample_weight)

    def predict(self, X):
        return super().predict(with_wind_speed_column(X))


def failed_checks(model):
    """Return the exception of each check that fails, by the check's name."""
    results = check_estimator(model, on_fail=None)
    return {result["check_name"]: result["exception"] for result in results if result["status"] == "failed"}


def test_given_names_only_the_listed_checks_fail():
    assert failed_checks(FirstColumnIsWind()).keys() == EXPECTED_FAILURES.keys()


@pytest.mark.parametrize("name", ["multistage-plus", "multistage", "iec-bins", "6plez", "pchip", "knn", "svr"])
def test_other_checks_fail_only_because_their_columns_have_no_names(name):
    """Most checks pass several columns with no names, which a model must refuse rather than guess."""
    reasons = ("by name", 'No column is named "wind_speed"', "Too few rows")
    for check, error in failed_checks(annpc.make_model(name)).items():
        causes = repr((error, error.__cause__, error.__context__))
        assert check in EXPECTED_FAILURES or any(reason in causes for reason in reasons), (check, causes)


def test_features_and_tags(network, year, tmp_path):
    network.save(tmp_path / "m")
    assert network.n_features_in_ == annpc.load(tmp_path / "m").n_features_in_ == 6 + len(WEATHER)
    assert not hasattr(annpc.make_model(), "n_features_in_")
    assert all(get_tags(annpc.make_model(name)).input_tags.allow_nan for name in annpc.list_models())
