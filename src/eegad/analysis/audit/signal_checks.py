"""The checks that need no labels: copies, repeats, outlying subjects and swapped channels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.spatial.distance import cdist

from eegad.analysis.audit.profiles import TRACE_RATE, Profile
from eegad.analysis.audit.result import Check, some
from eegad.data.cohort import Cohort
from eegad.data.repeats import HOW_TO_JOIN, find_repeats
from eegad.preprocessing.layout import site_directions

# Among unrelated signals, the largest of 10^11 scores (a million pairs, every lag) is below 7.5.
_DUPLICATE_SCORE = 10.0
_TRACE_BAND = (1.0, 24.0)  # Hz, of the field power's fluctuations
_NEIGHBOURS = 150  # subjects with whom each is compared

_FEWEST_SUBJECTS = 8
_LOWEST_OUTLIER_Z = 5.0  # real measures have heavier tails than the normal distribution
_MAD_EFFICIENCY = 0.37  # a MAD is as precise as the SD of this share of the subjects
# In log10. A very uniform cohort must not make a small difference look extreme.
_LEAST_SPREAD = 0.08

# In r. It is twice the largest gain among 100 real recordings with the right labels.
_SWAP_GAIN = 0.12
_FEWEST_CHANNELS = 12
_NAMED_SWAPS = 2


def check_duplicates(profiles: Sequence[Profile]) -> Check:
    """Copies of a recording under different names, exact or altered."""
    exact = _exact_pairs(profiles)
    findings = [_duplicate_row(profiles[i], profiles[j], None) for i, j in sorted(exact)]
    highest = 0.0
    for i, j, score in _similarities(profiles):
        if (i, j) in exact:
            continue
        if score >= _DUPLICATE_SCORE:
            findings.append(_duplicate_row(profiles[i], profiles[j], score))
        else:
            highest = max(highest, score)
    values = {"threshold": _DUPLICATE_SCORE, "highest_other_score": highest}
    title = "Duplicate recordings"
    if not findings:
        return Check("duplicates", title, "pass", "No two subjects share a signal.", values)
    pairs = [f"{row['first']} = {row['second']}" for row in findings]
    summary = (
        f"{len(pairs)} pair{' shares' if len(pairs) == 1 else 's share'} a signal: {some(pairs)}."
    )
    if harmful := sum(not (row["one_person"] and row["same_label"]) for row in findings):
        summary += (
            f" In {harmful} the labels differ or a split can separate the two. Remove the copies, "
            "or list them as one subject."
        )
    else:
        summary += " Each pair counts as one person, so splits keep it together."
    return Check("duplicates", title, "fail" if harmful else "warning", summary, values, findings)


def _duplicate_row(first: Profile, second: Profile, score: float | None) -> dict[str, Any]:
    return {
        "first": first.subject.id,
        "second": second.subject.id,
        "kind": "exact" if score is None else "near",
        "score": score,
        "same_label": first.subject.label == second.subject.label,
        "one_person": first.subject.person == second.subject.person,
    }


def _exact_pairs(profiles: Sequence[Profile]) -> set[tuple[int, int]]:
    holders: dict[str, list[int]] = {}
    for index, profile in enumerate(profiles):
        for signature in set(profile.subject.signatures):
            holders.setdefault(signature, []).append(index)
    return {pair for indices in holders.values() for pair in combinations(indices, 2)}


def _similarities(profiles: Sequence[Profile]) -> Iterator[tuple[int, int, float]]:
    """The peak cross-correlation of two whitened traces over all lags, in SDs of its value for
    unrelated signals. Field power ignores channel order, gain and reference, and whitening
    removes most of what a filter changes."""
    traces = [_whiten(profile.trace) for profile in profiles]
    size = next_fast_len(2 * max(map(len, traces)), real=True)
    spectra = [rfft(trace, size) for trace in traces]
    independent = (_TRACE_BAND[1] - _TRACE_BAND[0]) / (TRACE_RATE / 2)  # share of a trace's samples
    counts = [max(1, int(np.count_nonzero(trace))) for trace in traces]
    for i, j in _candidate_pairs(profiles):
        peak = irfft(spectra[i] * spectra[j].conj(), size).max()
        yield i, j, float(peak * np.sqrt(independent / min(counts[i], counts[j])))


def _whiten(trace: np.ndarray) -> np.ndarray:
    """A flat spectrum within the band, unit variance, no spikes, and zero in gaps."""
    spectrum, freqs = rfft(np.nan_to_num(trace)), rfftfreq(len(trace), 1 / TRACE_RATE)
    inside = (freqs >= _TRACE_BAND[0]) & (freqs <= _TRACE_BAND[1])
    white = irfft(inside * spectrum / (np.abs(spectrum) + 1e-12), len(trace))
    kept = np.isfinite(trace)
    return (kept * np.clip(white / (white[kept].std() + 1e-12), -3, 3)).astype(np.float32)


def _candidate_pairs(profiles: Sequence[Profile]) -> list[tuple[int, int]]:
    """Each subject with those whose spectra are nearest: in a small cohort, every pair."""
    spectra = np.array([profile.windows.mean((0, 1)) for profile in profiles])
    nearest = cdist(spectra, spectra).argsort(1)[:, : _NEIGHBOURS + 1].tolist()
    return sorted({(min(i, j), max(i, j)) for i, row in enumerate(nearest) for j in row if i != j})


def check_repeats(cohort: Cohort) -> Check:
    """Different recordings that look like one person's, and count as different people."""
    title, found = "One person in several files", find_repeats(cohort)
    if found.skipped:
        return Check("repeats", title, "skipped", found.skipped)
    values = {"threshold": found.threshold, "highest_other_score": found.highest_other}
    if not found.groups:
        return Check("repeats", title, "pass", "No two people look like one.", values)
    findings = [
        {
            "subjects": ", ".join(subject.id for subject in group.subjects),
            "score": group.score,
            "same_label": len({subject.label for subject in group.subjects}) == 1,
        }
        for group in found.groups
    ]
    summary = (
        "These look like one person, and a split can separate them: "
        f"{some([str(group) for group in found.groups])}. {HOW_TO_JOIN}"
    )
    return Check("repeats", title, "warning", summary, values, findings)


def check_outliers(profiles: Sequence[Profile], alpha: float) -> Check:
    """Subjects whose signal is far from everyone else's."""
    title = "Outlying subjects"
    if len(profiles) < _FEWEST_SUBJECTS:
        return Check("outliers", title, "skipped", f"It needs {_FEWEST_SUBJECTS} subjects or more.")
    measures = _outlier_measures(profiles)
    tail = alpha / (2 * len(profiles) * len(measures))
    threshold = max(_LOWEST_OUTLIER_Z, float(stats.t.isf(tail, _MAD_EFFICIENCY * len(profiles))))
    findings = []
    for name, values in measures.items():
        logs, usual = np.log10(values), float(np.median(values))
        spread = max(stats.median_abs_deviation(logs, scale="normal"), _LEAST_SPREAD)
        scores = (logs - np.median(logs)) / spread
        extreme = np.abs(scores) if name.startswith("amplitude") else scores
        findings += [
            {
                "subject": profiles[index].subject.id,
                "measure": name,
                "value": float(values[index]),
                "median": usual,
                "z": float(scores[index]),
            }
            for index in np.flatnonzero(extreme > threshold).tolist()
        ]
    figures = {"threshold": threshold}
    if names := list(dict.fromkeys(str(row["subject"]) for row in findings)):
        summary = f"Far from the rest: {some(names)}. Look at these recordings."
        return Check("outliers", title, "warning", summary, figures, findings)
    summary = "Nobody is far from the rest in amplitude, spectrum or noisiest channel."
    return Check("outliers", title, "pass", summary, figures)


def _outlier_measures(profiles: Sequence[Profile]) -> dict[str, np.ndarray]:
    amplitudes = np.array([profile.amplitudes for profile in profiles])
    typical = np.median(amplitudes, 1)
    spectra = np.array([profile.windows.mean((0, 1)) for profile in profiles])
    distances = np.sqrt(((spectra - np.median(spectra, 0)) ** 2).mean(1))
    return {
        "amplitude (µV)": typical,
        "largest channel / median channel": amplitudes.max(1) / typical,
        "spectrum / median spectrum (factor)": 10**distances,
    }


def check_channels(profiles: Sequence[Profile], channels: Sequence[str]) -> Check:
    """Channels whose signals do not fit their names.

    The scalp smears every source, so near electrodes correlate more than far ones. If relabelling a
    subject's channels makes that much truer, the labels are probably wrong.
    """
    title, directions = "Channel order", site_directions(list(channels))
    if len(channels) < _FEWEST_CHANNELS or not np.isfinite(directions).all():
        summary = f"It needs {_FEWEST_CHANNELS} or more channels, all at 10-20 or 10-10 sites."
        return Check("channels", title, "skipped", summary)
    nearness = -np.arccos(np.clip(directions @ directions.T, -1, 1))
    findings, fits, datasets = [], [], Counter[str]()
    for profile in profiles:
        fit, best, swaps = relabel(profile.correlation, nearness)
        fits.append(fit)
        if best - fit >= _SWAP_GAIN:
            names = ", ".join(
                f"{channels[a]} and {channels[b]}" for a, b, gain in swaps if gain > _SWAP_GAIN / 2
            )
            simple = names and sum(gain for *_, gain in swaps[_NAMED_SWAPS:]) < _SWAP_GAIN / 2
            row = {"subject": profile.subject.id, "fit": fit, "fit_relabelled": best}
            findings.append(row | {"swapped": names if simple else "many channels"})
            datasets[profile.subject.dataset] += 1
    values = {"median_fit": float(np.median(fits)), "threshold": _SWAP_GAIN}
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
    first, second = _standardised(correlation), _standardised(nearness)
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


def _standardised(matrix: np.ndarray) -> np.ndarray:
    off = ~np.eye(len(matrix), dtype=bool)
    centred = off * (matrix - matrix[off].mean())
    return centred / (np.linalg.norm(centred) + 1e-12)
