"""Whom a checkpoint has seen, so that nobody is tested by a model that trained on them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any, NotRequired, TypedDict

from eegad.data.cohort import Cohort, Member, Subject
from eegad.errors import EegadError

# Other names of a published dataset, or of one with the same people: its OpenNeuro accessions,
# its reader, and the names that the LEAD authors give it.
_ALIASES = {
    "ad_auditory": ("ds005048",),
    "adfsu": ("adsz", "florida"),
    "adftd": ("ds004504", "ds006036", "adftd_photic"),
    "adsz": ("adfsu", "florida"),
    "cognision_erp": ("cognision",),
    "cognision_rseeg": ("cognision",),
    "depression": ("ds003478",),
    "fepcr": ("ds003944", "ds003947"),
    "mcef_rs": ("ds005305",),
    "pearl_neuro": ("ds004796", "pearl"),
    "reeg_baca": ("ds005385", "baca_rs"),
    "reeg_pd": ("ds004584", "pd_rs"),
    "reeg_srm": ("ds003775", "srm_rs"),
}


class Seen(TypedDict):
    """One entry of a checkpoint's `seen` list: a subject, or with `dataset` everyone in a dataset,
    or with `unknown` the name of weights whose people are not known. A model that is fine-tuned
    from the checkpoint inherits the list."""

    id: str
    person: str
    signatures: list[str]
    dataset: NotRequired[str]
    unknown: NotRequired[str]


def remember(members: Iterable[Member]) -> list[Seen]:
    return [
        {"id": m.id, "person": m.person, "signatures": list(getattr(m, "signatures", ()))}
        for m in members
    ]


def already_seen(seen: Iterable[Seen], subjects: Iterable[Subject]) -> list[str]:
    """The ids of subjects that match by name, by person or by a recording's content."""
    marks = {mark for one in seen for mark in (one["id"], one["person"], *one["signatures"])}
    return [s.id for s in subjects if marks & {s.id, s.person, *s.signatures}]


def admit_seen(ids: list[str], source: Path, allowed: bool, fix: str) -> list[str]:
    """Refuse to test on seen subjects, or return the note that the report must carry."""
    if not ids:
        return []
    who = ", ".join(ids[:5]) + (", ..." if len(ids) > 5 else "")
    if not allowed:
        raise EegadError(
            f"{source} has already seen {len(ids)} of the test subjects ({who}), which would "
            f"inflate the score. {fix}, or accept it with allow_seen=true."
        )
    return [
        f"Warning: {len(ids)} test subjects were already seen in training or pretraining ({who}). "
        "The scores may be inflated, and do not describe new people."
    ]


def whole_datasets(names: Iterable[str]) -> list[Seen]:
    """Records which say that everyone in these datasets was seen."""
    return [Seen(id=f"{name}/*", person=f"{name}/*", signatures=[], dataset=name) for name in names]


def unknown_people(weights: str) -> list[Seen]:
    """A record which says that `weights` may have seen people whom no other record names."""
    return [Seen(id="*/*", person="*/*", signatures=[], unknown=weights)]


def seen_in(seen: Iterable[Seen], cohort: Cohort) -> list[Seen]:
    """`seen`, with a record for each of the cohort's subjects whose whole dataset it names."""
    seen = list(seen)
    named = [one["dataset"] for one in seen if "dataset" in one]
    names = {_plain(alias) for name in named for alias in (name, *_ALIASES.get(name, ()))}
    matched = {name for name, cfg in cohort.datasets.items() if _is_among(cfg, names)}
    return seen + remember(
        s
        for s in cohort.subjects
        if s.dataset in matched or names & {_plain(s.dataset), _plain(s.person.partition("/")[0])}
    )


def seen_notes(seen: Iterable[Seen]) -> list[str]:
    """What a report must say about weights whose training people are not all known."""
    return [
        f"Warning: it is unknown which people {weights} was trained on. If they include test "
        "subjects of this run, the scores are inflated."
        for weights in dict.fromkeys(one["unknown"] for one in seen if "unknown" in one)
    ]


def _is_among(cfg: Mapping[str, Any], names: set[str]) -> bool:
    """Whether a dataset's config describes one of the datasets, whatever the run calls it."""
    reader = str(cfg.get("reader")).rpartition(".")[0].removeprefix("eegad.datasets.")
    folder = _plain(PurePath(str(cfg.get("root"))).name)
    if reader == "processed":  # the authors' folders are named like CAUEEG-19
        return _plain(cfg.get("dataset") or folder).startswith(tuple(names))
    accession = (cfg.get("source") or {}).get("openneuro")
    return bool(names & {_plain(reader), _plain(accession), folder})


def _plain(name: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(name).lower())
