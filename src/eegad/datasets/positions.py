"""The axes of electrode positions. eegad's own are x to the right, y to the nose and z up."""

import numpy as np

NOSES = ("front", "left", "back", "right")  # each a quarter turn anticlockwise from the one before


def turned(points: np.ndarray, nose: str) -> np.ndarray:
    """`(points, 3)` whose nose lies to this side, turned about z until it is in front."""
    for _ in range(NOSES.index(nose)):
        points = points[:, [1, 0, 2]] * [1, -1, 1]
    return points


def in_head_axes(points: np.ndarray, code: str) -> np.ndarray:
    """`(points, 3)` from axes that `code` names: in `ALS`, x is anterior, y left and z superior."""
    columns = []
    for plus, minus in ("RL", "AP", "SI"):
        column = points[:, max(code.find(plus), code.find(minus))]
        columns.append(column if plus in code else -column)
    return np.stack(columns, 1)
