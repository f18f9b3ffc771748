"""The patient's state at each sample, from a recording's marks, and which stretches are kept."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from eegad.datasets.marks import (
    CALIBRATION,
    CLOSED,
    HYPERVENTILATION,
    INTERRUPTIONS,
    OPEN,
    SLEEP,
    Meaning,
    is_code,
    meanings,
)
from eegad.errors import EegadError
from eegad.preprocessing.settings import Preprocessing
from eegad.preprocessing.timeline import Span, Stretch, flatten_layers, marked_spans

if TYPE_CHECKING:
    from mne.io import BaseRaw

UNMARKED = "unmarked"
KEPT, FLAT, BAD = "kept", "flat", "bad"  # what became of a stretch

# All in seconds.
_INSTANT = 1.0  # many programs give every mark a token duration
_PULSE_GAP, _PULSES = 2.5, 5  # so many marks, so close together, are one train of pulses
_LONGEST = 600.0  # an end mark that comes later belongs to something else
# How long a state is taken to last where its end is not marked.
_STEP, _BRIEF, _SERIES, _OVERBREATHING = 30.0, 60.0, 180.0, 300.0
_NEAR = 3.0  # marks this close together belong to one event


_WORDS = {
    CLOSED: "eyes closed",
    OPEN: "eyes open",
    "photic": "photic stimulation",
    UNMARKED: "no marked state",
    FLAT: "flat or not a number",
    BAD: "marked bad",
}


@dataclass(frozen=True)
class _Mark:
    """Times are in seconds. `stop` is None for a mark without a duration."""

    start: float
    stop: float | None
    meaning: Meaning

    @property
    def state(self) -> str:
        return self.meaning.state


def read_states(
    raw: "BaseRaw",
    own: Mapping[str, Sequence[str]],
    named: str | None = None,
    calibrations: Sequence[Span] = (),
) -> list[Stretch]:
    """The state throughout. `own` is `data.states`, `named` the state that the recording's name
    gives, and `calibrations` are where the signal itself looks like one."""
    sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
    marks, end = _state_marks(raw, own), n_times / sfreq
    eyes = [mark for mark in marks if mark.state not in INTERRUPTIONS]
    waves = [(start / sfreq, stop / sfreq) for start, stop in calibrations]
    layers = list(_eye_layers(eyes, named, end))
    for state in INTERRUPTIONS:
        for index, mark in enumerate(same := [mark for mark in marks if mark.state == state]):
            if state == CALIBRATION and not mark.meaning.ends and mark.stop is None:
                layers.append((mark.start, _calibration_end(mark, marks, waves, end), state))
            elif not mark.meaning.ends:
                layers.append(
                    (mark.start, mark.stop or _interruption_end(mark, same, eyes, end), state)
                )
            elif index == 0 and state not in (SLEEP, CALIBRATION):  # its start was not marked
                layers.append((mark.start - _SERIES, mark.start, state))
    marked = [(start, stop) for start, stop, state in layers if state == CALIBRATION]
    for start, stop in waves:
        if not any(
            a < stop and start < b and a - _NEAR < start and stop < b + _NEAR for a, b in marked
        ):
            layers.append((start - 0.25, stop + 0.25, CALIBRATION))
    return flatten_layers(
        [Stretch(round(a * sfreq), round(b * sfreq), s) for a, b, s in layers], n_times
    )


def unwanted_stretches(states: Sequence[Stretch], settings: Preprocessing) -> list[Stretch]:
    """Calibration, and all but `settings.state`. A recording that says nothing about the eyes is
    taken to be made with them closed, unless its study marks that state by trigger codes."""
    if settings.state is None:
        return [stretch for stretch in states if stretch.name == CALIBRATION]
    present = {stretch.name for stretch in states}
    coded = any(map(is_code, settings.states.get(CLOSED, ())))
    silent = settings.state == CLOSED and present <= {UNMARKED, *INTERRUPTIONS} and not coded
    if (wanted := UNMARKED if silent else settings.state) not in present:
        raise EegadError(
            f"It has no signal with {in_words(settings.state)}, only "
            f"{describe_stretches(states, None)}. Check its marks, add their spelling to "
            "data.states, or set data.state=null."
        )
    return [stretch for stretch in states if stretch.name != wanted]


def account_for(
    n_times: int, flat: Iterable[Span], bad: Iterable[Span], states: Iterable[Stretch]
) -> list[Stretch]:
    """The whole recording as stretches that are `KEPT`, or named for why they are not."""
    layers = [Stretch(0, n_times, KEPT), *(Stretch(*span, FLAT) for span in flat)]
    return flatten_layers([*layers, *(Stretch(*span, BAD) for span in bad), *states], n_times)


def samples_by_name(stretches: Iterable[Stretch]) -> Counter[str]:
    """The number of samples by name."""
    total = Counter[str]()
    for start, stop, name in stretches:
        total[name] += stop - start
    return total


def describe_stretches(stretches: Iterable[Stretch], sfreq: float | None) -> str:
    """Such as `28.0 s of eyes open, 4.0 s of sleep`, and without the times if there is no rate."""
    return ", ".join(
        f"{samples / sfreq:.1f} s of {in_words(name)}" if sfreq else in_words(name)
        for name, samples in samples_by_name(stretches).most_common()
    )


def in_words(name: str) -> str:
    return _WORDS.get(name, name)


def _state_marks(raw: "BaseRaw", own: Mapping[str, Sequence[str]]) -> list[_Mark]:
    """In order of time, once each, and with a train of pulses as one mark that spans it."""
    sfreq = raw.info["sfreq"]
    found: dict[tuple[str, bool], dict[int, _Mark]] = {}
    for (start, stop), text, _ in marked_spans(raw):
        for meaning in meanings(text, own):
            mark = _Mark(
                start / sfreq, stop / sfreq if stop - start > _INSTANT * sfreq else None, meaning
            )
            same = found.setdefault((meaning.state, meaning.ends), {})
            if start not in same or meaning.own or (mark.stop and not same[start].stop):
                same[start] = mark
    trains = (
        train for same in found.values() for train in _join_pulses([same[k] for k in sorted(same)])
    )
    return sorted(trains, key=lambda mark: (mark.start, not mark.meaning.ends))


def _join_pulses(marks: list[_Mark]) -> Iterator[_Mark]:
    starts = np.array([mark.start for mark in marks])
    cuts = np.flatnonzero(np.diff(starts) > _PULSE_GAP) + 1
    for first, last in pairwise([0, *cuts, len(marks)]):
        gaps = np.diff(starts[first:last])
        gaps = gaps[gaps > 0.01]  # a file and its events.tsv may both have each pulse
        if len(gaps) + 1 < _PULSES or marks[first].meaning.ends:
            yield from marks[first:last]
        else:
            stops = (mark.stop or 0 for mark in marks[first:last])
            yield replace(marks[first], stop=max(float(starts[last - 1] + np.median(gaps)), *stops))


def _eye_layers(
    marks: list[_Mark], named: str | None, end: float
) -> Iterator[tuple[float, float, str]]:
    """The states of which one holds at a time: the eyes', and any of the user's own."""
    instants = [mark for mark in marks if mark.stop is None]
    delimited = any(mark.state == CLOSED and mark.stop for mark in marks)
    # Whoever notes that the eyes open implies that they were closed. A protocol's trigger does not.
    opens = bool(marks) and marks[0].meaning.state == OPEN and not marks[0].meaning.code
    state = named or (CLOSED if opens and not delimited and not marks[0].meaning.ends else UNMARKED)
    yield 0, end, state
    for mark in instants:
        if not mark.meaning.ends:
            state = mark.state
        elif mark.state == state:
            state = CLOSED if state == OPEN else UNMARKED
        yield mark.start, end, state
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        if mark.stop and not mark.meaning.ends:
            others = (m.start for m in instants if m.state != mark.state and m.start > mark.start)
            stop = min(mark.stop, next(others, end))
            yield mark.start, stop, mark.state
            if mark.state == OPEN and following and following.state == CLOSED:
                yield stop, following.start, UNMARKED


def _interruption_end(mark: _Mark, same: list[_Mark], eyes: list[_Mark], end: float) -> float:
    """Where sleep, hyperventilation or photic stimulation ends whose mark has no duration."""
    marked = next((m.start for m in same if m.meaning.ends and m.start > mark.start), np.inf)
    if mark.state == SLEEP:
        awake = next((m.start for m in eyes if m.start > mark.start + _NEAR), end)
        return min(marked, awake, mark.start + _BRIEF if mark.meaning.brief else end)
    if marked - mark.start <= _LONGEST:
        return marked
    steps = any(m is not mark and abs(m.start - mark.start) < _BRIEF for m in same)
    usual = _OVERBREATHING if mark.state == HYPERVENTILATION else _STEP if steps else _SERIES
    # `Eyes closed` while they are closed already announces that rest goes on.
    rests = (
        m.start
        for before, m in pairwise([None, *eyes])
        if m
        and m.state == CLOSED
        and m.start > mark.start + _NEAR
        and not (before and before.state == OPEN)
    )
    return min(mark.start + usual, next(rests, end))


def _calibration_end(
    mark: _Mark, marks: list[_Mark], waves: Sequence[tuple[float, float]], end: float
) -> float:
    later = [m for m in marks if mark.start < m.start <= mark.start + _LONGEST]
    if stop := next((m for m in later if m.state == CALIBRATION and m.meaning.ends), None):
        return stop.start
    following = next((m.start for m in later if m.state != CALIBRATION), None)
    if wave := next((b for a, b in waves if a - _NEAR < mark.start < b), None):
        return next((t for t in (following, end) if t and abs(t - wave) < _NEAR), wave + 0.25)
    if following and following - mark.start < _SERIES:
        return following
    # Many laboratories calibrate last of all.
    last = mark.start > _NEAR and end - mark.start < np.clip(mark.start, _BRIEF, _LONGEST)
    return (following or end) if last else mark.start + _STEP
