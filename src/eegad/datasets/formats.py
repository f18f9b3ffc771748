"""Which files are recordings, in which format, and opening them.

MNE and a format's reader are imported only when a signal is needed.
"""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import text_files
from eegad.datasets.io import checks
from eegad.datasets.records import Done, Recording
from eegad.errors import EegadError

if TYPE_CHECKING:
    from mne.io import BaseRaw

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
# The module of `eegad.datasets.io` for the suffix of a readable file.
_FORMATS = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), "edf"),
    **dict.fromkeys((".vhdr", ".ahdr"), "brainvision"),
    **dict.fromkeys((".mff", ".raw"), "egi"),
    **dict.fromkeys((".cdt", ".dat"), "curry"),
    ".set": "eeglab",
    ".eeg": "nihon_kohden",
    ".xdf": "xdf",
    ".trc": "micromed",
}
_NIHON_KOHDEN_STARTS = (b"EEG-", b"QI-4", b"DAE-")
# The files that may lie beside a recording and belong to it.
_COMPANIONS = {
    ".set": (".fdt",),
    ".eeg": (".21E", ".PNT", ".LOG"),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".cnt": (".evt", ".seg", ".trg"),
    ".lay": (".dat",),
}


def file_recording(
    path: Path | str,
    name: str | None = None,
    done: Done = Recording.done,
    allow_truncated: bool = False,
    state: str | None = None,
    **options: Any,
) -> Recording:
    path = Path(path).absolute()
    options |= {"allow_truncated": True} if allow_truncated else {}
    load = partial(read_recording, path, **options)
    return Recording(name or path.name, source_files(path), load, done, state)


def read_recording(path: Path | str, allow_truncated: bool = False, **options: Any) -> "BaseRaw":
    """Open a recording, leaving its samples on disk where the format allows.

    Epochs are joined, with an `EDGE` annotation between them. `allow_truncated` reads a file that
    was cut short as far as it is whole. `options` go to MNE's reader.
    """
    import mne
    from mne.utils import catch_logging

    path = Path(path)
    checks.require_file(path)
    with reading(path), warnings.catch_warnings(record=True):
        for companion in source_files(path)[1:]:
            checks.require_fetched(companion, f"{companion}, which belongs to {path.name},")
        warnings.simplefilter("always")
        # Readers may look at MNE's warnings, which it raises only at a level that also logs them.
        with mne.use_log_level("WARNING"), catch_logging():
            raw = _open(path, allow_truncated, options)
        checks.check_size(path, len(raw.ch_names), raw.n_times, raw.info["sfreq"])
        raw.get_data(start=raw.n_times - 1, verbose="ERROR")
    return raw


def _open(path: Path, allow_truncated: bool, options: dict[str, Any]) -> "BaseRaw":
    if (name := "text" if text_files.is_text(path) else format_of(path)) is None:
        raise refusal(path)
    return import_module(f"eegad.datasets.io.{name}").read(path, allow_truncated, **options)


def from_array(
    signal: np.ndarray | Sequence[np.ndarray],
    channel_names: Sequence[str],
    sfreq: float,
    unit: str = "uV",
) -> "BaseRaw":
    """A Raw from `(channels, samples)`, or from trials of that shape, with `EDGE` between them."""
    from eegad.datasets.io.raws import array_raw

    return array_raw(signal, channel_names, sfreq, unit)


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Name `source` in whatever a parser raises: on a damaged file they fail in every way."""
    try:
        yield
    except (EegadError, MemoryError):
        raise
    except PermissionError:
        raise EegadError(f"{source} may not be read. Check its permissions.") from None
    except Exception as error:
        detail = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        if isinstance(error, ImportError) or "pip install" in str(error):  # the latter is MNE's
            fix = "A library that it needs is missing: install it."
        elif isinstance(error, NotImplementedError):
            fix = "This variant of the format is not supported: export it as EDF."
        else:
            fix = "It may be truncated or damaged: copy or export it again."
        raise EegadError(f"{source} cannot be read ({detail}). {fix}") from error


def format_of(path: Path) -> str | None:
    """The name of the module in `eegad.datasets.io` that reads this file, or None if none does."""
    if not is_readable(path):
        return "text" if text_files.holds_samples(path) else None
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return "fif"
    if path.suffix.lower() == ".cnt":
        return "ant" if _is_ant(path) else "neuroscan"
    return _FORMATS.get(path.suffix.lower(), "other")


def is_recording(path: Path | str) -> bool:
    """Whether this is the file to open for a recording, and not one of its companions."""
    path = Path(path)
    return not path.name.startswith(".") and is_readable(path) and not is_later_part(path)


def is_readable(path: Path) -> bool:
    """Whether its name, and where that is ambiguous its content, is that of a known format."""
    name = path.name.lower()
    if name.endswith(".eeg"):
        return _is_nihon_kohden(path)
    if name.endswith(".dat"):
        return os.path.lexists(path.with_suffix(".dap"))
    return name.endswith(".mff") or (name.endswith(SUFFIXES) and not path.is_dir())


def is_later_part(path: Path) -> bool:
    """Whether this continues a FIF file that was split."""
    if path.suffix != ".fif":
        return False
    from eegad.datasets.io.fif import first_part

    return first_part(path) != path


def source_files(path: Path | str) -> tuple[Path, ...]:
    """`path` and the files beside it that hold its samples, markers or channel names."""
    path = Path(path)
    others = [path.with_suffix(end) for end in _COMPANIONS.get(path.suffix.lower(), ())]
    if path.suffix.lower() in (".vhdr", ".ahdr"):
        from eegad.datasets.io.brainvision import header_fields, named_file

        with suppress(OSError):
            fields = header_fields(path)
            names = filter(None, map(fields.get, ("datafile", "markerfile")))
            others = [named_file(path, name) for name in names]
    elif path.name.endswith("epo.fif"):  # a Raw lists its parts itself, but joined epochs do not
        from eegad.datasets.io.fif import later_parts

        others = later_parts(path)
    elif path.is_dir():
        others = sorted(path.iterdir())
    return (path, *(other for other in others if other.is_symlink() or other.exists()))


def header_of(path: Path) -> Path | None:
    """The file beside a companion that opens its recording."""
    headers = (path.with_suffix(end) for end in HEADERS.get(path.suffix.lower(), ()))
    return next((header for header in headers if os.path.lexists(header)), None)


def refusal(path: Path) -> EegadError:
    """Why a file that is not `is_readable` cannot be opened."""
    suffix = path.suffix.lower()
    if header := header_of(path):
        return EegadError(f"{path} is only part of a recording. Give its header, {header.name}.")
    try:
        checks.require_fetched(path)
    except EegadError as error:
        return error
    if maker := UNREADABLE.get(suffix):
        other = ", or BrainVision samples without their header" * (suffix == ".eeg")
        return checks.unknown_format(path, f"it may be a {maker} file{other}")
    if suffix in HEADERS and suffix != ".dat":
        header = path.with_suffix(HEADERS[suffix][0])
        return EegadError(f"{path} is only part of a recording. Put {header.name} beside it.")
    if suffix == ".dat":
        return checks.unknown_format(path, "a Curry recording would have a .dap file beside it")
    known = ", ".join((*SUFFIXES, *text_files.SUFFIXES))
    return checks.unknown_format(path, f"it reads files that end in {known}")


def _is_ant(path: Path) -> bool:
    head = _start_of(path, 16)
    return head[:4] in (b"RIFF", b"RF64") and b"CNT " in head[8:]


def _is_nihon_kohden(path: Path) -> bool:
    return _start_of(path, 4) in _NIHON_KOHDEN_STARTS


def _start_of(path: Path, count: int) -> bytes:
    """Empty for a file that cannot be opened. The reason is reported when it is read."""
    with suppress(OSError):
        return checks.first_bytes(path, count)
    return b""
