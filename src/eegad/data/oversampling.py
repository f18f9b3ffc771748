"""Balancing the classes of a training fold with synthetic rows."""

import numpy as np

from eegad.data.batch import FeatureRows

_NEIGHBOURS = 5


def smote(train: FeatureRows, seed: int) -> FeatureRows:
    """The flat rows, then SMOTE rows with person -1 until every class equals the largest.

    A class of fewer than six rows uses the neighbours that it has, and a single row is repeated.
    """
    from imblearn.over_sampling import SMOTE, RandomOverSampler

    labels, counts = np.unique(train.y, return_counts=True)
    x, y, largest = train.x, train.y, int(counts.max())
    for label, count in zip(labels.tolist(), counts.tolist(), strict=True):
        if count < largest:
            goal = {"sampling_strategy": {label: largest}, "random_state": seed}
            neighbours = min(_NEIGHBOURS, count - 1)
            sampler = (
                SMOTE(k_neighbors=neighbours, **goal) if neighbours else RandomOverSampler(**goal)
            )
            x, y = sampler.fit_resample(x, y)
    return FeatureRows(x, y, np.concatenate([train.person, np.full(len(y) - len(train.y), -1)]))
