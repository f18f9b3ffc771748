"""Gradient-boosted trees on the power spectrum."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from eegad.models.baselines.classical import SpectralClassifier


class GradientBoosting(SpectralClassifier):
    """`n_trees` class-balanced rounds of trees of `depth`; a split tries √features of them.

    The nodes of all trees lie in one table. A leaf is its own child, so every row can take `depth`
    steps from each of the `roots`, which are `(rounds, outputs)`.
    """

    roots: Tensor
    feature: Tensor
    threshold: Tensor
    branches: Tensor
    value: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        n_trees: int = 200,
        depth: int = 3,
        learning_rate: float = 0.05,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        self.n_trees, self.depth, self.learning_rate = n_trees, depth, learning_rate
        self.keep(
            roots=np.zeros((1, n_classes), int),
            feature=np.zeros(1, int),
            threshold=np.zeros(1),
            branches=np.zeros((1, 2), int),
            value=np.zeros(1),
        )

    def fit_standardised(self, x: np.ndarray, y: np.ndarray, seed: int) -> None:
        from sklearn.ensemble import GradientBoostingClassifier
        from sklearn.utils.class_weight import compute_sample_weight

        fitted = GradientBoostingClassifier(
            n_estimators=self.n_trees,
            max_depth=self.depth,
            learning_rate=self.learning_rate,
            max_features="sqrt",
            init="zero",
            random_state=seed,
        ).fit(x, y, compute_sample_weight("balanced", y))
        trees = [estimator.tree_ for estimator in fitted.estimators_.flat]
        sizes = np.array([tree.node_count for tree in trees])
        roots = sizes.cumsum() - sizes
        children = np.concatenate([np.c_[t.children_left, t.children_right] for t in trees])
        own = np.arange(len(children))[:, None]
        self.keep(
            roots=roots.reshape(fitted.estimators_.shape),
            feature=np.concatenate([tree.feature for tree in trees]).clip(0),
            threshold=np.concatenate([tree.threshold for tree in trees]),
            branches=np.where(children < 0, own, children + roots.repeat(sizes)[:, None]),
            value=np.concatenate([tree.value[:, 0, 0] for tree in trees]) * self.learning_rate,
        )

    def logits(self, x: Tensor) -> Tensor:
        rows = torch.arange(len(x), device=x.device)[:, None, None]
        node = self.roots.expand(len(x), -1, -1)
        for _ in range(self.depth):
            node = self.branches[node, (x[rows, self.feature[node]] > self.threshold[node]).long()]
        return self.value[node].sum(1)
