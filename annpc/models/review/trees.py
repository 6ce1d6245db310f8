"""Regression trees as plain arrays, one entry a node: `children`, `feature` and `threshold`."""

from collections.abc import Sequence

import numpy as np

from annpc.models.checkpoint import Weights
from annpc.schema import FloatArray, IntArray


def leaves(trees: Weights, x: FloatArray, roots: Sequence[int] | IntArray = (0,)) -> IntArray:
    """Return the leaf that each row reaches from each root, as (root, row)."""
    children = trees["children"]  # -1 in a leaf
    node, row = np.repeat(roots, len(x)), np.tile(np.arange(len(x)), len(roots))
    moving = np.arange(len(node))
    for _ in children:  # no path is longer than there are nodes
        moving = moving[children[node[moving], 0] >= 0]
        if not len(moving):
            break
        at = node[moving]
        right = x[row[moving], trees["feature"][at]] > trees["threshold"][at]
        node[moving] = children[at, right.astype(np.int8)]
    return node.reshape(len(roots), len(x))


def joined(trees: Sequence[Weights]) -> Weights:
    """Put several trees, each with a `value` a node, into one set of arrays with their `roots`."""
    roots = np.cumsum([0, *(len(tree["value"]) for tree in trees[:-1])])
    children = [
        np.where(tree["children"] < 0, -1, tree["children"] + at) for tree, at in zip(trees, roots, strict=True)
    ]
    types = {"feature": np.int16, "threshold": np.float64, "value": np.float32}
    arrays = {name: np.concatenate([tree[name] for tree in trees]).astype(kind) for name, kind in types.items()}
    return arrays | {"children": np.concatenate(children).astype(np.int32), "roots": roots.astype(np.int32)}
