"""scikit-learn's general learners on all inputs. They cannot be stored without pickle."""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.svm import SVR

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.sample import Sample
from annpc.schema import FloatArray


class Learner(PowerCurveModel):
    storable = False
    most_rows = 10**9

    def _estimator(self) -> Any:
        raise NotImplementedError

    def _fit(self, sample: Sample) -> Weights:
        sample = sample.at_most(self.most_rows, self._seed())
        features = standardised(sample.inputs, self.inputs_)
        weight = None if np.ptp(sample.weight) == 0 else sample.weight
        self.estimator_ = self._estimator().fit(features, sample.power, sample_weight=weight)
        return {}

    def _predict(self, inputs: FloatArray) -> FloatArray:
        return np.asarray(self.estimator_.predict(standardised(inputs, self.inputs_)))


class RandomForest(Learner):
    def _estimator(self) -> Any:
        return RandomForestRegressor(100, min_samples_leaf=5, max_samples=0.5, random_state=self._seed())


class GradientBoosting(Learner):
    def _estimator(self) -> Any:
        return HistGradientBoostingRegressor(learning_rate=0.05, max_iter=300, random_state=self._seed())


class SupportVectors(Learner):
    most_rows = 12_000  # the time grows faster than the square of this

    def _estimator(self) -> Any:
        return SVR(C=1.0, epsilon=0.01)
