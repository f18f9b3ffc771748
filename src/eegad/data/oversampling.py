"""Balancing the classes of a training fold with synthetic rows."""

import numpy as np

from eegad.data.batch import FeatureRows
from eegad.data.scratch import scratch_array

_NEIGHBOURS = 5


def smote(train: FeatureRows, seed: int) -> FeatureRows:
    """The flat rows, then SMOTE rows with person -1 until every class equals the largest.

    A class of fewer than six rows uses the neighbours that it has, and a single row is repeated.
    """
    labels, counts = np.unique(train.y, return_counts=True)
    largest, n_real = int(counts.max()), len(train.y)
    y = np.concatenate([train.y, np.repeat(labels, largest - counts)])
    x = scratch_array((len(y), *train.x.shape[1:]), train.x.dtype, train.scratch)
    x[:n_real] = train.x
    for label in labels[counts < largest].tolist():
        x[n_real + np.flatnonzero(y[n_real:] == label)] = _new_rows(train, label, largest, seed)
    person = np.concatenate([train.person, np.full(len(y) - n_real, -1)])
    return FeatureRows(x, y, person, train.scratch)


def _new_rows(train: FeatureRows, label: int, size: int, seed: int) -> np.ndarray:
    from imblearn.over_sampling import SMOTE, RandomOverSampler

    # The sampler copies all that it is given, so it gets this class and one row of another.
    own = train.y == label
    given = np.append(np.flatnonzero(own), own.argmin())
    goal = {"sampling_strategy": {label: size}, "random_state": seed}
    neighbours = min(_NEIGHBOURS, int(own.sum()) - 1)
    sampler = SMOTE(k_neighbors=neighbours, **goal) if neighbours else RandomOverSampler(**goal)
    return sampler.fit_resample(train.x[given], train.y[given])[0][len(given) :]
