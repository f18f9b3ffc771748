"""What the quality report shows of one recording, small enough to keep in the store."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from eegad.errors import EegadError
from eegad.storage.files import require_format

FORMAT = 1


@dataclass(frozen=True)
class Preview:
    """It holds no text from the file but the channels' names.

    `before` and `after` are `(channels, samples)` in µV at `sfreq`, from second `start` on.
    `before` is aligned, but has the file's own reference and band. The spectra are in dB re
    1 µV²/Hz, with the rows Hz, lowest tenth, median and highest tenth of the channels. `account`
    and `states` name the stretches between their edges, and `breaks` are where the signal is
    discontinuous, all in seconds. Each removed component has a kind, its probability, its share of
    the variance and a 32 x 32 map with the nose at the top.
    """

    channels: np.ndarray
    sfreq: np.ndarray
    start: np.ndarray
    before: np.ndarray
    after: np.ndarray
    spectrum_before: np.ndarray
    spectrum_after: np.ndarray
    account: np.ndarray
    account_edges: np.ndarray
    states: np.ndarray
    state_edges: np.ndarray
    breaks: np.ndarray
    kinds: np.ndarray
    probabilities: np.ndarray
    shares: np.ndarray
    maps: np.ndarray

    def to_bytes(self, recording: str, quality: Mapping[str, Any]) -> bytes:
        """With the recording's name and its own row of the quality table."""
        buffer = io.BytesIO()
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        about = np.frombuffer(json.dumps([recording, quality]).encode(), np.uint8)
        np.savez(buffer, format=FORMAT, about=about, **arrays)
        return buffer.getvalue()


def file_name(index: int) -> str:
    return f"preview-{index:04d}.npz"


def preview_files(folder: Path) -> list[Path]:
    """One for each recording of a store entry. Entries of the first release have none."""
    return sorted(folder.glob("preview-*.npz"))


def read_preview(path: Path) -> tuple[str, dict[str, Any], Preview]:
    """The recording's name, its quality row and its preview."""
    try:
        with np.load(path, allow_pickle=False) as arrays:
            require_format(path, int(arrays["format"]), FORMAT)
            name, quality = json.loads(arrays["about"].tobytes())
            return name, quality, Preview(**{f.name: arrays[f.name] for f in fields(Preview)})
    except EegadError:
        raise
    except (ValueError, KeyError, EOFError, BadZipFile):
        raise EegadError(f"{path} is damaged. Delete its folder, and it is built again.") from None
