"""The refusals that all formats share.

MNE trusts the counts in a header, and reads a truncated file as a shorter recording.
"""

from importlib import import_module
from pathlib import Path

from eegad.errors import EegadError


def require_file(path: Path, needed_by: Path | None = None) -> None:
    """Refuse a file that is missing, empty, or a link to content that was never fetched."""
    what = f"{path}, which holds the samples of {needed_by.name}," if needed_by else str(path)
    if path.is_symlink() and not path.exists():
        raise EegadError(
            f"{what} is a link to content that is not there. In a git or DataLad clone, "
            "fetch it with `datalad get` or `git annex get`."
        )
    if not path.exists():
        fix = f"Put it beside {needed_by.name}." if needed_by else "Check the path."
        raise EegadError(f"{what} is missing. {fix}")
    if path.is_file() and not path.stat().st_size:
        raise EegadError(f"{what} is empty. Copy or download it again.")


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
