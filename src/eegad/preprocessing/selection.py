"""Which stretches of a recording are kept, and why the others are not."""

from collections import Counter
from collections.abc import Iterable, Sequence

from eegad.datasets.marks import CALIBRATION, CLOSED, INTERRUPTIONS, OPEN, is_code
from eegad.errors import EegadError
from eegad.preprocessing.settings import Preprocessing
from eegad.preprocessing.states import UNMARKED
from eegad.preprocessing.timeline import Span, Stretch, painted

KEPT, FLAT, BAD = "kept", "flat", "bad"
_WORDS = {
    CLOSED: "eyes closed",
    OPEN: "eyes open",
    "photic": "photic stimulation",
    UNMARKED: "no marked state",
    FLAT: "flat or not a number",
    BAD: "marked bad",
}


def in_words(name: str) -> str:
    return _WORDS.get(name, name)


def unwanted(states: Sequence[Stretch], settings: Preprocessing) -> list[Stretch]:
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
            f"{listing(states, None)}. Check its marks, add their spelling to data.states, or "
            "set data.state=null."
        )
    return [stretch for stretch in states if stretch.name != wanted]


def account(
    n_times: int, flat: Iterable[Span], bad: Iterable[Span], states: Iterable[Stretch]
) -> list[Stretch]:
    """The whole recording as stretches that are `KEPT`, or named for why they are not."""
    layers = [Stretch(0, n_times, KEPT), *(Stretch(*span, FLAT) for span in flat)]
    return painted([*layers, *(Stretch(*span, BAD) for span in bad), *states], n_times)


def lengths(stretches: Iterable[Stretch]) -> Counter[str]:
    """The number of samples by name."""
    total = Counter[str]()
    for start, stop, name in stretches:
        total[name] += stop - start
    return total


def listing(stretches: Iterable[Stretch], sfreq: float | None) -> str:
    """Such as `28.0 s of eyes open, 4.0 s of sleep`, and without the times if there is no rate."""
    return ", ".join(
        f"{samples / sfreq:.1f} s of {in_words(name)}" if sfreq else in_words(name)
        for name, samples in lengths(stretches).most_common()
    )
