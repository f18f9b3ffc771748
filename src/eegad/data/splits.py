"""Stratified splits by person."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from eegad.config.blocks import SplitSettings
from eegad.data.cohort import Member
from eegad.data.sites import held_out_sites, site_names
from eegad.errors import EegadError

SIDES = ("train", "val", "test")
_CUTS = (0.6, 0.8)
# The papers shuffle the classes in this order from one random stream.
_CLASS_ORDER = ("HC", "AD", "DEM", "FTD", "MCI", "PD", "MS", "DEP", "SCZ")

Sides = dict[str, str]  # person -> train, val or test


@dataclass(frozen=True)
class Fold:
    """Member ids, `dataset/name`, on each side."""

    repeat: int
    index: int
    train: tuple[str, ...]
    val: tuple[str, ...]
    test: tuple[str, ...]


def make_folds(
    split: SplitSettings | Mapping[str, Any],
    roster: Sequence[Member],
    classes: Sequence[str],
    seed: int,
    published: Mapping[str, Any] | None = None,
) -> list[Fold]:
    """Split the members of `classes`. `published` holds `{val, test}` name lists by dataset.

    Each dataset is split by itself, so it has the same folds alone and beside others; a person in
    several datasets follows the first.
    """
    split = SplitSettings.parse(split, "split")
    folds = _whole_folds(split, roster, classes, seed, published)
    if split.train_share == 1:
        return folds
    return [_thinned(fold, roster, split, seed) for fold in folds]


def _thinned(fold: Fold, roster: Sequence[Member], split: SplitSettings, seed: int) -> Fold:
    """The fold with `train_share` of each class's training people. They are the first of an order
    that does not depend on the share, so a smaller share is a subset of a larger one."""
    ids, places = set(fold.train), defaultdict(list)
    training = [member for member in roster if member.id in ids]
    label = {member.person: str(member.label) for member in training}
    key = f"share/{seed if split.seed is None else split.seed}/{fold.repeat}/{fold.index}"
    for lists in _strata(training).values():
        rng = random.Random(key)
        for people in lists:  # evenly spaced, so that every share mixes the datasets alike
            for turn, person in enumerate(rng.sample(people, len(people))):
                places[label[person]].append(((turn + 0.5) / len(people), person))
    kept = set()
    for name, order in places.items():
        if not (count := int(split.train_share * len(order) + 0.5 + 1e-9)):
            enough = math.ceil(100 / len(order)) / 100
            raise EegadError(
                f"split.train_share={split.train_share:g} leaves none of the {len(order)} training "
                f"people of class {name}. Raise it to {enough:g} or more."
            )
        kept |= {person for _, person in sorted(order)[:count]}
    return replace(fold, train=tuple(member.id for member in training if member.person in kept))


def _whole_folds(
    split: SplitSettings,
    roster: Sequence[Member],
    classes: Sequence[str],
    seed: int,
    published: Mapping[str, Any] | None,
) -> list[Fold]:
    labelled = [member for member in roster if member.label is not None]
    members = [member for member in labelled if member.label in classes]
    if split.name == "site":
        return list(_by_site(split, members, classes, seed))
    if split.name in ("kfold", "loso"):
        assignments = list(_cross_validation(split, members, seed))
    elif split.name in ("cohort", "none"):
        assignments = [(0, 0, _by_cohort(split, members, seed))]
    else:
        assignments = [(0, 0, _single(split, labelled, seed, published or {}))]
    folds = []
    for repeat, index, sides in assignments:
        ids = (tuple(m.id for m in members if sides[m.person] == side) for side in SIDES)
        folds.append(Fold(repeat, index, *ids))
        _require_classes(split, sides, members, classes)
        assert_apart(folds[-1], members)
    return folds


def assert_apart(fold: Fold, members: Iterable[Member]) -> None:
    """Fail if anyone is on two sides of a fold."""
    person = {member.id: member.person for member in members}
    counts = Counter(p for side in SIDES for p in {person[i] for i in getattr(fold, side)})
    if leaked := [name for name, count in counts.items() if count > 1]:
        raise AssertionError(f"These people are on two sides of a split: {leaked}")


def _strata(members: Iterable[Member]) -> dict[str, list[list[str]]]:
    """Each dataset's people, a list per class in the papers' order."""
    people: dict[str, dict[str, list[str]]] = {}
    placed = set()
    for member in members:
        if member.person not in placed:
            placed.add(member.person)
            by_class = people.setdefault(member.dataset, {})
            by_class.setdefault(str(member.label), []).append(member.person)
    rank = {name: index for index, name in enumerate(_CLASS_ORDER)}
    return {
        dataset: [by_class[c] for c in sorted(by_class, key=lambda c: (rank.get(c, len(rank)), c))]
        for dataset, by_class in people.items()
    }


def _single(
    split: SplitSettings, members: list[Member], seed: int, published: Mapping[str, Any]
) -> Sides:
    if split.val or split.test:
        return _listed({"val": split.val, "test": split.test}, members)
    sides: Sides = {}
    for dataset, strata in _strata(members).items():
        if split.name == "published" and published.get(dataset):
            own = [member for member in members if member.dataset == dataset]
            sides = _listed(published[dataset], own, must_exist=False) | sides
            continue
        rng = random.Random(seed if split.seed is None else split.seed)
        for people in strata:
            if split.name != "published":
                rng.shuffle(people)
            first, second = (int(cut * len(people)) for cut in split.cuts or _CUTS)
            sides |= {p: SIDES[(i >= first) + (i >= second)] for i, p in enumerate(people)}
    return sides


def _listed(lists: Mapping[str, Any], members: list[Member], must_exist: bool = True) -> Sides:
    """Sides from lists of names or ids; everyone else trains."""
    named = {side: {str(name) for name in lists.get(side) or ()} for side in ("val", "test")}
    known = {name for member in members for name in (member.id, member.name)}
    for side, names in named.items():
        if must_exist and (unknown := sorted(names - known)):
            raise EegadError(
                f"split.{side} names {', '.join(unknown)}, which the data does not have. "
                f"Subjects are named like {members[0].name}."
            )
    sides: Sides = {}
    for member in members:
        hits = [side for side, names in named.items() if names & {member.id, member.name}]
        for side in hits or ["train"]:
            if sides.setdefault(member.person, side) != side:
                raise EegadError(
                    f"The split's lists put one person ({member.id}) in both {side} and "
                    f"{sides[member.person]}. Keep a person on one side, or use split=mccv. "
                    "data.people=paper reproduces a paper's leaking split, and the report says so."
                )
    return sides


def _cross_validation(
    split: SplitSettings, members: list[Member], seed: int
) -> Iterator[tuple[int, int, Sides]]:
    strata = _strata(members)
    people = list(dict.fromkeys(member.person for member in members))
    n_folds = split.folds or len(people)
    if split.name == "kfold":
        label, size = min(_class_sizes(members).items(), key=lambda item: item[1])
        if size < n_folds:
            raise EegadError(
                f"Class {label} has {size} people, too few for split.folds={n_folds}. "
                "Lower split.folds, use split=loso, or leave the class out of data.classes."
            )
    for repeat in range(split.repeats):
        fold_of = {person: index for index, person in enumerate(people)}
        if split.name == "kfold":
            for lists in strata.values():
                rng = random.Random(f"{seed}/{repeat}")
                dealt = [person for group in lists for person in rng.sample(group, len(group))]
                fold_of |= {person: index % n_folds for index, person in enumerate(dealt)}
        for index in range(n_folds):
            test = {person for person in people if fold_of[person] == index}
            key = f"{seed}/{repeat}/{index}"
            yield repeat, index, _hold_out(members, test, split.validation or 0, key)


def _by_cohort(split: SplitSettings, members: list[Member], seed: int) -> Sides:
    datasets = list(dict.fromkeys(member.dataset for member in members))
    tested = split.test or ()
    if split.name == "cohort" and not set() < set(tested) < set(datasets):
        raise EegadError(
            f"split.test=[{','.join(tested)}] must name some, and not all, of this run's datasets: "
            f"{', '.join(datasets)}. Join datasets with data=multi data.datasets=[...]."
        )
    test = {member.person for member in members if member.dataset in tested}
    return _hold_out(members, test, split.validation or 0, str(seed))


def _by_site(
    split: SplitSettings, members: list[Member], classes: Sequence[str], seed: int
) -> Iterator[Fold]:
    """A fold for each site. What its people recorded at other sites is on no side of that fold."""
    site_of = site_names(members, split.by, complete=True)
    for index, site in enumerate(held_out_sites(members, site_of, split.test)):
        test = [member for member in members if site_of[member.id] == site]
        sides = _hold_out(members, {m.person for m in test}, split.validation or 0, str(seed))
        _require_classes(split, sides, members, classes)
        train, val = (tuple(m.id for m in members if sides[m.person] == s) for s in SIDES[:2])
        fold = Fold(0, index, train, val, tuple(member.id for member in test))
        assert_apart(fold, members)
        yield fold


def _hold_out(members: list[Member], test: set[str], share: float, key: str) -> Sides:
    """Of the people outside `test`, validate on `share` of each class and train on the rest."""
    sides = dict.fromkeys(test, "test")
    for lists in _strata(m for m in members if m.person not in test).values():
        rng = random.Random(key)
        for people in lists:
            n_val = min(max(1, round(share * len(people))), len(people) - 1) if share else 0
            sides |= dict.fromkeys(people, "train")
            sides |= dict.fromkeys(rng.sample(people, n_val), "val")
    return sides


def _class_sizes(members: Iterable[Member]) -> Counter[str | None]:
    return Counter(label for label, _ in {(m.label, m.person) for m in members})


def _require_classes(
    split: SplitSettings, sides: Sides, members: list[Member], classes: Sequence[str]
) -> None:
    needed = {"train": "training"}
    if split.validation != 0 and not (split.test and split.val == ()):
        needed["val"] = "validation"
    if split.cuts:
        needed["test"] = "testing"
    present = {(member.label, sides[member.person]) for member in members}
    for label in classes:
        for side, purpose in needed.items():
            if (label, side) not in present:
                raise EegadError(
                    f"Class {label} has {_class_sizes(members)[label]} people, and "
                    f"split={split.name} leaves none of them for {purpose}: the class is too "
                    "small to split. Add subjects, change the split, or leave the class out of "
                    "data.classes."
                )
