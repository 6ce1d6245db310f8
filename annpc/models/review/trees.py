"""Stores regression trees as plain arrays, and finds the leaf into which each row falls.

The arrays have an entry for each node. `children` holds the numbers of its left and right child, and a row goes right
if its value of `feature` is above `threshold`.
"""

from collections.abc import Sequence

import numpy as np

from annpc.models.checkpoint import Weights
from annpc.schema import FloatArray, IntArray

#: What `children` holds for a leaf.
NO_CHILD = -1


def find_leaves(trees: Weights, features: FloatArray, roots: Sequence[int] | IntArray = (0,)) -> IntArray:
    """Return the node number of the leaf that each row reaches in each tree, with the shape (trees, rows)."""
    children = trees["children"]
    # There is a path for each pair of a tree and a row. All paths go down one level at a time.
    node_of_path = np.repeat(roots, len(features))
    row_of_path = np.tile(np.arange(len(features)), len(roots))
    unfinished = np.arange(len(node_of_path))
    for _ in range(len(children)):  # bounded, so that a damaged tree with a cycle cannot loop for ever
        has_children = children[node_of_path[unfinished], 0] >= 0
        unfinished = unfinished[has_children]
        if not len(unfinished):
            break
        nodes = node_of_path[unfinished]
        values = features[row_of_path[unfinished], trees["feature"][nodes]]
        goes_right = values > trees["threshold"][nodes]
        node_of_path[unfinished] = children[nodes, goes_right.astype(np.int8)]
    return node_of_path.reshape(len(roots), len(features))


def join_trees(trees: Sequence[Weights]) -> Weights:
    """Concatenate trees that also have a `value` for each node. `roots` gives the number of each one's first node."""
    sizes = [len(tree["value"]) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    renumbered_children = []
    for tree, root in zip(trees, roots, strict=True):
        renumbered_children.append(np.where(tree["children"] < 0, NO_CHILD, tree["children"] + root))
    return {
        "feature": np.concatenate([tree["feature"] for tree in trees]).astype(np.int16),
        "threshold": np.concatenate([tree["threshold"] for tree in trees]).astype(np.float64),
        "value": np.concatenate([tree["value"] for tree in trees]).astype(np.float32),
        "children": np.concatenate(renumbered_children).astype(np.int32),
        "roots": roots.astype(np.int32),
    }
