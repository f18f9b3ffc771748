"""Whom imported weights have seen, where only whole datasets are known, or nothing at all.

These records go in a checkpoint's `seen` list beside those of single subjects, so a model that is
fine-tuned from the weights inherits them.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

from eegad.data.cohort import Cohort

Record = dict[str, Any]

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


def whole_datasets(names: Iterable[str]) -> list[Record]:
    """Records which say that everyone in these datasets was seen."""
    return [_record(f"{name}/*", dataset=name) for name in names]


def unknown_people(weights: str) -> list[Record]:
    """A record which says that `weights` may have seen people whom no other record names."""
    return [_record("*/*", unknown=weights)]


def seen_in(seen: Iterable[Mapping[str, Any]], cohort: Cohort) -> list[Mapping[str, Any]]:
    """`seen`, with a record for each of the cohort's subjects whose whole dataset it names."""
    seen = list(seen)
    named = [one["dataset"] for one in seen if "dataset" in one]
    names = {_plain(alias) for name in named for alias in (name, *_ALIASES.get(name, ()))}
    matched = {name for name, cfg in cohort.datasets.items() if _is_among(cfg, names)}
    return seen + [
        {"id": s.id, "person": s.person, "signatures": list(s.signatures)}
        for s in cohort.subjects
        if s.dataset in matched or names & {_plain(s.dataset), _plain(s.person.partition("/")[0])}
    ]


def seen_notes(seen: Iterable[Mapping[str, Any]]) -> list[str]:
    """What a report must say about weights whose training people are not all known."""
    return [
        f"Warning: it is unknown which people {weights} was trained on. If they include test "
        "subjects of this run, the scores are inflated."
        for weights in dict.fromkeys(one["unknown"] for one in seen if "unknown" in one)
    ]


def _record(mark: str, **more: str) -> Record:
    return {"id": mark, "person": mark, "signatures": [], **more}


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
