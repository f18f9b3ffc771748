"""Whether the size of the signal alone tells the classes apart."""

from itertools import permutations

import numpy as np

from eegad.data.cohort import Cohort, Subject
from eegad.data.windows import cut, subject_starts

_WINDOWS = 30
_FEWEST_PEOPLE = 3  # in a class
_LEAST_RATIO, _LEAST_AUROC = 1.3, 0.75


def amplitude_notes(cohort: Cohort) -> list[str]:
    """A warning for a model that is fed µV, if one class's signals are larger than another's."""
    people: dict[str | None, dict[str, list[float]]] = {}
    for subject in cohort.subjects:
        if amplitude := _amplitude(subject, round(cohort.sfreq)):
            people.setdefault(subject.label, {}).setdefault(subject.person, []).append(amplitude)
    classes = {
        label: np.array([np.mean(values) for values in own.values()])
        for label, own in people.items()
        if len(own) >= _FEWEST_PEOPLE
    }
    found = []
    for (larger, high), (smaller, low) in permutations(classes.items(), 2):
        ratio, auroc = np.median(high) / np.median(low), (high[:, None] > low).mean()
        if ratio >= _LEAST_RATIO and auroc >= _LEAST_AUROC:
            found.append(f"{larger} is {ratio:.1f} times as large as {smaller} (AUROC {auroc:.2f})")
    if not found:
        return []
    return [
        "Warning: this model is fed unnormalised µV, and the amplitude differs by class: "
        f"{'; '.join(found)}. If the groups were recorded or exported with different gains, it can "
        "score by that alone. See whether the score survives ++model.normalize=window."
    ]


def _amplitude(subject: Subject, size: int) -> float | None:
    """The median SD in µV over the channels and some windows of `size` samples."""
    size = min(size, max(stop - start for start, stop in subject.segments))
    if not len(starts := subject_starts(subject, size, size, cross_boundaries=True)):
        return None
    windows = cut(subject.signal(), starts[:: max(1, len(starts) // _WINDOWS)], size)
    return float(np.median(windows.std(-1)))
