"""Checking what a file's header claims: its size, that the file is whole, and its unit.

MNE trusts the counts in a header, and reads a truncated file as a shorter recording, so readers
check a header before they allocate. Nothing here imports MNE or NumPy.
"""

import filecmp
import os
import re
import unicodedata
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from eegad.errors import EegadError

# The largest recordings that eegad accepts.
MAX_CHANNELS = 1024
MIN_SFREQ, MAX_SFREQ = 16.0, 50_000.0
MAX_HOURS = 96.0
MAX_VALUES = 2**33  # channels x samples: 24 hours of 96 channels at 1 kHz

# The volts in a unit, by a pattern for its prefix. The last spellings of micro are µ in Shift JIS,
# GBK, cp949, Big5, cp1253, cp437 and UTF-8, each read as Latin-1, and what is left of it in ASCII.
_PREFIXES = {
    r"u|μ|mi[ck]ro|mc|mk|мк|микро|ìê|ì(?=v)|\x83ê|¦ì|¥ì|£g|æ|â?μ|î¼|\?+|\ufffd+|ï¿½": 1e-6,
    r"m|milli|м|милли|ì": 1e-3,
    r"n|nano|н": 1e-9,
    r"": 1.0,
}
_VOLT = r"(?:v|volts?|в|вольт|â)"

# How the small file starts that git-annex or Git LFS leaves in place of content.
_POINTERS = (b"/annex/objects/", b"version https://git-lfs")
_ANNEX_LINK = re.compile(rb"(?:\.\./)*\.git/annex/objects/")  # where links became plain files


def check_size(source: object, n_channels: int, n_times: int, sfreq: float) -> None:
    """Refuse a recording that is empty or beyond the limits. `source` names it in the message."""
    if not 1 <= n_channels <= MAX_CHANNELS:
        claim = f"{n_channels:,} channels, and eegad reads 1 to {MAX_CHANNELS:,}"
    elif not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        claim = f"a rate of {sfreq:g} Hz, and eegad reads {MIN_SFREQ:g} to {MAX_SFREQ:,.0f} Hz"
    elif n_times < 1:
        raise EegadError(f"{source} holds no samples. Copy or export it again.")
    elif n_times / sfreq > MAX_HOURS * 3600:
        claim = f"{n_times / sfreq / 3600:,.0f} hours, and eegad reads up to {MAX_HOURS:g}"
    elif int(n_channels) * int(n_times) > MAX_VALUES:
        claim = f"{int(n_channels) * int(n_times):,} values, and eegad reads up to {MAX_VALUES:,}"
    else:
        return
    raise EegadError(
        f"{source} claims {claim}. If its header is damaged, export it again; "
        "otherwise export a part of it."
    )


def require_file(path: Path, needed_by: Path | None = None) -> None:
    """Refuse a file that is missing, empty, or a link to content that was never fetched."""
    what = f"{path}, which holds the samples of {needed_by.name}," if needed_by else str(path)
    require_fetched(path, what)
    if not path.exists():
        fix = f"Put it beside {needed_by.name}." if needed_by else "Check the path."
        raise EegadError(f"{what} is missing. {fix}")
    if path.is_file() and not path.stat().st_size:
        raise EegadError(f"{what} is empty. Copy or download it again.")


def is_unfetched(path: Path) -> bool:
    """Whether a clone has only a link or a pointer here."""
    try:
        start = first_bytes(path, 256) if path.is_file() else b""
    except OSError:
        return False
    dangling = path.is_symlink() and not path.exists()
    return dangling or start.startswith(_POINTERS) or bool(_ANNEX_LINK.match(start))


def require_fetched(path: Path, what: str | None = None) -> None:
    if is_unfetched(path):
        raise EegadError(
            f"{what or path} is a link to content that is not there. In a git or DataLad clone, "
            "fetch it with `datalad get`, `git annex get` or `git lfs pull`."
        )


def require_own(header: Path, named: Path, own: Iterable[Path], fix: str) -> None:
    """Refuse a header that names another recording's file while one of its `own` lies beside it,
    as happens when files are renumbered. A copy of the same content does no harm."""
    if named.with_suffix("") == header.with_suffix("") or not os.path.lexists(named):
        return
    for path in filter(os.path.lexists, own):
        whole = path.is_file() and named.is_file()
        if path != named and not (whole and filecmp.cmp(path, named, shallow=False)):
            raise EegadError(
                f"{header} names {named.name}, though {path.name} lies beside it. The files seem "
                f"to have been renamed, so {named.name} may be another person's. {fix}"
            )


def require_bytes(path: Path, expected: int) -> None:
    if (size := path.stat().st_size) < expected:
        raise truncated(path, f"it has {size:,} bytes and its header needs {expected:,}")


def require_library(path: Path, kind: str, module: str, extra: str | None = None) -> None:
    try:
        import_module(module)
    except ImportError:
        wanted = f"'eegad[{extra}]'" if extra else module
        raise EegadError(
            f"{path} is {kind}, and reading it needs the library {module}: pip install {wanted}."
        ) from None


def truncated(path: Path, evidence: str) -> EegadError:
    return EegadError(f"{path} is truncated: {evidence}. Copy or download it again.")


def accept_truncation(path: Path, evidence: str, allowed: bool) -> str:
    """The warning for a file whose start can still be read, if that is `allowed`."""
    if not allowed:
        raise EegadError(
            f"{path} is truncated: {evidence}. Copy or download it again, or read the part that is "
            "there with data.allow_truncated=true."
        )
    return f"The file is truncated, and was read as far as it goes: {evidence}."


def unknown_format(path: Path, detail: str = "") -> EegadError:
    return EegadError(
        f"{path} is in an unknown format, which eegad cannot read{f': {detail}' * bool(detail)}. "
        "Export it as EDF from the program that recorded it."
    )


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


def volts_of(unit: str) -> float | None:
    """How many volts one of `unit` is: 1e-6 for `uV`, `UV` or `microvolts`. None if it is none."""
    for text in (unit, unicodedata.normalize("NFKC", unit)):
        text = re.sub(r"[ \t\0.\[\]()_-]", "", text).casefold()
        for prefix, volts in _PREFIXES.items():
            if re.fullmatch(f"(?:{prefix}){_VOLT}", text):
                return volts
    return None
