"""What a reader returns: subjects and their recordings, with no signal loaded yet."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mne.io import BaseRaw


@dataclass(frozen=True)
class Done:
    """What a publisher already did to a recording. Preprocessing does not repeat it."""

    l_freq: float | None = None
    h_freq: float | None = None
    notch: bool = False
    ica: bool = False


@dataclass(frozen=True)
class Recording:
    """One recording.

    `load` is a `functools.partial` of a module-level function with plain arguments: it crosses to
    worker processes, and its arguments are part of the store's key. It returns a Raw in volts.
    Annotations mark its structure: `EDGE...` between trials, `BAD...` on stretches to leave out,
    and `boundary` where the publisher cut something out. `state` is `closed` or `open` where the
    dataset or the file's name says how the eyes were throughout.
    """

    name: str
    files: tuple[Path, ...]
    load: Callable[[], "BaseRaw"]
    done: Done = Done()
    state: str | None = None


@dataclass(frozen=True)
class Entry:
    """One subject as its source lists it.

    `person` is set where the source shows that several subjects are one person. `info` holds plain
    values: `age`, `sex` (`F` or `M`), `mmse`, `site` and the papers' own `number`, where known.
    """

    name: str
    label: str | None
    recordings: tuple[Recording, ...]
    person: str | None = None
    info: dict[str, Any] = field(default_factory=dict)


@dataclass
class Listing:
    """A dataset's subjects, in the order in which the papers' splits shuffle them.

    `problems` name files that cannot be used, with cause and fix; they stop a run unless
    `data.skip_bad` is set. `notes` go into the report. `fixed` holds the publisher's `val` and
    `test` names, where they come with the files and not from the YAML. `left_out` has the label
    of each published subject that the reader omits on purpose.
    """

    entries: list[Entry]
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fixed: dict[str, list[str]] | None = None
    left_out: list[str | None] = field(default_factory=list)
