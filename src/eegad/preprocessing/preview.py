"""What the quality report shows of one recording, small enough to keep in the store."""

import io
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from eegad.files import require_format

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

    def to_bytes(self, recording: str) -> bytes:
        buffer = io.BytesIO()
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        np.savez(buffer, format=FORMAT, recording=recording, **arrays)
        return buffer.getvalue()


def file_name(index: int) -> str:
    return f"preview-{index:04d}.npz"


def read_previews(folder: Path) -> list[tuple[str, Preview]]:
    """Each recording of a store entry, by name. Entries of the first release have none."""
    found = []
    for path in sorted(folder.glob("preview-*.npz")):
        with np.load(path, allow_pickle=False) as arrays:
            require_format(path, int(arrays["format"]), FORMAT)
            preview = Preview(**{field.name: arrays[field.name] for field in fields(Preview)})
            found.append((str(arrays["recording"]), preview))
    return found
