"""Opening a recording in any format. MNE is imported only when a signal is needed."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import suffixes
from eegad.datasets.io import checks
from eegad.datasets.io.brainvision import read_brainvision
from eegad.datasets.io.facts import in_microvolts
from eegad.datasets.limits import check_size
from eegad.datasets.records import Done, Recording
from eegad.datasets.suffixes import SUFFIXES, is_recording, source_files
from eegad.errors import EegadError

if TYPE_CHECKING:
    from mne.io import BaseRaw

__all__ = [
    "SUFFIXES",
    "file_recording",
    "from_array",
    "is_recording",
    "read_recording",
    "reading",
    "refusal",
    "source_files",
]


def file_recording(
    path: Path | str,
    name: str | None = None,
    done: Done = Recording.done,
    allow_truncated: bool = False,
    state: str | None = None,
) -> Recording:
    path = Path(path).absolute()
    options = {"allow_truncated": True} if allow_truncated else {}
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
    with reading(path), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # MNE raises warnings only at a level at which it may also print them.
        with mne.use_log_level("WARNING"), catch_logging():
            raw = _open(path, allow_truncated, options)
        if any("Invalid tag" in str(warning.message) for warning in caught):
            raise checks.truncated(path, "it ends in the middle of a block")
        check_size(path, len(raw.ch_names), raw.n_times, raw.info["sfreq"])
        raw.get_data(start=raw.n_times - 1, verbose="ERROR")
    return raw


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


def refusal(path: Path) -> EegadError:
    """Why a file that is not `is_readable` cannot be opened."""
    suffix = path.suffix.lower()
    if header := suffixes.header_of(path):
        return EegadError(f"{path} is only part of a recording. Give its header, {header.name}.")
    if maker := suffixes.UNREADABLE.get(suffix):
        other = ", or BrainVision samples without their header" * (suffix == ".eeg")
        return checks.unknown_format(path, f"it may be a {maker} file{other}")
    if suffix in suffixes.HEADERS and suffix != ".dat":
        header = path.with_suffix(suffixes.HEADERS[suffix][0])
        return EegadError(f"{path} is only part of a recording. Put {header.name} beside it.")
    if suffix == ".dat":
        return checks.unknown_format(path, "a Curry recording would have a .dap file beside it")
    return checks.unknown_format(path, f"it reads files that end in {', '.join(SUFFIXES)}")


def _open(path: Path, allow_truncated: bool, options: dict[str, Any]) -> "BaseRaw":
    import mne

    from eegad.datasets.io import ant, curry, edf, eeglab, egi, micromed, neuroscan, raws, xdf

    if not suffixes.is_readable(path):
        raise refusal(path)
    match path.suffix.lower():
        case ".edf" | ".bdf" | ".rec":
            raw = edf.read_edf(path, allow_truncated)
            return mne.io.read_raw(path, **{"encoding": "latin1"} | options) if options else raw
        case ".set":
            return eeglab.read_eeglab(path, allow_truncated, **options)
        case ".vhdr" | ".ahdr":
            return read_brainvision(path, allow_truncated, **options)
        case ".eeg":
            return in_microvolts(mne.io.read_raw_nihon(path, **options))
        case ".cnt" if ant.is_ant(path):
            return ant.read_ant(path)
        case ".cnt":
            return neuroscan.read_neuroscan(path, **options)
        case ".mff":
            return egi.read_mff(path, **options)
        case ".raw":
            return egi.read_simple_binary(path, **options)
        case ".cdt" | ".dat":
            return curry.read_curry(path, **options)
        case ".xdf":
            return xdf.read_xdf(path, allow_truncated)
        case ".trc":
            return micromed.read_micromed(path)
    if re.search(r"[-_]epo\.fif(\.gz)?$", path.name):
        return raws.joined(mne.read_epochs(path, **options))
    raw = mne.io.read_raw(path, **options)
    return raw if path.name.lower().endswith((".fif", ".fif.gz")) else in_microvolts(raw)
