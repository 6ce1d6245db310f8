"""A regression tree with a linear model in each leaf, in the manner of M5."""

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.sample import Sample
from annpc.schema import FloatArray, IntArray


class ModelTree(PowerCurveModel):
    def _fit(self, sample: Sample) -> Weights:
        x = standardised(sample.inputs, self.inputs_)
        leaf = int(np.clip(len(sample) // 20, 10, 200))
        grower = DecisionTreeRegressor(max_leaf_nodes=48, min_samples_leaf=leaf, random_state=self._seed())
        tree = grower.fit(x, sample.power, sample_weight=sample.weight).tree_
        weights = {
            "children": np.column_stack([tree.children_left, tree.children_right]),
            "feature": np.array(tree.feature),
            "threshold": np.array(tree.threshold),
            "planes": np.zeros((tree.node_count, x.shape[1] + 1)),
        }
        leaves = _leaves(weights, x)
        for node in np.unique(leaves):
            rows = leaves == node
            plane = Ridge(alpha=1e-3).fit(x[rows], sample.power[rows], sample.weight[rows])
            weights["planes"][node] = [*plane.coef_, plane.intercept_]
        return weights

    def _predict(self, inputs: FloatArray) -> FloatArray:
        x = standardised(inputs, self.inputs_)
        planes = self.weights_["planes"][_leaves(self.weights_, x)]
        return (planes[:, :-1] * x).sum(axis=1) + planes[:, -1]


def _leaves(tree: Weights, x: FloatArray) -> IntArray:
    node = np.zeros(len(x), np.int64)
    for _ in tree["children"]:  # no path is longer than the tree has nodes
        rows = np.flatnonzero(tree["children"][node, 0] >= 0)
        if not len(rows):
            break
        right = x[rows, tree["feature"][node[rows]]] > tree["threshold"][node[rows]]
        node[rows] = tree["children"][node[rows], right.astype(int)]
    return node
