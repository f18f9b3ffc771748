"""What the authors' processed files do not say: the meaning of label codes, and channel order."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegad.datasets import orders
from eegad.datasets.labels import OTHER, canonical_label, fold
from eegad.errors import EegadError, require_choice

# Classes by code, from 0. Where there are two lists, the first is that of the (windows, time,
# channels) files, and the second that of the (time, channels) files and of X.dat.
_AD = [("HC", "AD")]
_AD_AND_MCI = [("HC", "MCI", "AD"), ("HC", "AD", "MCI")]
_CODES: dict[str, list[Any]] = {
    "ADFTD": [("HC", "FTD", "AD"), ("HC", "AD", "FTD")],
    "CNBPM": _AD_AND_MCI,
    "ADAUDITORY": _AD_AND_MCI,
    "BRAINLAT": [("HC", "AD", "FTD", "PD", "MS")],
    "PADIC": [("HC", "AD", "MCI", "DEP", "SCZ")],
    "CAUEEG": [("HC", "DEM", "MCI", OTHER)],
    **dict.fromkeys(("ADFSU", "ADSZ", "APAVA", "COGNISION"), _AD),
    **{name: [("HC", "PD")] for name in ("REEGPD", "PDRS")},
    **{name: [("HC",)] for name in ("PEARL", "REEGBACA", "BACARS", "REEGSRM", "SRMRS")},
    **{name: [] for name in ("DEPRESSION", "TDBRAIN", "TUEP")},
}
_COGNISION = ("F3", "Fz", "F4", "Cz", "P3", "Pz", "P4")


def identify(option: str | None, root: Path) -> str | None:
    """Which of the authors' sets this is, from `data.dataset` or a folder name like `CNBPM-19`."""
    name = fold(option or root.name).upper()
    known = next((key for key in _CODES if name.startswith(key)), None)
    if option and known is None:
        require_choice("data.dataset", option, [*_CODES, None])
    return known


def classes(
    cfg: Mapping[str, Any],
    known: str | None,
    codes: Mapping[int, int],
    newer: bool,
    notes: list[str],
) -> dict[int, str]:
    """The class of each label code. `codes` gives each subject ID's code."""
    present = sorted(set(codes.values()))
    if cfg["label"]:
        return dict.fromkeys(present, canonical_label(cfg["label"]))
    versions = _CODES.get(known or "", [])
    if cfg["labels"]:
        names = {str(code): canonical_label(name) for code, name in cfg["labels"].items()}
    elif len(fitting := [v for v in versions if _fits(known, v, codes)]) == 1:
        names = {str(code): name for code, name in enumerate(fitting[0])}
        notes.append(f"Recognised the authors' {known}: its label codes are {_option(fitting[0])}.")
    elif len(fitting) > 1:
        raise EegadError(
            f"The label codes of {known} differ between the authors' releases, and the files do "
            f"not say which applies. Releases in this layout used '{_option(versions[newer])}', "
            f"the others '{_option(versions[not newer])}'. Check, and pass one of the two."
        )
    else:
        names = {}
    names = {"-1": OTHER} | names
    if unknown := [code for code in present if str(code) not in names]:
        raise EegadError(
            f"The files do not say what the label codes {unknown} mean. Name them, as in "
            f"'{_option(('HC', 'AD'))}'; for pretraining, data.label={OTHER} is enough."
        )
    return {code: names[str(code)] for code in present}


def _option(names: tuple[str, ...]) -> str:
    return f"data.labels={{{','.join(f'{code}:{name}' for code, name in enumerate(names))}}}"


def _fits(known: str | None, names: tuple[str, ...], codes: Mapping[int, int]) -> bool:
    """Whether the subjects agree with this version of the codes, where that can be told."""
    if max(codes.values(), default=0) >= len(names):
        return False
    labels = {number: names[code] for number, code in codes.items() if code >= 0}
    if known == "ADFTD":
        return all(
            label == ("AD" if number <= 36 else "HC" if number <= 65 else "FTD")
            for number, label in labels.items()
        )
    return known != "ADAUDITORY" or Counter(labels.values())["MCI"] <= 6  # it has 6 MCI and 17 AD


def channels(
    cfg: Mapping[str, Any], known: str | None, n_channels: int, notes: list[str]
) -> tuple[str, ...]:
    if cfg["channel_order"] is not None:
        return orders.channel_order(cfg["channel_order"], n_channels)
    special = {
        ("ADFTD", 19): orders.NIHON_KOHDEN,
        ("APAVA", 16): orders.APAVA,
        ("COGNISION", 7): _COGNISION,
    }
    names = special.get((known or "", n_channels), orders.STANDARD)
    if known is None or len(names) != n_channels:
        raise EegadError(
            f"The files do not name their {n_channels} channels. Set data.channel_order to a list "
            "such as [Fz,Cz,Pz], or for 19 channels to `standard` or `nihon_kohden`. If this is "
            "one of the authors' sets in a renamed folder, name it, as in data.dataset=ADFTD."
        )
    notes.append(
        f"The files store no channel names; for {known} they are taken to be {' '.join(names)} "
        "(data.channel_order)."
    )
    return names


def person(known: str | None, number: int) -> str | None:
    """Who an ID is, where the numbering shows it."""
    if known == "ADFTD":
        return f"adftd/sub-{number:03d}"
    if known == "ADSZ":  # patients: 12 with eyes closed, then the same with eyes open; then pairs
        return f"AD-{(number - 1) % 12 + 1}" if number <= 24 else f"HC-{(number - 23) // 2}"
    return None
