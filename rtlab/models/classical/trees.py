"""A decision tree and two kinds of forest."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from rtlab.config.schema import Count
from rtlab.models.classical.base import ArrayModel, flat
from rtlab.models.contract import FitContext, Part, State
from rtlab.parallel import cores

MaxFeatures = Literal["sqrt", "log2"] | Annotated[float, (1e-4, 1)]


def _arrays(trees: list[Any]) -> State:
    """All trees' nodes in one list. A leaf leads to itself."""
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    children = [
        np.where(
            tree.children_left < 0,
            np.arange(tree.node_count),
            [tree.children_left, tree.children_right],
        ).T
        + root
        for tree, root in zip(trees, roots, strict=True)
    ]
    return {
        "roots": roots.astype(np.int32),
        "children": np.concatenate(children).astype(np.int32),
        "input": np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.int32),
        "threshold": np.concatenate([tree.threshold for tree in trees]),
        "value": np.concatenate([tree.value[:, 0] for tree in trees]).astype(np.float32),
        "depth": np.array([max(tree.max_depth for tree in trees)]),
    }


@dataclass
class RandomForest(ArrayModel):
    n_estimators: Count = 300
    min_samples_leaf: Count = 5
    max_features: MaxFeatures = "sqrt"
    max_depth: Count | None = None
    _family: ClassVar[str] = "RandomForest"

    def estimator(self, classes: int, seed: int) -> Any:
        from sklearn import ensemble

        kind = getattr(ensemble, self._family + ("Classifier" if classes else "Regressor"))
        return kind(**asdict(self), random_state=seed, n_jobs=cores())

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        fitted = self.estimator(context.classes, context.seed)
        fitted.fit(flat(train.x), train.y, None if np.ptp(train.weights) == 0 else train.weights)
        self.state = _arrays([tree.tree_ for tree in fitted.estimators_])

    def predict(self, x: np.ndarray) -> np.ndarray:
        state, x = self.state, flat(x)
        nodes = np.tile(state["roots"], (len(x), 1))
        for _ in range(int(state["depth"][0])):
            right = np.take_along_axis(x, state["input"][nodes], axis=1) > state["threshold"][nodes]
            nodes = state["children"][nodes, right.view(np.int8)]
        values = state["value"][nodes].mean(axis=1, dtype=float)
        return values[:, 0] if values.shape[1] == 1 else values


@dataclass
class ExtraTrees(RandomForest):
    _family: ClassVar[str] = "ExtraTrees"


@dataclass
class Tree(RandomForest):
    """A forest of one tree, which sees every trial and every input."""

    n_estimators: Count = 1
    min_samples_leaf: Count = 20
    max_features: MaxFeatures = 1.0
    max_depth: Count | None = 4

    def estimator(self, classes: int, seed: int) -> Any:
        return super().estimator(classes, seed).set_params(bootstrap=False)
