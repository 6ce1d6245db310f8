"""Power curves of all the inputs by scikit-learn's random forest, gradient boosting and support vector regression.

What an estimator learnt is copied into plain arrays and predicted from here, so that a checkpoint needs no pickle.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVR

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.review.trees import NO_CHILD, find_leaves, join_trees
from annpc.models.sample import Sample
from annpc.schema import FloatArray


@dataclass(frozen=True)
class LearnerLimits:
    """The settings of the three estimators. All others are scikit-learn's defaults."""

    #: Trees of the random forest.
    forest_trees: int = 100
    #: Rows. Smaller leaves would follow the noise, and enlarge the checkpoint.
    forest_min_leaf_rows: int = 5
    #: Share of the rows that is drawn for each tree.
    forest_row_share: float = 0.5
    #: The most trees of gradient boosting, and the factor on each one's correction.
    boosting_max_trees: int = 300
    boosting_learning_rate: float = 0.05
    #: Rows. The time to fit support vectors grows faster than the square of their number.
    svr_max_rows: int = 12_000
    #: Share of rated power. An error within this costs nothing.
    svr_epsilon: float = 0.01
    #: The weight of larger errors against the smoothness of the fit.
    svr_penalty: float = 1.0
    #: Rows whose kernel with all the support vectors is computed at a time, which bounds the memory.
    svr_chunk_rows: int = 512


LIMITS = LearnerLimits()


class Learner(PowerCurveModel):
    """A scikit-learn estimator on the standardised inputs. A subclass also implements `_predict`."""

    #: Of more rows than this, a random choice is used. The default is in effect no limit.
    most_rows = 10**9

    def _estimator(self, features: FloatArray) -> Any:
        """Return the untrained estimator for these features."""
        raise NotImplementedError

    def _arrays(self, estimator: Any) -> Weights:
        """Return what the trained estimator learnt."""
        raise NotImplementedError

    def _fit(self, sample: Sample) -> Weights:
        sample = sample.at_most(self.most_rows, self._seed())
        features = standardised(sample.inputs, self.inputs_)
        weight = None if np.ptp(sample.weight) == 0 else sample.weight
        estimator = self._estimator(features).fit(features, sample.power, sample_weight=weight)
        return self._arrays(estimator)

    def _leaf_values(self, features: np.ndarray) -> FloatArray:
        """Return each tree's prediction of each row, with the shape (trees, rows)."""
        leaves = find_leaves(self.weights_, features, self.weights_["roots"])
        return self.weights_["value"][leaves].astype(float)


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
        return RandomForestRegressor(
            n_estimators=LIMITS.forest_trees,
            min_samples_leaf=LIMITS.forest_min_leaf_rows,
            max_samples=LIMITS.forest_row_share,
            random_state=self._seed(),
        )

    def _arrays(self, estimator: Any) -> Weights:
        return join_trees([_forest_tree_arrays(member.tree_) for member in estimator.estimators_])

    def _predict(self, inputs: FloatArray) -> FloatArray:
        # scikit-learn's forest compares its features with the thresholds as float32.
        features = standardised(inputs, self.inputs_).astype(np.float32)
        return self._leaf_values(features).mean(axis=0)


def _forest_tree_arrays(tree: Any) -> Weights:
    return {
        "children": np.column_stack([tree.children_left, tree.children_right]),
        "feature": tree.feature,
        "threshold": tree.threshold,
        "value": tree.value.ravel(),
    }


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
        return HistGradientBoostingRegressor(
            learning_rate=LIMITS.boosting_learning_rate, max_iter=LIMITS.boosting_max_trees, random_state=self._seed()
        )

    def _arrays(self, estimator: Any) -> Weights:
        """These trees are private to scikit-learn, so a test compares the arrays' predictions with its own."""
        trees = join_trees([_boosted_tree_arrays(tree.nodes) for (tree,) in estimator._predictors])
        return trees | {"baseline": np.ravel(estimator._baseline_prediction)}

    def _predict(self, inputs: FloatArray) -> FloatArray:
        features = standardised(inputs, self.inputs_)
        return self.weights_["baseline"] + self._leaf_values(features).sum(axis=0)


def _boosted_tree_arrays(nodes: np.ndarray) -> Weights:
    children = np.column_stack([nodes["left"], nodes["right"]]).astype(int)
    children[nodes["is_leaf"] == 1] = NO_CHILD
    return {
        "children": children,
        "feature": nodes["feature_idx"],
        "threshold": nodes["num_threshold"],
        "value": nodes["value"],
    }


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

    most_rows = LIMITS.svr_max_rows

    def _estimator(self, features: FloatArray) -> Any:
        gamma = 1 / (features.shape[1] * features.var())  # scikit-learn's "scale", as a number that can be stored
        return SVR(C=LIMITS.svr_penalty, epsilon=LIMITS.svr_epsilon, gamma=gamma)

    def _arrays(self, estimator: Any) -> Weights:
        return {
            "vectors": estimator.support_vectors_,
            "coefficients": estimator.dual_coef_[0],
            "intercept": estimator.intercept_,
            "gamma": np.array(estimator.gamma),
        }

    def _predict(self, inputs: FloatArray) -> FloatArray:
        features = standardised(inputs, self.inputs_)
        vectors = self.weights_["vectors"]
        intercept = self.weights_["intercept"]
        if not len(vectors):  # every training row lay within epsilon of the intercept
            return np.repeat(intercept, len(features))
        sums = []
        for start in range(0, len(features), LIMITS.svr_chunk_rows):
            chunk = features[start : start + LIMITS.svr_chunk_rows]
            kernel = rbf_kernel(chunk, vectors, gamma=float(self.weights_["gamma"]))
            sums.append(kernel @ self.weights_["coefficients"])
        return np.concatenate(sums) + intercept
