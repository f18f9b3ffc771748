"""Copies of a recording under different names, exact or altered."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.spatial.distance import cdist

from eegad.analysis.audit.profiles import TRACE_RATE, Profile
from eegad.analysis.audit.result import Check, some

# Under chance the largest of 10^11 scores (a million pairs, every lag) stays below 7.5.
THRESHOLD = 10.0
_BAND = (1.0, 24.0)  # Hz, of the field power's fluctuations
_NEIGHBOURS = 150


def check_duplicates(profiles: Sequence[Profile]) -> Check:
    exact = _exact_pairs(profiles)
    findings = [_finding(profiles[i], profiles[j], None) for i, j in sorted(exact)]
    highest = 0.0
    for i, j, score in _similarities(profiles):
        if (i, j) in exact:
            continue
        if score >= THRESHOLD:
            findings.append(_finding(profiles[i], profiles[j], score))
        else:
            highest = max(highest, score)
    values = {"threshold": THRESHOLD, "highest_other_score": highest}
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


def _finding(first: Profile, second: Profile, score: float | None) -> dict[str, Any]:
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
    independent = (_BAND[1] - _BAND[0]) / (TRACE_RATE / 2)  # share of a trace's samples
    counts = [max(1, int(np.count_nonzero(trace))) for trace in traces]
    for i, j in _candidates(profiles):
        peak = irfft(spectra[i] * spectra[j].conj(), size).max()
        yield i, j, float(peak * np.sqrt(independent / min(counts[i], counts[j])))


def _whiten(trace: np.ndarray) -> np.ndarray:
    """A flat spectrum within the band, unit variance, no spikes, and zero in gaps."""
    spectrum, freqs = rfft(np.nan_to_num(trace)), rfftfreq(len(trace), 1 / TRACE_RATE)
    inside = (freqs >= _BAND[0]) & (freqs <= _BAND[1])
    white = irfft(inside * spectrum / (np.abs(spectrum) + 1e-12), len(trace))
    kept = np.isfinite(trace)
    return (kept * np.clip(white / (white[kept].std() + 1e-12), -3, 3)).astype(np.float32)


def _candidates(profiles: Sequence[Profile]) -> list[tuple[int, int]]:
    """Each subject with those whose spectra are nearest: in a small cohort, every pair."""
    spectra = np.array([profile.windows.mean((0, 1)) for profile in profiles])
    nearest = cdist(spectra, spectra).argsort(1)[:, : _NEIGHBOURS + 1].tolist()
    return sorted({(min(i, j), max(i, j)) for i, row in enumerate(nearest) for j in row if i != j})
