"""The classes of a task."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from eegad.data.cohort import Member
from eegad.datasets.labels import OTHER, canonical_label
from eegad.errors import EegadError

_FIRST = ("HC", "AD", "DEM", "FTD", "MCI")  # controls are class 0, as in the papers


def choose_classes(wanted: Any, roster: Sequence[Member], labelled: bool) -> list[str]:
    """`data.classes` in the labels' own spelling, or else every label found but OTHER."""
    counts = Counter(member.label for member in roster if member.label is not None)
    found = sorted(counts, key=lambda c: (_FIRST.index(c) if c in _FIRST else len(_FIRST), c))
    have = ", ".join(f"{label} ({counts[label]})" for label in found) or "no labels"
    classes = [label for label in found if not (labelled and label == OTHER)]
    if wanted:
        spelling = {canonical_label(label): label for label in found}
        names = [str(name) for name in (wanted if isinstance(wanted, list | tuple) else [wanted])]
        classes = [
            name if name in counts else spelling.get(canonical_label(name), name) for name in names
        ]
        if unknown := [name for name in classes if name not in counts]:
            raise EegadError(
                f"data.classes names {', '.join(unknown)}, and no usable subject has that label. "
                f"The data has {have}: choose from those."
            )
        if len(set(classes)) < len(classes):
            raise EegadError(f"data.classes=[{','.join(names)}] names a class twice. Remove one.")
    if labelled and len(classes) < 2:
        fix = (
            "Name two or more in data.classes"
            if len(found) > 1
            else "Add subjects of another class"
        )
        raise EegadError(f"A task needs at least two classes. The data has {have}. {fix}.")
    return classes
