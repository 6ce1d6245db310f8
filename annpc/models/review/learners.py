"""scikit-learn's general learners on all inputs. What they learn is kept as arrays, so they need no pickle."""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVR

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.review.trees import joined, leaves
from annpc.models.sample import Sample
from annpc.schema import FloatArray

_KERNEL_ROWS = 512  # at once, against up to 12,000 support vectors


class Learner(PowerCurveModel):
    most_rows = 10**9

    def _estimator(self, features: FloatArray) -> Any:
        raise NotImplementedError

    def _arrays(self, estimator: Any) -> Weights:
        raise NotImplementedError

    def _fit(self, sample: Sample) -> Weights:
        sample = sample.at_most(self.most_rows, self._seed())
        features = standardised(sample.inputs, self.inputs_)
        weight = None if np.ptp(sample.weight) == 0 else sample.weight
        return self._arrays(self._estimator(features).fit(features, sample.power, sample_weight=weight))

    def _leaf_values(self, features: np.ndarray) -> FloatArray:
        return self.weights_["value"][leaves(self.weights_, features, self.weights_["roots"])].astype(float)


class RandomForest(Learner):
    """`random-forest`: the mean of 100 regression trees on all inputs, from scikit-learn.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.

    Notes
    -----
    One of the families in the review of Sohoni, Gupta and Nema (2016).

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("random-forest").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def _estimator(self, features: FloatArray) -> Any:
        return RandomForestRegressor(100, min_samples_leaf=5, max_samples=0.5, random_state=self._seed())

    def _arrays(self, estimator: Any) -> Weights:
        def arrays(tree: Any) -> Weights:
            children = np.column_stack([tree.children_left, tree.children_right])
            return {
                "children": children,
                "feature": tree.feature,
                "threshold": tree.threshold,
                "value": tree.value.ravel(),
            }

        return joined([arrays(each.tree_) for each in estimator.estimators_])

    def _predict(self, inputs: FloatArray) -> FloatArray:
        as_it_was_split = standardised(inputs, self.inputs_).astype(np.float32)
        return self._leaf_values(as_it_was_split).mean(axis=0)


class GradientBoosting(Learner):
    """`gradient-boosting`: up to 300 boosted trees on all inputs, from scikit-learn.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.

    Notes
    -----
    One of the families in the review of Sohoni, Gupta and Nema (2016).

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("gradient-boosting").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def _estimator(self, features: FloatArray) -> Any:
        return HistGradientBoostingRegressor(learning_rate=0.05, max_iter=300, random_state=self._seed())

    def _arrays(self, estimator: Any) -> Weights:
        """scikit-learn has no public way to these trees, so a test holds the arrays to its own predictions."""

        def arrays(nodes: np.ndarray) -> Weights:
            children = np.column_stack([nodes["left"], nodes["right"]]).astype(int)
            children[nodes["is_leaf"] == 1] = -1
            split = {"feature": nodes["feature_idx"], "threshold": nodes["num_threshold"]}
            return {"children": children, **split, "value": nodes["value"]}

        trees = joined([arrays(tree.nodes) for (tree,) in estimator._predictors])
        return trees | {"baseline": np.ravel(estimator._baseline_prediction)}

    def _predict(self, inputs: FloatArray) -> FloatArray:
        return self.weights_["baseline"] + self._leaf_values(standardised(inputs, self.inputs_)).sum(axis=0)


class SupportVectors(Learner):
    """`svr`: support vectors with an RBF kernel on all inputs, from scikit-learn. A checkpoint holds those rows.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.

    Notes
    -----
    One of the families in the review of Sohoni, Gupta and Nema (2016).

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("svr").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    most_rows = 12_000  # the time grows faster than the square of this

    def _estimator(self, features: FloatArray) -> Any:
        return SVR(C=1.0, epsilon=0.01, gamma=1 / (features.shape[1] * features.var()))

    def _arrays(self, estimator: Any) -> Weights:
        terms = {"vectors": estimator.support_vectors_, "coefficients": estimator.dual_coef_[0]}
        return terms | {"intercept": estimator.intercept_, "gamma": np.array(estimator.gamma)}

    def _predict(self, inputs: FloatArray) -> FloatArray:
        learnt, x = self.weights_, standardised(inputs, self.inputs_)
        if not len(learnt["vectors"]):  # all power lay within the tube
            return np.repeat(learnt["intercept"], len(x))
        pieces = np.split(x, range(_KERNEL_ROWS, len(x), _KERNEL_ROWS))
        sums = [
            rbf_kernel(piece, learnt["vectors"], float(learnt["gamma"])) @ learnt["coefficients"] for piece in pieces
        ]
        return np.concatenate(sums) + learnt["intercept"]
