"""Who was studied, and the scores within subgroups: the tables of the run and audit pages."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegad.evaluation.balance import Person, differences, each_once, known
from eegad.evaluation.subgroups import Subgroup
from eegad.reporting import page
from eegad.reporting.run import score_titles

Split = Sequence[Mapping[str, Sequence[str]]]  # by fold, the ids on each side

TRAITS = {"age": "Age", "sex": "Female", "mmse": "MMSE"}
_SIDES = {"train": "Training", "val": "Validation", "test": "Test"}
_SHOWN = (
    "subject_f1",
    "subject_accuracy",
    "subject_sensitivity",
    "subject_specificity",
    "subject_auroc",
)
_MOST_FOLDS = 10
_ALPHA = 0.05


def people_section(
    subjects: Sequence[Person], classes: Sequence[str], split: Split, about_split: str = ""
) -> str:
    """`split` holds the folds of one repeat."""
    if not any(known(subjects, trait) for trait in TRAITS):
        return ""
    groups = by_class(subjects, classes)
    rows = [{"Class": name} | _summary(group) for name, group in groups.items()]
    rows += _test_row({"Class": "Difference"}, list(groups.values()))
    caption = (
        "Each person counts once. Age and MMSE are mean ± SD (range). A marked p is below 0.05, "
        "without correction: a model can then profit from that trait instead of the disease. MMSE "
        "is expected to differ between classes."
    )
    return page.section(
        "Age, sex and MMSE",
        page.table(rows, caption),
        page.table(_split_rows(subjects, classes, split)),
        page.caption(about_split) if about_split else "",
    )


def by_class(subjects: Sequence[Person], classes: Sequence[str]) -> dict[str, list[Person]]:
    people = each_once(subjects)
    names = dict.fromkeys([*classes, *known(people, "label")])
    groups = {name: [person for person in people if person.label == name] for name in names}
    groups["no label"] = [person for person in people if person.label is None]
    return {name: group for name, group in groups.items() if group}


def subgroup_section(
    groups: Sequence[Subgroup], title: str, about: str = "", positive: str | None = None
) -> str:
    rows = [
        {
            "By": group.trait,
            "Group": group.name,
            "People": ", ".join(
                f"{count} {label}" for label, count in sorted(group.people.items())
            ),
        }
        | {score_titles(positive)[name]: _with_interval(group, name) for name in _SHOWN}
        for group in groups
    ]
    caption = (
        f"{about} In brackets: 95% intervals over people. Small groups have wide intervals, and a "
        "group with one class has no F1 or AUROC."
    )
    return page.section(title, page.table(rows, caption.strip()))


def _with_interval(group: Subgroup, name: str) -> str | None:
    scores = group.scores
    if name not in scores or (name == "subject_f1" and len(group.people) == 1):
        return None
    return f"{scores[name]:.2f} ({scores[f'{name}_low']:.2f}–{scores[f'{name}_high']:.2f})"


def _split_rows(
    subjects: Sequence[Person], classes: Sequence[str], split: Split
) -> list[dict[str, object]]:
    """The sides of a single split by class, or the test people of each of a few folds."""
    if len(split) == 1:
        parts = {title: set(split[0].get(side, ())) for side, title in _SIDES.items()}
    else:
        parts = {f"Test of fold {index}": set(fold["test"]) for index, fold in enumerate(split)}
    groups = {title: each_once(s for s in subjects if s.id in ids) for title, ids in parts.items()}
    groups = {title: group for title, group in groups.items() if group}
    if not 1 < len(groups) <= _MOST_FOLDS:
        return []
    rows: list[dict[str, object]] = [
        {"Split": title, "Class": name} | _summary(own)
        for title, group in groups.items()
        for name, own in by_class(group, classes).items()
    ]
    return rows + _test_row({"Split": "Difference", "Class": "all"}, list(groups.values()))


def _summary(people: Sequence[Person]) -> dict[str, object]:
    row: dict[str, object] = {"People": len(people)}
    for trait, title in TRAITS.items():
        values = known(people, trait)
        if not values:
            row[title] = None
            continue
        if trait == "sex":
            text = f"{values.count('F')} ({values.count('F') / len(values):.0%})"
        else:
            spread = (
                f" ± {np.std(values, ddof=1):.1f} ({min(values):.0f}–{max(values):.0f})"
                if values[1:]
                else ""
            )
            text = f"{np.mean(values):.1f}{spread}"
        row[title] = text + f"; {len(people) - len(values)} unknown" * (len(values) < len(people))
    return row


def _test_row(start: dict[str, object], groups: list[list[Person]]) -> list[dict[str, object]]:
    cells: dict[str, object] = {}
    for trait, found in differences(groups).items():
        text = f"{p_value(found.p)} ({found.test})"
        cells[TRAITS[trait]] = page.mark(text) if found.p < _ALPHA and trait != "mmse" else text
    return [start | cells] if cells else []


def p_value(p: float) -> str:
    return (
        "p < 0.001"
        if p < 0.001
        else f"p = {p:.3f}"
        if p < 0.01 or 0.045 < p < 0.055
        else f"p = {p:.2f}"
    )
