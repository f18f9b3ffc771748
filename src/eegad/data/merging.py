"""`data.merge`: several classes under one name."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from eegad.data.cohort import Member
from eegad.datasets.labels import canonical_label
from eegad.errors import EegadError


def merged_names(merge: Mapping[str, Sequence[str]] | None) -> dict[str, str]:
    """The new name of each class that `data.merge` joins, both in their canonical spelling."""
    new: dict[str, str] = {}
    for target, sources in (merge or {}).items():
        for source in map(canonical_label, sources):
            if source in new:
                raise EegadError(f"data.merge names {source} twice. Put it in one class, once.")
            new[source] = canonical_label(target)
    for target in new.values():
        if new.get(target, target) != target:
            raise EegadError(
                f"data.merge makes {target} and also joins it into {new[target]}. "
                f"List all the original classes under {new[target]}."
            )
    return new


def before_merging(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """A dataset's config as its reader needs it: `classes` has the names that the files use."""
    new, wanted = merged_names(data.get("merge")), data.get("classes")
    if not (new and wanted):
        return data
    classes = []
    for name in map(canonical_label, wanted if isinstance(wanted, list | tuple) else [wanted]):
        if new.get(name, name) != name:
            raise EegadError(
                f"data.classes names {name}, which data.merge joins into {new[name]}. "
                f"Name {new[name]} in data.classes instead, or set data.classes=null."
            )
        classes += [source for source, target in new.items() if target == name] or [name]
    return {**data, "classes": classes}


def merge_classes(
    roster: Sequence[Member], merge: Mapping[str, Sequence[str]] | None
) -> tuple[list[Member], list[str]]:
    """The roster with the merged labels, and a note on each class that was made."""
    new = merged_names(merge)
    counts = Counter(canonical_label(m.label) for m in roster if m.label is not None)
    if unknown := [name for name in new if name not in counts]:
        have = ", ".join(f"{label} ({count})" for label, count in counts.items()) or "no labels"
        raise EegadError(
            f"data.merge names {', '.join(unknown)}, and no subject has that label. "
            f"The data has {have}: choose from those."
        )
    notes = []
    for target in dict.fromkeys(new.values()):
        parts = (f"{n} {name}" for name, n in counts.items() if new.get(name, name) == target)
        notes.append(f"Class {target} joins {' and '.join(parts)} subjects (data.merge).")
    merged = [
        m if m.label is None else replace(m, label=new.get(canonical_label(m.label), m.label))
        for m in roster
    ]
    return merged, notes
