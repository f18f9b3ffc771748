"""Spellings of a diagnosis, and the class names they stand for."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from eegad.errors import EegadError

OTHER = "OTHER"  # people to whom a publisher gives none of its classes

_SPELLINGS = {
    "HC": "cn, nc, ctl, ctr, ctrl, control, controls, healthy, normal, healthy control, "
    "healthy controls, normal control, normal controls, cognitively normal, "
    "cognitively unimpaired, cu, kontrolle, gesund, controle, temoin, sano",
    "AD": "alz, alzheimer, alzheimers, alzheimer disease, alzheimers disease, alzheimer dementia, "
    "alzheimers dementia, ad dementia, probable ad, mild ad, moderate ad, severe ad",
    "FTD": "bvftd, frontotemporal, frontotemporal dementia",
    "MCI": "amci, mild cognitive impairment",
    "DEM": "dementia",
    "DLB": "lbd, lewy body dementia, dementia with lewy bodies",
    "VAD": "vascular dementia",
    "PD": "parkinson, parkinsons, parkinson disease, parkinsons disease",
    "MS": "multiple sclerosis",
    "DEP": "depression, mdd, major depression, major depressive disorder",
    "SCZ": "sz, schizophrenia",
    "EPI": "epilepsy",
}
KNOWN_CLASSES = frozenset(_SPELLINGS)
# Words that say on which side of a study someone is, but not what the study is about.
_SIDES = {"yes", "no", "true", "false", "pos", "neg", "positive", "negative"}
_SIDES |= {"case", "cases", "patient", "patients"}
# Words in the names of comparison groups, beside the spellings of HC.
_UNAFFECTED = {"no", "non", "not", "none", "without", "free", "neg", "negative", "absent", "stable"}
_UNAFFECTED |= {"unimpaired", "unaffected", "intact", "typical", "well", "nold", "smci", "placebo"}
_UNAFFECTED |= {"hv", "hs", "con", "cont", "volunteer", "volunteers", "scd", "sci", "smc", "benign"}
_UNAFFECTED |= {"kein", "keine", "ohne", "nicht", "sans", "sain", "sin", "senza"}


def fold(text: object) -> str:
    """`text` without case, accents, spaces and punctuation, for comparing names."""
    return "".join(c for c in unicodedata.normalize("NFKD", str(text)).casefold() if c.isalnum())


_CLASSES = {
    fold(spelling): name
    for name, spellings in _SPELLINGS.items()
    for spelling in (name, *spellings.split(","))
}


def canonical_label(text: object) -> str:
    """The class name for a spelling: `control` is HC. Any other name is kept, in upper case."""
    name = " ".join(unicodedata.normalize("NFC", str(text)).upper().split())
    # A sign is part of the name in groups like `AD+` and `AD-`.
    return name if name.endswith(("+", "-")) else _CLASSES.get(fold(name), name)


def is_unaffected(name: str, classes: Iterable[str]) -> bool:
    """Whether a class's name says that its people lack what a study is about, as do `healthy_old`,
    `NO_EPI`, `amyloid-`, and `nondemented` beside `demented`."""
    words = [fold(word) for word in re.split(r"[\W_]+", name)]
    if name.endswith("-") or canonical_label(name) == "HC":
        return True
    if re.match(r"(non|not)[\W_]", name.lower()) and canonical_label(name[4:]) == "HC":
        return False
    if any(word in _UNAFFECTED or _CLASSES.get(word) == "HC" for word in words):
        return "hydrocephalus" not in words  # of normal pressure
    negated = {prefix + fold(other) for other in classes for prefix in ("un", "no", "not", "a")}
    return fold(name) in negated or fold(name).startswith("non")


def read_label(text: str, mapping: Mapping[Any, Any] | None = None) -> str | None:
    """The class of a label in a user's data. `mapping` (`data.labels`) comes first, and may map
    a label to None. A label whose meaning would be a guess raises an `EegadError`."""
    for spelling, name in (mapping or {}).items():
        if _plain(spelling) == _plain(text):
            return None if name is None else canonical_label(name)
    if doubt := _doubt(text):
        raise EegadError(
            f"the label {text!r} {doubt}. Correct it, or say what each label means, as in "
            "'data.labels={0:HC,1:AD}'."
        )
    return canonical_label(text)


def _plain(text: object) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(str(text).casefold().split()))


def _doubt(text: str) -> str | None:
    key = fold(text)
    if "?" in text:
        return "is marked as uncertain"
    if key in _CLASSES:
        return None
    if key.isdigit() or (len(key) < 2 and key.isascii()) or key in _SIDES:
        return "is a code that does not name a diagnosis"
    parts = {_CLASSES.get(fold(part)) for part in re.split(r"[/,;+&|]| or | and ", text.lower())}
    if len(parts - {None}) > 1:
        return "names more than one diagnosis"
    if len(key) > 5 and (close := get_close_matches(key, _CLASSES, n=1, cutoff=0.88)):
        return f"may be a misspelling of {close[0]!r} ({_CLASSES[close[0]]})"
    return None
