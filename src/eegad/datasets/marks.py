"""What the text of a mark says about the patient's state."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from eegad.datasets import mark_words as words

CLOSED, OPEN = "closed", "open"
HYPERVENTILATION, PHOTIC, SLEEP, CALIBRATION = "hyperventilation", "photic", "sleep", "calibration"
# These interrupt rest, whatever the eyes do meanwhile. A later one outranks an earlier one.
INTERRUPTIONS = (SLEEP, HYPERVENTILATION, PHOTIC, CALIBRATION)
STATES = (CLOSED, OPEN, *INTERRUPTIONS)
END = "_end"  # `photic_end` in data.states lists the marks that end `photic`

_CODE_PAGES = (
    *("utf-8", "cp1251", "cp932", "gbk", "cp949", "big5"),
    *("cp1250", "cp1253", "cp1254", "cp866", "koi8-r", "cp850"),
)
# What BrainVision and Nihon Kohden put before a mark's own text.
_KIND = re.compile(r"^(?:comment|stimulus|response|event|marker|note)/|^segment: ", re.IGNORECASE)
_NEW_WORD = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])"
)


@dataclass(frozen=True)
class Meaning:
    """A mark starts `state`, or `ends` it. `own` marks are those of `data.states`, and a `code` is
    one of them that a protocol sent as a trigger. A `brief` mark holds for the next minute only."""

    state: str
    ends: bool = False
    own: bool = False
    code: bool = False
    brief: bool = False


def meanings(text: str, own: Mapping[str, Sequence[str]] | None = None) -> tuple[Meaning, ...]:
    """What a mark means, which is mostly nothing. `own` lists marks by state, and comes first."""
    readings = _readings(text.strip())
    for name, listed in (own or {}).items():
        texts = map(str, listed if isinstance(listed, list | tuple) else [listed])
        if mark := next((mark for mark in texts if _folded(mark) in readings), None):
            return (
                Meaning(str(name).removesuffix(END), str(name).endswith(END), True, is_code(mark)),
            )
    return next(filter(None, map(_usual, readings)), ())


def is_code(mark: str) -> bool:
    """Whether this is a trigger such as `12` or `S  4`, which means nothing outside its study."""
    return bool(re.fullmatch(r"(?:\w+/)?[A-Za-z]{0,3}[\s_-]*\d+", mark.strip()))


def state_in_name(name: str, own: Mapping[str, Sequence[str]] | None = None) -> str | None:
    """`closed` or `open` if the name of a file or a task says so, as `S01_EO` and `restEC` do."""
    if listed := [m.state for m in meanings(name, own) if m.own]:
        return listed[0] if listed[0] in (CLOSED, OPEN) else None
    text = _folded(name)
    found = {state for state, pattern in words.IN_NAMES.items() if pattern.search(text)}
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[str, ...]:
    """A mark that was decoded as Latin-1 or cp1252 may have been written in any code page."""
    found = (_folded(t) for reading in _decodings(text) for t in (_KIND.sub("", reading), reading))
    return tuple(dict.fromkeys(found))


def _decodings(text: str) -> Iterator[str]:
    yield text
    for assumed in () if text.isascii() else ("latin-1", "cp1252"):
        for code_page in _CODE_PAGES:
            with suppress(UnicodeError):
                yield text.encode(assumed).decode(code_page)


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    """Lower-case words without accents or punctuation: `eyes closed 2` for `EyesClosed_2`."""
    text = unicodedata.normalize("NFKC", text)
    text = _NEW_WORD.sub(" ", text)
    bare = (
        c for c in unicodedata.normalize("NFD", text.casefold()) if not "\u0300" <= c <= "\u036f"
    )
    text = unicodedata.normalize("NFC", "".join(bare)).translate(words.UNACCENTED)
    return " ".join(re.findall(r"[^\W_]+", text)) or text


@lru_cache(maxsize=4096)
def _usual(text: str) -> tuple[Meaning, ...]:
    if words.NO_EVENT.search(text):
        return ()
    if words.FLASH.search(text):
        return (Meaning(PHOTIC),)
    ends = bool(words.END.search(text))
    found = [Meaning(state, ends) for state, word in words.ACTIVITIES.items() if word.search(text)]
    if words.AWAKE.search(text):
        found = [Meaning(SLEEP, ends=True)]
    elif words.DROWSY.search(text):
        found.append(Meaning(SLEEP, ends, brief=True))
    if words.EEG_MODE.search(text):
        found.append(Meaning(CALIBRATION, ends=True))
    # In `eyes open, then closed` the last one holds.
    eyes = [(m.end(), state) for state, word in words.EYES.items() for m in word.finditer(text)]
    if eyes:
        found.append(Meaning(max(eyes)[1], not found and bool(words.EYES_END.search(text))))
    return tuple(found)
