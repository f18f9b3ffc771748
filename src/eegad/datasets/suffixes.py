"""Which files are recordings, and which belong to one."""

import os
import re
from contextlib import suppress
from pathlib import Path

from eegad.datasets.io.brainvision import header_fields
from eegad.datasets.io.checks import first_bytes

SUFFIXES = (
    *(".edf", ".bdf", ".set", ".vhdr", ".ahdr", ".fif", ".fif.gz", ".eeg", ".cnt", ".mff", ".raw"),
    *(".cdt", ".dat", ".xdf", ".trc", ".gdf", ".nxe", ".nedf", ".lay", ".rec"),
)
# The file to open for each kind of companion.
HEADERS = {
    ".fdt": (".set",),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay"),
    ".dap": (".dat",),
    ".rs3": (".dat",),
    ".dpa": ("",),
    ".dpo": ("",),
}
# Clinical formats that no library reads, by who writes them.
UNREADABLE = {
    ".e": "Nicolet",
    ".eeg": "Natus or Nicolet",
    ".erd": "Natus",
    ".ezdata": "Cadwell",
    ".flex": "Cadwell",
    ".eas": "Cadwell",
    ".sig": "Stellate",
    ".slp": "Compumedics",
    ".ebm": "Embla",
    ".vwr": "Micromed",
    ".nspack": "Neurosoft",
}
_NIHON_KOHDEN = (b"EEG-", b"QI-4", b"DAE-")
_BESIDE = {
    ".set": (".fdt",),
    ".eeg": (".21E", ".PNT", ".LOG"),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".cnt": (".evt", ".seg", ".trg"),
    ".lay": (".dat",),
}


def is_recording(path: Path | str) -> bool:
    """Whether this is the file to open for a recording, and not one of its companions."""
    path = Path(path)
    return not path.name.startswith(".") and is_readable(path) and not is_later_part(path)


def is_readable(path: Path) -> bool:
    """Whether its name, and where that is ambiguous its content, is that of a known format."""
    name = path.name.lower()
    if name.endswith(".eeg"):
        return is_nihon_kohden(path)
    if name.endswith(".dat"):
        return curry_parameters(path) is not None
    return name.endswith(".mff") or (name.endswith(SUFFIXES) and not path.is_dir())


def is_later_part(path: Path) -> bool:
    """Whether this continues a FIF file that was split."""
    part = re.fullmatch(r"(.+(?:raw|eeg|epo))-\d+(\.fif)", path.name)
    return part is not None and path.with_name(part[1] + part[2]).exists()


def source_files(path: Path | str) -> tuple[Path, ...]:
    """`path` and the files beside it that hold its samples, markers or channel names."""
    path = Path(path)
    others = [path.with_suffix(end) for end in _BESIDE.get(path.suffix.lower(), ())]
    if path.suffix.lower() in (".vhdr", ".ahdr"):
        with suppress(OSError):
            fields = header_fields(path)
            others = [path.parent / fields[k] for k in ("datafile", "markerfile") if fields.get(k)]
    elif path.is_dir():
        others = sorted(path.iterdir())
    return (path, *(other for other in others if other.is_symlink() or other.exists()))


def header_of(path: Path) -> Path | None:
    """The file beside a companion that opens its recording."""
    headers = (path.with_suffix(end) for end in HEADERS.get(path.suffix.lower(), ()))
    return next((header for header in headers if os.path.lexists(header)), None)


def curry_parameters(path: Path) -> Path | None:
    ends = (".dap",) if path.suffix.lower() == ".dat" else (".cdt.dpa", ".cdt.dpo")
    return next((found for end in ends if (found := path.with_suffix(end)).exists()), None)


def is_nihon_kohden(path: Path) -> bool:
    with suppress(OSError):
        return first_bytes(path, 4) in _NIHON_KOHDEN
    return False
