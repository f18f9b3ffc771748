"""Who is in the cohort, and whether the probe of the spectra serves all of them alike."""

from dataclasses import replace

import numpy as np

from eegad.analysis.audit.people import People
from eegad.analysis.audit.probe import held_out_scores
from eegad.analysis.audit.result import Demography
from eegad.data.cohort import Cohort
from eegad.data.people import people_rows
from eegad.data.splits import SIDES, make_folds
from eegad.errors import EegadError
from eegad.evaluation.balance import Person, differences, each_once
from eegad.evaluation.scores import positive_class
from eegad.evaluation.subgroups import Subgroup, subgroup_scores
from eegad.evaluation.voting import SubjectResults
from eegad.settings.split import SplitSettings


def describe_people(
    cohort: Cohort, probed: People, split: SplitSettings | None, seed: int
) -> Demography:
    subjects = [Person.of(row) for row in people_rows(cohort.subjects)]
    people = each_once(subjects)
    between = differences([[p for p in people if p.label == name] for name in cohort.classes])
    found = Demography(subjects, cohort.classes, between, _subgroups(probed, people, seed))
    if split is None:
        return found
    try:
        published = {name: cfg.get("fixed") for name, cfg in cohort.datasets.items()}
        folds = make_folds(split, cohort.roster, cohort.classes, seed, published)
    except EegadError as error:  # the other checks need no split
        return replace(found, about_split=f"There is no table by split. {error}")
    sides = [{s: list(getattr(fold, s)) for s in SIDES} for fold in folds if not fold.repeat]
    about = f"As eegad train would split them with split={split.name} seed={seed}."
    return replace(found, split=sides, about_split=about)


def _subgroups(probed: People, people: list[Person], seed: int) -> list[Subgroup]:
    if not probed.members:
        return []
    by_person = {person.person: person for person in people}
    members = [by_person[group[0].subject.person] for group in probed.members]
    labels, classes = probed.labels(), sorted({str(member.label) for member in members})
    repeats = []
    for scores in held_out_scores(probed.spectra(), labels, seed):
        decided = scores.argmax(1)
        votes = np.eye(len(classes))[decided]
        repeats.append(SubjectResults(np.arange(len(labels)), labels, decided, scores, votes))
    found = subgroup_scores(repeats, members, positive_class(classes))
    # The probe decides about people, and not about windows.
    return [
        replace(g, scores={k: v for k, v in g.scores.items() if "sample" not in k}) for g in found
    ]
