"""Channels whose signals do not fit their names.

The scalp smears every source, so near electrodes correlate more than far ones. If relabelling a
subject's channels makes that much truer, the labels are probably wrong.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from eegad.analysis.audit.profiles import Profile
from eegad.analysis.audit.result import Check, some
from eegad.preprocessing.layout import site_directions

GAIN = 0.12  # in r; twice the largest gain among 100 real recordings with the right labels
_FEWEST_CHANNELS = 12
_NAMED_SWAPS = 2


def check_channels(profiles: Sequence[Profile], channels: Sequence[str]) -> Check:
    title, directions = "Channel order", site_directions(list(channels))
    if len(channels) < _FEWEST_CHANNELS or not np.isfinite(directions).all():
        summary = f"It needs {_FEWEST_CHANNELS} or more channels, all at 10-20 or 10-10 sites."
        return Check("channels", title, "skipped", summary)
    nearness = -np.arccos(np.clip(directions @ directions.T, -1, 1))
    findings, fits, datasets = [], [], Counter[str]()
    for profile in profiles:
        fit, best, swaps = relabel(profile.correlation, nearness)
        fits.append(fit)
        if best - fit >= GAIN:
            names = ", ".join(
                f"{channels[a]} and {channels[b]}" for a, b, gain in swaps if gain > GAIN / 2
            )
            simple = names and sum(gain for *_, gain in swaps[_NAMED_SWAPS:]) < GAIN / 2
            row = {"subject": profile.subject.id, "fit": fit, "fit_relabelled": best}
            findings.append(row | {"swapped": names if simple else "many channels"})
            datasets[profile.subject.dataset] += 1
    values = {"median_fit": float(np.median(fits)), "threshold": GAIN}
    if not findings:
        return Check("channels", title, "pass", "Near electrodes correlate as they should.", values)
    sizes = Counter(profile.subject.dataset for profile in profiles)
    whole = [name for name, count in datasets.items() if count > sizes[name] / 2]
    summary = f"Channels look permuted in {some([str(row['subject']) for row in findings])}."
    if whole:
        summary += f" That is most of {some(whole)}: check the channel order it is read in."
    return Check("channels", title, "fail" if whole else "warning", summary, values, findings)


def relabel(
    correlation: np.ndarray, nearness: np.ndarray
) -> tuple[float, float, list[tuple[int, int, float]]]:
    """Pearson's r between two channel-by-channel matrices, off their diagonals; r after swapping
    channels for as long as that raises it; and the swaps, each with its gain."""
    first, second = _standard(correlation), _standard(nearness)
    fit = float((first * second).sum())
    swaps: list[tuple[int, int, float]] = []
    while True:
        product = first @ second
        own = np.diag(product)
        gains = 2 * (product + product.T - own - own[:, None] + 2 * first * second)
        a, b = divmod(int(gains.argmax()), len(gains))
        if gains[a, b] < 1e-3:
            return fit, float((first * second).sum()), swaps
        swaps.append((a, b, float(gains[a, b])))
        first[[a, b]] = first[[b, a]]
        first[:, [a, b]] = first[:, [b, a]]


def _standard(matrix: np.ndarray) -> np.ndarray:
    off = ~np.eye(len(matrix), dtype=bool)
    centred = off * (matrix - matrix[off].mean())
    return centred / (np.linalg.norm(centred) + 1e-12)
