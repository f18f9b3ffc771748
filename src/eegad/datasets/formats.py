"""Recordings in any format that MNE reads. MNE is imported only when a signal is needed."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import headers
from eegad.datasets.limits import check_size
from eegad.datasets.records import Done, Recording
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne import BaseEpochs
    from mne.io import BaseRaw

SUFFIXES = (
    *(".edf", ".bdf", ".set", ".vhdr", ".fif", ".fif.gz", ".eeg"),
    *(".gdf", ".cnt", ".mff", ".cdt", ".nxe", ".nedf", ".lay"),
)
_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "nV": 1e-9}
_HEADER_OF = {".fdt": ".set", ".vmrk": ".vhdr", ".eeg": ".vhdr"}
_NIHON_KOHDEN = (b"EEG-", b"QI-4", b"DAE-")


def is_recording(path: Path | str) -> bool:
    """Whether this is the file to open for a recording, and not one of its companions."""
    path = Path(path)
    name = path.name.lower()
    if name.startswith(".") or not name.endswith(SUFFIXES):
        return False
    if name.endswith(".eeg"):
        return _is_nihon_kohden(path)
    if part := re.fullmatch(r"(.+(?:raw|eeg|epo))-\d+(\.fif)", path.name):
        return not path.with_name(part[1] + part[2]).exists()
    return name.endswith(".mff") or not path.is_dir()


def source_files(path: Path | str) -> tuple[Path, ...]:
    """`path` and the files beside it that hold its samples, markers or channel names."""
    path = Path(path)
    suffix = path.suffix.lower()
    others: list[Path] = []
    if suffix == ".vhdr":
        with suppress(OSError):
            fields = headers.brainvision_fields(path)
            others = [path.parent / fields[k] for k in ("datafile", "markerfile") if fields.get(k)]
    elif suffix == ".set":
        others = [path.with_suffix(".fdt")]
    elif suffix == ".eeg":
        others = [path.with_suffix(end) for end in (".21E", ".PNT", ".LOG")]
    elif path.is_dir():
        others = sorted(path.iterdir())
    return (path, *(other for other in others if other.is_symlink() or other.exists()))


def file_recording(
    path: Path | str, name: str | None = None, done: Done = Recording.done
) -> Recording:
    path = Path(path).absolute()
    return Recording(name or path.name, source_files(path), partial(read_recording, path), done)


def read_recording(path: Path | str, **options: Any) -> "BaseRaw":
    """Open a recording, leaving its samples on disk where the format allows.

    Epochs are joined, with an `EDGE` annotation between them. `options` go to MNE's reader.
    """
    import mne

    path = Path(path)
    headers.require_file(path)
    with reading(path), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with mne.use_log_level("WARNING"), _without_mne_log():
            raw = _open(path, options)
        if any("Invalid tag" in str(warning.message) for warning in caught):
            raise headers.truncated(path, "it ends in the middle of a block")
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
    import mne

    require_choice("unit", unit, _VOLTS)
    trials = [np.asarray(t) for t in ([signal] if np.ndim(signal[0]) == 1 else signal)]
    if shape := next((t.shape for t in trials if t.shape[:-1] != (len(channel_names),)), None):
        raise EegadError(
            f"The signal has shape {shape}, and {len(channel_names)} channels are named. "
            "Give one name per channel."
        )
    ends = np.cumsum([trial.shape[1] for trial in trials])
    check_size("The signal", len(channel_names), int(ends[-1]), sfreq)
    volts = np.concatenate(trials, axis=1, dtype=np.float64)
    volts *= _VOLTS[unit]
    info = mne.create_info(list(channel_names), float(sfreq), "eeg", verbose="ERROR")
    raw = mne.io.RawArray(volts, info, verbose="ERROR")
    return raw.set_annotations(mne.Annotations(ends[:-1] / sfreq, 0.0, "EDGE"), verbose="ERROR")


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Name `source` in whatever a parser raises: on a damaged file they fail in every way."""
    try:
        yield
    except (EegadError, MemoryError, ImportError):
        raise
    except PermissionError:
        raise EegadError(f"{source} may not be read. Check its permissions.") from None
    except Exception as error:
        detail = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise EegadError(
            f"{source} cannot be read ({detail}). It may be truncated or damaged: "
            "copy or export it again."
        ) from error


@contextmanager
def _without_mne_log() -> Iterator[None]:
    """MNE raises warnings only at a level at which it may also print them."""
    from mne.utils import catch_logging

    with catch_logging():
        yield


def _open(path: Path, options: dict[str, Any]) -> "BaseRaw":
    import mne

    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        return _open_edf(path, options)
    if suffix == ".set":
        if headers.check_eeglab(path) > 1:
            return _join(mne.read_epochs_eeglab(path, **options))
        return mne.io.read_raw_eeglab(path, **options)
    if suffix == ".vhdr":
        headers.check_brainvision(path)
    elif suffix == ".eeg" and _is_nihon_kohden(path):
        return mne.io.read_raw_nihon(path, **options)
    elif suffix in _HEADER_OF:
        header = path.with_suffix(_HEADER_OF[suffix])
        raise EegadError(f"{path} is only part of a recording. Give its header, {header.name}.")
    elif re.search(r"[-_]epo\.fif(\.gz)?$", path.name):
        return _join(mne.read_epochs(path, **options))
    elif not path.name.lower().endswith(SUFFIXES):
        raise EegadError(
            f"{path} is not in a known EEG format. Give a file that ends in {', '.join(SUFFIXES)}."
        )
    return mne.io.read_raw(path, **options)


def _open_edf(path: Path, options: dict[str, Any]) -> "BaseRaw":
    import mne

    header = headers.check_edf(path)
    read = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    # Clinical systems write annotations in local code pages; Latin-1 decodes any of them.
    raw = read(path, **{"exclude": header.faster, "encoding": "latin1"} | options)
    for gap in header.gaps:
        raw.annotations.append(gap, 0.0, "EDGE")
    return raw


def _join(epochs: "BaseEpochs") -> "BaseRaw":
    raw = from_array(epochs.get_data(copy=False), epochs.ch_names, epochs.info["sfreq"], "V")
    types = dict(zip(epochs.ch_names, epochs.get_channel_types(), strict=True))
    raw.set_channel_types(types, on_unit_change="ignore")
    raw.info["bads"] = epochs.info["bads"]
    return raw.set_montage(epochs.get_montage(), on_missing="ignore")


def _is_nihon_kohden(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(4) in _NIHON_KOHDEN
    return False
