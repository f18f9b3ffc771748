"""The annotations of EDF+ and BDF+, moved from clock time to the time of the samples."""

import re
from collections.abc import Iterator, Sequence

import mne
import numpy as np

from eegad.datasets.io.edf_header import Header, text_of

_STAMP = re.compile(rb"\0*([+-]\d+(?:[.,]\d*)?)(?:\x15(\d+(?:[.,]\d*)?))?")

_Mark = tuple[float, float, str]  # onset and duration in seconds, and text


def read_marks(header: Header, names: Sequence[str], sfreq: float) -> mne.Annotations:
    """The file's annotations, and an `EDGE` wherever the recording was paused."""
    clock, marks = _read_records(header)
    ticks = header.seconds * np.arange(len(clock))
    steps = np.nan_to_num(np.diff(clock) - header.seconds)
    # A continuous file may round its clock, so there only a whole record counts as a pause.
    least = max(1 / sfreq, 1e-3) if header.discontinuous else 0.99 * max(header.seconds, 1)
    steps[np.abs(steps) <= least] = 0
    starts = np.maximum.accumulate(ticks + np.r_[0, steps.cumsum()])
    origin = next((time - tick for time, tick in zip(clock, ticks, strict=True) if time == time), 0)

    def in_samples(time: float) -> float:
        """A time within a pause becomes the moment of the pause."""
        record = max(int(np.searchsorted(starts, time - origin, "right")) - 1, 0)
        return ticks[record] + float(np.clip(time - origin - starts[record], 0, header.seconds))

    rows: dict[_Mark, tuple[str, ...]] = {(t, 0.0, "EDGE"): () for t in ticks[1:][steps != 0]}
    for time, duration, text in marks:
        if time - origin > starts[-1] + header.seconds:
            continue
        text, _, channel = text.partition("@@")  # how MNE writes a mark for one channel
        onset = in_samples(time)
        key = onset, in_samples(time + duration) - onset, text
        if not channel:
            rows[key] = ()
        elif channel in names and rows.get(key) != ():
            rows[key] = (*rows.get(key, ()), channel)
    onsets, durations, texts = zip(*rows, strict=True) if rows else ((), (), ())
    return mne.Annotations(onsets, durations, texts, ch_names=list(rows.values()))


def _read_records(header: Header) -> tuple[np.ndarray, list[_Mark]]:
    """When each record starts by the clock, NaN where it does not say, and all the marks."""
    clock = np.full(header.present, np.nan)
    marks: list[_Mark] = []
    with header.path.open("rb", buffering=0) as stream:
        for number, signal in enumerate(s for s in header.signals if s.holds_marks):
            first = header.start + header.width * signal.position
            for record in range(header.present):
                stream.seek(first + record * header.record_bytes)
                found = list(_parse(stream.read(header.width * signal.samples)))
                if number == 0 and found and not found[0][2]:
                    clock[record] = found[0][0]
                marks += [mark for mark in found if mark[2]]
    return clock, marks


def _parse(content: bytes) -> Iterator[_Mark]:
    """Nihon Kohden leaves out the zero byte between two lists, and others write decimal commas."""
    times: list[float] = []
    previous = None
    for field in content.rstrip(b"\0").split(b"\x14")[:-1]:
        opens = not previous or field.startswith(b"\0")
        if opens and (stamp := _STAMP.fullmatch(field)):
            times = [float((part or b"0").replace(b",", b".")) for part in stamp.groups()]
        elif times:
            yield times[0], times[1], text_of(field)
        previous = field
