"""Subjects whose signal is far from everyone else's."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from eegad.analysis.audit.profiles import Profile
from eegad.analysis.audit.result import Check, some

_FEWEST = 8
_LOWEST_THRESHOLD = 5.0  # real measures have heavier tails than the normal distribution
_MAD_EFFICIENCY = 0.37
# In log10. A very uniform cohort must not make a small difference look extreme.
_LEAST_SPREAD = 0.08


def check_outliers(profiles: Sequence[Profile], alpha: float) -> Check:
    title = "Outlying subjects"
    if len(profiles) < _FEWEST:
        return Check("outliers", title, "skipped", f"It needs {_FEWEST} subjects or more.")
    measures = _measures(profiles)
    tail = alpha / (2 * len(profiles) * len(measures))
    threshold = max(_LOWEST_THRESHOLD, float(stats.t.isf(tail, _MAD_EFFICIENCY * len(profiles))))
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


def _measures(profiles: Sequence[Profile]) -> dict[str, np.ndarray]:
    amplitudes = np.array([profile.amplitudes for profile in profiles])
    typical = np.median(amplitudes, 1)
    spectra = np.array([profile.windows.mean((0, 1)) for profile in profiles])
    distances = np.sqrt(((spectra - np.median(spectra, 0)) ** 2).mean(1))
    return {
        "amplitude (µV)": typical,
        "largest channel / median channel": amplitudes.max(1) / typical,
        "spectrum / median spectrum (factor)": 10**distances,
    }
