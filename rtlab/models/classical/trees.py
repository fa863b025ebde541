"""A decision tree and two kinds of forest."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rtlab.config.hints import Count, MaxFeatures
from rtlab.models.classical.base import ArrayModel, flat, unequal_weights
from rtlab.models.contract import FitContext, Part, State
from rtlab.models.within import with_equal_targets
from rtlab.runtime.parallel import cores


@dataclass
class RandomForest(ArrayModel):
    """The mean of trees grown on bootstrap samples (Breiman, 2001), set as in scikit-learn."""

    n_estimators: Count = 300
    min_samples_leaf: Count = 5
    max_features: MaxFeatures = "sqrt"
    max_depth: Count | None = None

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Grow the trees on `train`, and keep their nodes as arrays. `val` is not used."""
        forest = self.estimator(context.classes, context.seed)
        train = with_equal_targets(train, context)
        forest.fit(flat(train.x), train.y, unequal_weights(train.weights))
        self.state = _node_arrays([member.tree_ for member in forest.estimators_])

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities: the mean of a trial's leaves."""
        leaves = self._leaves(flat(x))
        outputs = self.state["value"][leaves].mean(axis=1, dtype=float)
        is_regression = outputs.shape[1] == 1
        if is_regression:
            return outputs[:, 0]
        return outputs

    def estimator(self, classes: int, seed: int) -> Any:
        """The unfitted scikit-learn forest with these settings; a regressor if `classes` is 0."""
        estimator_class = self._estimator_class(classes)
        return estimator_class(**asdict(self), random_state=seed, n_jobs=cores())

    def _estimator_class(self, classes: int) -> Any:
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        return RandomForestClassifier if classes else RandomForestRegressor

    def _leaves(self, x: np.ndarray) -> np.ndarray:
        """(trials, trees): the node where each trial ends. All go down together, level by level."""
        state = self.state
        nodes = np.tile(state["roots"], (len(x), 1))
        for _ in range(int(state["depth"][0])):
            tested_values = np.take_along_axis(x, state["input"][nodes], axis=1)
            goes_right = tested_values > state["threshold"][nodes]
            nodes = state["children"][nodes, goes_right.view(np.int8)]
        return nodes


@dataclass
class ExtraTrees(RandomForest):
    """A forest whose splits are at random thresholds (Geurts et al., 2006)."""

    def _estimator_class(self, classes: int) -> Any:
        from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor

        return ExtraTreesClassifier if classes else ExtraTreesRegressor


@dataclass
class Tree(RandomForest):
    """A forest of one tree, which sees every trial and every input."""

    n_estimators: Count = 1
    min_samples_leaf: Count = 20
    max_features: MaxFeatures = 1.0
    max_depth: Count | None = 4

    def estimator(self, classes: int, seed: int) -> Any:
        """The unfitted scikit-learn forest, without its bootstrap."""
        forest = super().estimator(classes, seed)
        return forest.set_params(bootstrap=False)


def _node_arrays(trees: list[Any]) -> State:
    """The nodes of all scikit-learn's trees, numbered in one list.

    Returns:
        roots: (trees,) the first node of each tree.
        children: (nodes, 2) the left and the right child.
        input, threshold: (nodes,) a trial goes right if that input is above that threshold.
        value: (nodes, outputs) the mean RT in ms, or the share of each class.
        depth: (1,) the most steps from a root to a leaf.
    """
    roots = []
    children = []
    n_nodes = 0
    for tree in trees:
        roots.append(n_nodes)
        children.append(_children(tree) + n_nodes)
        n_nodes += tree.node_count

    inputs = np.concatenate([tree.feature for tree in trees])
    thresholds = np.concatenate([tree.threshold for tree in trees])
    values = np.concatenate([tree.value[:, 0] for tree in trees])
    depth = max(tree.max_depth for tree in trees)
    return {
        "roots": np.array(roots, np.int32),
        "children": np.concatenate(children).astype(np.int32),
        "input": inputs.clip(0).astype(np.int32),  # a leaf's is negative, and any will do
        "threshold": thresholds,
        "value": values.astype(np.float32),
        "depth": np.array([depth]),
    }


def _children(tree: Any) -> np.ndarray:
    """(nodes, 2). A leaf leads to itself, so a trial that arrives early stays there."""
    is_leaf = tree.children_left < 0
    itself = np.arange(tree.node_count)
    left = np.where(is_leaf, itself, tree.children_left)
    right = np.where(is_leaf, itself, tree.children_right)
    return np.column_stack([left, right])
