"""The header of an EDF or BDF file.

Only what the samples need is parsed. The patient, the recording's identification and its date are
never read, so they can neither cost a file nor reach any output.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from eegad.datasets.io.checks import require_bytes
from eegad.datasets.limits import MAX_CHANNELS, check_size
from eegad.errors import EegadError

# The widths of the fields that every signal has, in the order of the header.
_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
}


@dataclass(frozen=True)
class Signal:
    """A value in `unit` is `gain * digital + offset`. A record holds `samples` of this signal,
    after `position` samples of others."""

    label: str
    unit: str
    gain: float
    offset: float
    samples: int
    position: int

    @property
    def holds_marks(self) -> bool:
        return self.label.lower().replace("_", " ").endswith("df annotations")


@dataclass(frozen=True)
class Header:
    """Records of `seconds` each begin at byte `start`, with `width` bytes to a sample. `claimed` is
    the header's count of records, and `present` the number of whole ones in the file."""

    path: Path
    signals: list[Signal]
    seconds: float
    start: int
    width: int
    claimed: int
    present: int
    discontinuous: bool

    @property
    def record_bytes(self) -> int:
        return self.width * sum(signal.samples for signal in self.signals)


def read_header(path: Path) -> Header:
    require_bytes(path, 256)
    invalid = EegadError(f"{path} has no valid EDF or BDF header. Export it again.")
    with path.open("rb") as stream:
        fixed = stream.read(256)
        records, seconds, count = map(_number, (fixed[236:244], fixed[244:252], fixed[252:256]))
        if math.isnan(seconds) or math.isnan(count):
            raise invalid
        if not 1 <= (n := int(count)) <= MAX_CHANNELS:
            check_size(path, n, 1, 1)
        require_bytes(path, 256 * (n + 1))
        fields = {name: [stream.read(width) for _ in range(n)] for name, width in _WIDTHS.items()}
    counts = [_number(field) for field in fields["samples"]]
    if not all(count >= 0 for count in counts):
        raise invalid
    samples = list(map(int, counts))
    signals = [
        _signal({name: column[i] for name, column in fields.items()}, samples[i], position)
        for i, position in enumerate(accumulate(samples[:-1], initial=0))
        if samples[i]
    ]
    if all(signal.holds_marks for signal in signals) or seconds <= 0:
        raise EegadError(f"{path} holds no signals, or its header is damaged. Export it again.")
    start, width = 256 * (n + 1), 3 if fixed[0] == 0xFF else 2
    present = (path.stat().st_size - start) // (width * sum(samples))
    claimed = int(records) if records > 0 else present  # -1: the recorder never closed the file
    paused = fixed[192:197].upper() in (b"EDF+D", b"BDF+D")
    return Header(path, signals, seconds, start, width, claimed, present, paused)


def _signal(fields: dict[str, bytes], samples: int, position: int) -> Signal:
    """A range that is no number makes the signal NaN, which costs that channel alone."""
    low, high, least, most = (
        _number(fields[name])
        for name in ("physical_min", "physical_max", "digital_min", "digital_max")
    )
    gain = ((high - low) or 1) / ((most - least) or 1)
    label, unit = text_of(fields["label"]), text_of(fields["unit"])
    return Signal(label, unit, gain, low - least * gain, samples, position)


def text_of(field: bytes) -> str:
    """Latin-1 keeps every byte of a local code page, so that others can be tried later."""
    content = field.strip(b" \0").split(b"\0")[0].strip()
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _number(field: bytes) -> float:
    """NaN for a field that holds no finite number."""
    try:
        value = float(text_of(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
