"""The regression on the markers of slowing, shared by `model=markers` and the bundled model."""

import numpy as np

from eegad.models.ridge import Linear

#: The inverse strength of the L2 penalty. It is strong, so that the three markers, which are
#: correlated, share the weight and no amplifier's effect on one of them decides.
DEFAULT_C = 0.1


def fit_markers(x: np.ndarray, y: np.ndarray, shares: np.ndarray, c: float = DEFAULT_C) -> Linear:
    """Logistic regression from `(people, markers)` to a logit for each class.

    `shares` weigh the people. Markers are standardised under those weights for the fit, and the
    result takes them in their own units.
    """
    from sklearn.linear_model import LogisticRegression

    shares = shares / shares.sum()
    mean = shares @ x
    scale = np.sqrt(shares @ (x - mean) ** 2).clip(1e-6)
    fitted = LogisticRegression(C=c, max_iter=1000).fit((x - mean) / scale, y, shares * len(y))
    weight, bias = fitted.coef_.T / scale[:, None], fitted.intercept_
    if len(bias) == 1:  # scikit-learn keeps the log-odds of the second class
        weight, bias = weight * [-0.5, 0.5], bias * [-0.5, 0.5]
    return Linear(weight, bias - mean @ weight)
