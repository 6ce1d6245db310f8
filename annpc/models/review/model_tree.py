"""The M5P model tree: a regression tree with a linear model of power (a plane) in each leaf.

The tree is grown by the splits that most reduce the standard deviation of power. It is pruned where one plane is
expected to do as well as a subtree, and each leaf's plane is then smoothed with those of the nodes above it.
"""

from dataclasses import dataclass, replace

import numpy as np

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.review.trees import NO_CHILD, find_leaves
from annpc.models.sample import Sample
from annpc.schema import FloatArray


@dataclass(frozen=True)
class TreeLimits:
    """Thresholds for growing, pruning and smoothing the tree."""

    #: Rows. No split may leave fewer on either side.
    min_leaf_rows: int = 4
    #: Leaves. On much data the least size of a leaf is raised to keep to about this many, which bounds the time.
    max_leaves: int = 1000
    #: Share of the standard deviation of all the power. A node with less has little left to explain, and is not split.
    min_relative_deviation: float = 0.05
    #: Rows. In smoothing, a parent's plane counts as this many against its child's rows.
    smoothing_rows: int = 15
    #: The factor on the error of a model with no more rows than parameters, for which the usual factor is undefined.
    underdetermined_penalty: float = 10
    #: Share of rated power. A subtree must gain more than this rounding error to be kept.
    pruning_tolerance: float = 1e-9
    #: Added to the diagonal of the normal equations, so that they can be solved where a feature is constant.
    ridge: float = 1e-10


LIMITS = TreeLimits()


class ModelTree(PowerCurveModel):
    """`model-tree`: a pruned and smoothed tree on all inputs, with a linear model in each leaf.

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
    This is M5P: the tree of Quinlan (1992), as Wang and Witten (1997) spell it out.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("model-tree").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def _fit(self, sample: Sample) -> Weights:
        regressors = np.column_stack([standardised(sample.inputs, self.inputs_), np.ones(len(sample))])
        min_leaf_rows = max(LIMITS.min_leaf_rows, len(sample) // LIMITS.max_leaves)
        min_deviation = LIMITS.min_relative_deviation * sample.power.std()
        root = _grow_and_prune(regressors, sample.power, sample.weight, min_leaf_rows, min_deviation)
        return _smoothed_arrays(root)

    def _predict(self, inputs: FloatArray) -> FloatArray:
        features = standardised(inputs, self.inputs_)
        (leaves,) = find_leaves(self.weights_, features)
        planes = self.weights_["planes"][leaves]
        return (planes[:, :-1] * features).sum(axis=1) + planes[:, -1]


@dataclass(frozen=True)
class _Node:
    """A leaf, or with `children` a split and the subtree below it."""

    rows: int
    #: The coefficients of the node's own linear model, with the constant last.
    plane: FloatArray
    #: The mean absolute error on the node's rows, and the number of parameters: of the plane, or of the subtree.
    error: float
    parameters: int
    #: The features that were split on at or below this node, before any pruning. Only these may enter its plane.
    split_features: frozenset[int] = frozenset()
    feature: int = -1
    threshold: float = 0.0
    children: tuple["_Node", ...] = ()

    @property
    def expected_error(self) -> float:
        """The error to expect on unseen rows: the training error times (rows + parameters) / (rows - parameters)."""
        if self.rows <= self.parameters:
            return self.error * LIMITS.underdetermined_penalty
        return self.error * ((self.rows + self.parameters) / (self.rows - self.parameters))


def _grow_and_prune(
    regressors: FloatArray, power: FloatArray, weight: FloatArray, min_leaf_rows: int, min_deviation: float
) -> _Node:
    """Return the pruned tree of these rows. `regressors` holds the features, and last a column of ones."""
    split = _best_split(regressors[:, :-1], power, weight, min_leaf_rows) if power.std() >= min_deviation else None
    if split is None:
        return _fit_leaf(regressors, power, weight, frozenset())

    feature, threshold = split
    goes_left = regressors[:, feature] <= threshold
    children = []
    child_weights = []
    for side in (goes_left, ~goes_left):
        children.append(_grow_and_prune(regressors[side], power[side], weight[side], min_leaf_rows, min_deviation))
        child_weights.append(weight[side].sum())
    left, right = children

    as_leaf = _fit_leaf(regressors, power, weight, left.split_features | right.split_features | {feature})
    as_subtree = replace(
        as_leaf,
        error=float(np.average([left.error, right.error], weights=child_weights)),
        parameters=left.parameters + right.parameters + 1,
        feature=feature,
        threshold=threshold,
        children=(left, right),
    )
    return as_leaf if as_leaf.expected_error <= as_subtree.expected_error + LIMITS.pruning_tolerance else as_subtree


def _best_split(
    features: FloatArray, power: FloatArray, weight: FloatArray, min_leaf_rows: int
) -> tuple[int, float] | None:
    """Return the feature and threshold that minimise the sum, over both sides, of weight times standard deviation."""
    if len(power) < 2 * min_leaf_rows:
        return None
    order = np.argsort(features, axis=0, kind="stable")
    sorted_features = np.take_along_axis(features, order, axis=0)

    # Sums of w, w·y and w·y² on each side of every cut, with the shape (3, cuts, features).
    moments = np.array([weight, weight * power, weight * power * power])
    running_sums = np.cumsum(moments[:, order], axis=1)
    left_sums = running_sums[:, :-1]
    right_sums = running_sums[:, -1:] - left_sums
    cost = _weight_times_deviation(left_sums) + _weight_times_deviation(right_sums)

    allowed = sorted_features[:-1] < sorted_features[1:]  # a cut cannot part equal values
    allowed[: min_leaf_rows - 1] = False
    allowed[len(power) - min_leaf_rows :] = False
    if not allowed.any():
        return None
    cut, feature = np.unravel_index(np.where(allowed, cost, np.inf).argmin(), allowed.shape)
    below, above = sorted_features[cut : cut + 2, feature]
    threshold = min((below + above) / 2, np.nextafter(above, below))  # the midpoint might round up to `above`
    return int(feature), float(threshold)


def _weight_times_deviation(sums: FloatArray) -> FloatArray:
    """Return Σw times the weighted standard deviation of y, which is sqrt(Σw·Σwy² - (Σwy)²), from those three sums."""
    total_weight, total, total_of_squares = sums
    return np.sqrt(np.maximum(total_weight * total_of_squares - total**2, 0))


def _fit_leaf(regressors: FloatArray, power: FloatArray, weight: FloatArray, split_features: frozenset[int]) -> _Node:
    """Fit a plane in these features, and drop them one by one for as long as the expected error does not rise."""
    share = weight / weight.sum()
    gram = (regressors.T * share) @ regressors + LIMITS.ridge * np.eye(regressors.shape[1])
    moments = regressors.T @ (share * power)

    def leaf_with(features: frozenset[int]) -> _Node:
        columns = [*sorted(features), -1]  # the constant is always used
        plane = np.zeros(regressors.shape[1])
        plane[columns] = np.linalg.solve(gram[columns][:, columns], moments[columns])
        error = float(share @ np.abs(regressors @ plane - power))
        return _Node(rows=len(power), plane=plane, error=error, parameters=len(columns), split_features=split_features)

    kept = split_features
    best = leaf_with(kept)
    while kept:
        without = {feature: leaf_with(kept - {feature}) for feature in sorted(kept)}
        weakest = min(without, key=lambda feature: without[feature].expected_error)
        if without[weakest].expected_error > best.expected_error and best.rows > best.parameters:
            break
        kept = kept - {weakest}
        best = without[weakest]
    return best


def _smoothed_arrays(root: _Node) -> Weights:
    """Return the tree as arrays in breadth-first order, with each plane smoothed.

    On the way from a leaf to the root, a prediction p from a child with n rows becomes (n·p + k·q) / (n + k), where q
    is the parent's own prediction and k is `smoothing_rows`. That is linear, so it amounts to one plane for each leaf.
    """
    # Each entry has a node, the weighted sum of the planes above it, and the share that is left for its own plane.
    queue: list[tuple[_Node, FloatArray, float]] = [(root, 0 * root.plane, 1.0)]
    nodes: list[_Node] = []
    children = []
    planes = []
    while len(nodes) < len(queue):
        node, from_ancestors, share = queue[len(nodes)]
        nodes.append(node)
        planes.append(from_ancestors + share * node.plane)
        children.append([len(queue), len(queue) + 1] if node.children else [NO_CHILD, NO_CHILD])
        for child in node.children:
            child_share = child.rows / (child.rows + LIMITS.smoothing_rows)
            from_parent = share * (1 - child_share) * node.plane
            queue.append((child, from_ancestors + from_parent, share * child_share))
    return {
        "children": np.array(children),
        "feature": np.array([node.feature for node in nodes]),
        "threshold": np.array([node.threshold for node in nodes]),
        "planes": np.array(planes),
    }
