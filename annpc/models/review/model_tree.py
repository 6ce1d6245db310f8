"""M5P: Quinlan's (1992) tree with a linear model in each leaf, as Wang and Witten (1997) spell it out."""

from dataclasses import dataclass

import numpy as np

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.review.trees import leaves
from annpc.models.sample import Sample
from annpc.schema import FloatArray

_LEAST_ROWS = 4  # in a leaf, as published
_MOST_LEAVES = 1000  # with many rows the least grows, which bounds the time
_LEAST_SPREAD = 0.05  # of the deviation of all power; a node with less is not split
_SMOOTHING = 15  # a parent's model counts as this many rows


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
        x = np.column_stack([standardised(sample.inputs, self.inputs_), np.ones(len(sample))])
        least = max(_LEAST_ROWS, len(sample) // _MOST_LEAVES)
        root = _grown(x, sample.power, sample.weight, least, _LEAST_SPREAD * sample.power.std())
        return _as_arrays(root)

    def _predict(self, inputs: FloatArray) -> FloatArray:
        x = standardised(inputs, self.inputs_)
        planes = self.weights_["planes"][leaves(self.weights_, x)[0]]
        return (planes[:, :-1] * x).sum(axis=1) + planes[:, -1]


@dataclass(frozen=True)
class _Node:
    rows: int
    plane: FloatArray  # the constant comes last
    error: float  # the mean absolute error on its rows, of the plane or else of the subtree
    terms: int  # the parameters that it took
    tested: frozenset[int] = frozenset()  # the features that were split on below it, before any pruning
    feature: int = -1
    threshold: float = 0.0
    children: tuple["_Node", ...] = ()

    @property
    def expected_error(self) -> float:
        """The error on unseen rows is larger, and the more so for each parameter."""
        return self.error * ((self.rows + self.terms) / (self.rows - self.terms) if self.rows > self.terms else 10)


def _grown(x: FloatArray, y: FloatArray, weight: FloatArray, least: int, spread: float) -> _Node:
    """Split as long as it is allowed, then prune wherever one plane is expected to do as well as the subtree."""
    split = _best_split(x[:, :-1], y, weight, least) if y.std() >= spread else None
    if split is None:
        return _leaf(x, y, weight, frozenset())
    feature, threshold = split
    sides = x[:, feature] <= threshold, x[:, feature] > threshold
    left, right = (_grown(x[side], y[side], weight[side], least, spread) for side in sides)
    leaf = _leaf(x, y, weight, left.tested | right.tested | {feature})
    error = float(np.average([left.error, right.error], weights=[weight[side].sum() for side in sides]))
    terms = left.terms + right.terms + 1
    tree = _Node(len(y), leaf.plane, error, terms, leaf.tested, feature, threshold, (left, right))
    return leaf if leaf.expected_error <= tree.expected_error + 1e-9 else tree


def _best_split(x: FloatArray, y: FloatArray, weight: FloatArray, least: int) -> tuple[int, float] | None:
    """Return the feature and the threshold that reduce the standard deviation most."""
    if len(y) < 2 * least:
        return None
    order = np.argsort(x, axis=0, kind="stable")
    values = np.take_along_axis(x, order, axis=0)
    running = np.cumsum(np.array([weight, weight * y, weight * y * y])[:, order], axis=1)
    sides = running[:, :-1], running[:, -1:] - running[:, :-1]
    left_over = sum(np.sqrt(np.maximum(count * squares - total**2, 0)) for count, total, squares in sides)
    allowed = values[:-1] < values[1:]
    allowed[: least - 1] = allowed[len(y) - least :] = False
    if not allowed.any():
        return None
    place, feature = np.unravel_index(np.where(allowed, left_over, np.inf).argmin(), allowed.shape)
    below, above = values[place : place + 2, feature]
    return int(feature), float(min((below + above) / 2, np.nextafter(above, below)))


def _leaf(x: FloatArray, y: FloatArray, weight: FloatArray, tested: frozenset[int]) -> _Node:
    """Fit a plane in the tested features, and drop them one by one while the expected error falls."""
    share = weight / weight.sum()
    gram, moments = (x.T * share) @ x + 1e-10 * np.eye(x.shape[1]), x.T @ (share * y)

    def fitted(features: frozenset[int]) -> _Node:
        used, plane = [*sorted(features), -1], np.zeros(x.shape[1])
        plane[used] = np.linalg.solve(gram[used][:, used], moments[used])
        return _Node(len(y), plane, float(share @ np.abs(x @ plane - y)), len(used), tested)

    kept, best = tested, fitted(tested)
    while kept:
        trials = {feature: fitted(kept - {feature}) for feature in sorted(kept)}
        dropped = min(trials, key=lambda feature: trials[feature].expected_error)
        if trials[dropped].expected_error > best.expected_error and best.rows > best.terms:
            break
        kept, best = kept - {dropped}, trials[dropped]
    return best


def _as_arrays(root: _Node) -> Weights:
    """Smoothing blends a leaf's answer with that of each node above it. That is linear, so it makes one plane."""
    nodes: list[tuple[_Node, FloatArray, float]] = [(root, 0 * root.plane, 1.0)]
    children = []
    for node, above, share in nodes:  # the list grows as it is walked
        children.append([len(nodes), len(nodes) + 1] if node.children else [-1, -1])
        for child in node.children:
            own = child.rows / (child.rows + _SMOOTHING)
            nodes.append((child, above + share * (1 - own) * node.plane, share * own))
    return {
        "children": np.array(children),
        "feature": np.array([node.feature for node, *_ in nodes]),
        "threshold": np.array([node.threshold for node, *_ in nodes]),
        "planes": np.array([above + share * node.plane for node, above, share in nodes]),
    }
