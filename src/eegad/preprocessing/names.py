"""What a channel's label says about its place on the scalp."""

import re
from collections.abc import Sequence

from eegad.datasets.orders import STANDARD as STANDARD

EARS = ("A1", "A2", "M1", "M2")

_ROWS = "Fp AFp AF AFF F FFT FFC FT FC FTT FCC T C TTP CCP TP CP TPP CPP P PPO PO POO O OI I CB"
_ROW = {row.upper(): row for row in _ROWS.split()}
_SITE = re.compile(r"([A-Z]+?)(Z|(?:10|[1-9])H?)")
_MODERN = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PREFIX = re.compile(r"^(?:EEG|POL)[\s_:.-]*(?=\w)|^\d+[\s_:.-]+(?=[A-Z])")
_NOT_EEG = re.compile(
    r"E[OCKM]G|RESP|PHOT|STATUS|TRIG|EVENT|MARK|ANNOT|STI\b|S[PA]O2|PULSE|PLET|TEMP|GSR"
    r"|^(EXG|ERG|AUX|ACC|GYRO|DC|POL )|^[XYZ]\d*$|^[LR]OC\b",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"[A-H]\d+")


def canonical(name: str) -> str | None:
    """The usual spelling of a 10-5 site or an ear, such as `Fp1` for `FP1`, or else None."""
    text = name.strip().upper()
    if text in EARS:
        return text
    found = _SITE.fullmatch(text)
    return _ROW[found[1]] + found[2].lower() if found and found[1] in _ROW else None


def identity(name: str) -> str:
    """Equal for two names of one site."""
    site = canonical(name) or name.strip().upper()
    return _MODERN.get(site, site)


def parts(label: str) -> tuple[str, str]:
    """A label's electrode and reference: (`FP1`, `REF`) for `EEG Fp1-Ref`."""
    words = re.findall(r"[^\s.:_/()'\"–-]+", _PREFIX.sub("", label.strip().upper()))
    words = [word for word in words if word != "EEG"]
    first, second, *_ = (*words, "", "")
    return first, second


def is_eeg(label: str) -> bool:
    """False where the label itself says that this is something else."""
    return (bool(canonical(parts(label)[0])) and "EOG" not in label.upper()) or not _NOT_EEG.search(
        label
    )


def sites(labels: Sequence[str]) -> dict[int, str]:
    """The site of each label that has one, by position. Bipolar derivations have none.

    `F3-Cz` counts as F3 if every derivation is against Cz.
    """
    pairs = [(canonical(a), canonical(b)) for a, b in map(parts, labels)]
    against = {b for a, b in pairs if a and b and b not in EARS}
    plain = sum(bool(a) and b not in against for a, b in pairs)
    shared = len(against) == 1 and plain < sum(b in against for _, b in pairs)
    found: dict[str, tuple[int, str]] = {}
    for index, (site, reference) in enumerate(pairs):
        if site and (shared or reference not in against) and not (site in EARS and reference):
            found.setdefault(identity(site), (index, site))
    return dict(found.values())


def is_bipolar(labels: Sequence[str]) -> bool:
    derivations = sum(all(map(canonical, parts(label))) for label in labels)
    return derivations > 2 * len(sites(labels))


def is_cap(labels: Sequence[str]) -> bool:
    """Whether these are a cap's own labels, among which `C3` and `A1` are not the 10-20 sites."""
    named = sites(labels).values()
    certain = sum(not _NUMBERED.fullmatch(site) for site in named)
    others = len(labels) - len(named)
    return others > len(named) and (certain == 0 or (certain < 3 and others >= 16))
