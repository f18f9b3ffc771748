"""The names of electrodes: their usual orders, and what a channel's label says about its site."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from eegad.errors import EegadError

# Channel orders, for files that store no names.
# fmt: off
STANDARD = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3",
            "Pz", "P4", "T6", "O1", "O2")
NIHON_KOHDEN = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T3",
                "T4", "T5", "T6", "Fz", "Cz", "Pz")
APAVA = ("C3", "C4", "F3", "F4", "F7", "F8", "Fp1", "Fp2", "O1", "O2", "P3", "P4", "T3", "T4", "T5",
         "T6")
# fmt: on
NAMED_ORDERS = {"standard": STANDARD, "nihon_kohden": NIHON_KOHDEN}


EARS = ("A1", "A2", "M1", "M2")


_ROWS = "Fp AFp AF AFF F FFT FFC FT FC FTT FCC T C TTP CCP TP CP TPP CPP P PPO PO POO O OI I CB"
_ROW = {row.upper(): row for row in _ROWS.split()}
_SITE = re.compile(r"([A-Z]+?)(Z|(?:10|[1-9])H?)")
_MODERN = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PREFIX = re.compile(r"^(?:EEG|POL|ЭЭГ|ÝÝÃ)[\s_:.-]*(?=\w)|^\d+[\s_:.-]+(?=[A-Z])")
_NOT_EEG = re.compile(
    r"E[OCKM]G|RESP|PHOT|STATUS|TRIG|EVENT|MARK|ANNOT|STI\b|S[PA]O2|PULSE|PLET|TEMP|GSR"
    r"|^(EXG|ERG|AUX|ACC|GYRO|DC|POL )|^[LR]OC\b",
    re.IGNORECASE,
)
_AXIS = re.compile(r"[XYZ]\d*", re.IGNORECASE)  # a spare input or a sensor, or a cap's midline
_NUMBERED = re.compile(r"([A-Z])(\d+)")
# Cyrillic and Greek capitals that look Latin, and the Cyrillic ones of cp1251 read as Latin-1.
_LOOKALIKES = str.maketrans("АСМОРТΑΜΟΡΤΖÀÑÌÎÐÒ", "ACMOPTAMOPTZACMOPT")
_SPLIT = re.compile(r"^(FP|AF|FC|FT|CP|TP|PO|[FTCPO])[\s_.-](Z|10|[1-9])(?![A-Z0-9])")
_TEN_TWENTY = r"(?:FP|[FTCPO])[Z1-9]"
_JOINED = re.compile(rf"^({_TEN_TWENTY})({_TEN_TWENTY}|[AM][12]|A1A2|REF|AVG?|AVR|LE|G2)\b")
_SLIPS = {"01": "O1", "02": "O2", "0Z": "Oz", "FPL": "Fp1", "FPI": "Fp1", "OL": "O1"}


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
    text = _PREFIX.sub("", unicodedata.normalize("NFKC", label).strip().upper())
    text = _JOINED.sub(r"\1-\2", _SPLIT.sub(r"\1\2", text.translate(_LOOKALIKES)))
    words = [word for word in re.findall(r"[^\s.:_/()\[\]'\"–—−\0-]+", text) if word != "EEG"]
    first, second, *_ = (*words, "", "")
    return first, second


def respelt(labels: Sequence[str]) -> list[str]:
    """The labels with slips such as `01` for O1 corrected, where most of the others name sites and
    none names that one. Among numbered channels, `01` stays a number."""
    words = [re.split(r"([^\W_]+)", label) for label in labels]
    present = {word.upper() for label in words for word in label}
    named = sum(bool(canonical(parts(label)[0])) for label in labels)
    if "03" in present or named < min(8, len(labels) / 2):
        return list(labels)
    slips = {slip: site for slip, site in _SLIPS.items() if site.upper() not in present}
    return ["".join(slips.get(word.upper(), word) for word in label) for label in words]


def is_eeg(label: str, placed: bool = False) -> bool:
    """False where the label itself says that this is something else. One such as `Z13` is an
    electrode only if it is `placed`, which means that its position is known."""
    named = bool(canonical(parts(label)[0])) and "EOG" not in label.upper()
    return named or not (_NOT_EEG.search(label) or (_AXIS.fullmatch(label) and not placed))


def derivations(labels: Sequence[str]) -> dict[int, tuple[str, str]]:
    """Both electrodes of each label that names two, by position."""
    pairs = enumerate((canonical(a), canonical(b)) for a, b in map(parts, labels))
    return {index: (a, b) for index, (a, b) in pairs if a and b and identity(a) != identity(b)}


def sites(labels: Sequence[str]) -> dict[int, str]:
    """The site of each label that has one, by position. Of two labels for one site the first
    counts. Bipolar derivations have none, but `F3-Cz` is F3 if every derivation is against Cz."""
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
    return len(derivations(labels)) > 2 * len(sites(labels))


def is_cap(labels: Sequence[str]) -> bool:
    """Whether these are a cap's own labels, among which `C3` and `A1` are not the 10-20 sites."""
    named, banks = sites(labels).values(), _banks(labels)
    letters = {*"ABCDEFGH", *banks}
    certain = sum(not (_NUMBERED.fullmatch(site) and site[0] in letters) for site in named)
    others = len(labels) - len(named)
    if banks and certain < 3:
        return True
    return others > len(named) and (certain == 0 or (certain < 3 and others >= 16))


def needs_solving(labels: Sequence[str]) -> bool:
    """Whether these are chains, or sites against either ear with a channel that links the ears."""
    if is_bipolar(labels):
        return True
    pairs = derivations(labels)
    ears = references(labels)
    linked = any(set(pair) == ears for pair in pairs.values())
    return len(ears) == 2 and linked and set(sites(labels)) <= set(pairs)


def references(labels: Sequence[str]) -> set[str]:
    """The electrodes that the labels of scalp sites name as their reference."""
    pairs = derivations(labels)
    return {pairs[index][1] for index in sites(labels) if index in pairs}


def _banks(labels: Sequence[str]) -> set[str]:
    """The letters of connectors that are numbered through, as in A1-A16 and B1-B16. There are none
    unless some of these labels cannot be 10-20 sites."""
    numbers: dict[str, set[int]] = {}
    for label in labels:
        if found := _NUMBERED.fullmatch(parts(label)[0]):
            numbers.setdefault(found[1], set()).add(int(found[2]))
    banks = {k for k, used in numbers.items() if len(used) >= max(4, 0.75 * max(used))}
    impossible = any(not canonical(f"{k}{n}") for k in banks for n in numbers[k])
    return banks if impossible and len(banks) > 1 else set()


def channel_order(option: Any, n_channels: int) -> tuple[str, ...]:
    """The names that `data.channel_order` stands for."""
    names = (
        tuple(map(str, option)) if isinstance(option, list) else NAMED_ORDERS.get(str(option), ())
    )
    if len(names) != n_channels or len(set(names)) != n_channels:
        raise EegadError(
            f"data.channel_order={option} does not name the files' {n_channels} channels. Give a "
            "list such as [Fz,Cz,Pz], or for 19 channels `standard` or `nihon_kohden`."
        )
    return names
