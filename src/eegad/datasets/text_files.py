"""Which text files hold a signal, and how each is laid out, from its first lines.

Those lines may name a person or a device, so no message quotes them. MNE is not imported here.
"""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Self

from eegad.datasets import electrodes
from eegad.datasets.io.checks import MAX_CHANNELS, MAX_SFREQ, MIN_SFREQ, volts_of
from eegad.datasets.tables import MISSING, clean_cell, unicode_encoding
from eegad.errors import EegadError

SUFFIXES = tuple(f"{kind}{packed}" for kind in (".csv", ".tsv", ".txt") for packed in ("", ".gz"))
_HEAD_LINES = 160
_WIDE_SAMPLE, _LONGEST_LINES = (
    2**14,
    2**27,
)  # characters: of a long line, and of all that are longer
_FEWEST_ROWS = 100  # of a file that is found in a folder, and not given by name
_NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?|nan?", re.IGNORECASE)
_BIDS_TABLE = re.compile(
    r"(?:^|_)(?:participants|sessions|scans|channels|electrodes|events|physio|stim|beh|motion)"
    r"\.tsv(?:\.gz)?$"
)
# Columns whose value changes from row to row only in a table of people, files or events.
_KEYS = re.compile(
    r"(?:subject|participant|patient|person)s?[\W_]*(?:id)?|id|age|onset|path|file[\W_]*(?:name)?",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)(?:[ _]?(?:rate|freq\w*))?|sfreq|srate|fs) ?(?:[(\[]hz[)\]])?"
    r"\s*[:=,;\t][\s\"]*(?:eeg_)?(\d+(?:\.\d+)?) ?(k(?=hz))?",
    re.IGNORECASE,
)
_UNIT_AT_END = re.compile(r"(.+?)[\s_.]*[\s_.(\[]([^\s_.()\[\]]+)[)\].]?")
_REFERENCES = ("", "REF", "AV", "AVG", "AVR", "AR", "CAR", "LE", "G2", "A1A2", "RAW")


@dataclass(frozen=True)
class TextOptions:
    """What the user says about text files: `data.text`, or `--sfreq` and `--channels`."""

    sfreq: float | None = None
    channels: tuple[str, ...] | None = None

    @classmethod
    def of(cls, values: Any) -> Self:
        """From the block `data.text`. `channels` is a list, names with commas, or a named order."""
        values = values or {}
        if not isinstance(values, Mapping) or set(values) - {"sfreq", "channels"}:
            raise EegadError(f"data.text={values} is not known. Its keys are sfreq and channels.")
        sfreq, channels = values.get("sfreq"), values.get("channels")
        return cls(
            None if sfreq is None else _checked_rate(sfreq),
            None if channels is None else _checked_names(channels),
        )

    def given(self) -> dict[str, Any]:
        """The reader's arguments."""
        return {key: value for key, value in vars(self).items() if value is not None}

    def names(self) -> str:
        return " and ".join(f"data.text.{key}" for key in self.given())

    def require_effect(self, paths: Iterable[Path]) -> None:
        if self.given() and not any(map(is_text, paths)):
            raise EegadError(
                f"None of the recordings is a text file, so {self.names()} would have no effect. "
                "Other formats state their own rate and channels."
            )


def _checked_rate(sfreq: Any) -> float:
    with suppress(TypeError, ValueError):
        if MIN_SFREQ <= float(sfreq) <= MAX_SFREQ:
            return float(sfreq)
    raise EegadError(
        f"data.text.sfreq={sfreq} must be a rate from {MIN_SFREQ:g} to {MAX_SFREQ:,.0f} Hz."
    )


def _checked_names(channels: Any) -> tuple[str, ...]:
    if isinstance(channels, str):
        channels = electrodes.NAMED_ORDERS.get(channels) or channels.strip("[]").split(",")
    listed = channels if isinstance(channels, Iterable) else [""]
    names = tuple(str(name).strip() for name in listed)
    if not names or not all(names) or len(set(map(electrodes.identity, names))) < len(names):
        raise EegadError(
            "data.text.channels must name each column of signal once, in the file's order, as in "
            "data.text.channels=[Fp1,Fp2,O1,O2]."
        )
    return names


@dataclass(frozen=True)
class Head:
    """The rows of samples begin at line `start`, counted from 0, and `rows` are the first of them.
    `header` and `units` have a cell for each column, or none. `above` is the text before them.
    A file with a row for each channel is `by_channel`, and is described as if transposed."""

    separator: str
    start: int
    rows: list[list[str]]
    header: list[str]
    units: list[str]
    above: str
    by_channel: bool

    @property
    def width(self) -> int:
        return len(self.header) or max(map(filled_width, self.rows))

    @property
    def is_openbci(self) -> bool:
        return bool(re.search(r"^\W*%\s*OpenBCI", self.above, re.MULTILINE))

    @property
    def sfreq(self) -> float | None:
        """The rate that a line above the samples states."""
        rates = (float(number) * (1000 if k else 1) for number, k in _RATE.findall(self.above))
        return next((rate for rate in rates if rate >= MIN_SFREQ), None)

    def count(self, what: str) -> int | None:
        """The number that a line above the samples gives for `what`."""
        found = re.search(rf"\b{what}\s*[:=]\s*(\d+)", self.above, re.IGNORECASE)
        return int(found[1]) if found else None

    def sites(self) -> dict[int, str]:
        """The label of each column that is named after an electrode, or after two."""
        return _sites(self.header)

    def lines(self, path: Path) -> Iterator[str]:
        """All of them, with one for each sample."""
        return _transposed(path, self.separator) if self.by_channel else _lines(path)


def _sites(header: Sequence[str]) -> dict[int, str]:
    labels = electrodes.respelt([split_unit(name)[0] for name in header])
    found = {}
    for column, label in enumerate(labels):
        first, second = electrodes.parts(re.sub(r"(?i)^raw[\s_.]", "", label))
        site, against = electrodes.canonical(first), electrodes.canonical(second)
        if site and (against or second in _REFERENCES):
            found[column] = f"{site}-{against}" if against else site
    # C1, C2, C3, ... only count columns, and A1 to D32 are a cap's own labels.
    counted = all(re.fullmatch(r"[A-Z]\d+", site) for site in found.values()) and any(
        {f"{letter}{n}" for n in range(1, 7)} <= set(map(str.upper, labels)) for letter in "ACFIOPT"
    )
    rows = {site.rstrip("0123456789") for site in found.values()}
    return {} if counted and len(rows) <= 3 else found


def is_text(path: Path) -> bool:
    """Whether it is named as a text file is."""
    return path.name.lower().endswith(SUFFIXES)


def holds_samples(path: Path) -> bool:
    """Whether it is a text file that can be read as a signal."""
    return _head_if_any(path) is not None


def find_signals(
    files: Sequence[Path], others: Sequence[Path], options: TextOptions
) -> tuple[list[Path], list[Path]]:
    """Of a folder's `files`, the text files to read as recordings, and the ones to leave out.

    Beside `others`, which are the recordings in other formats, text files are mostly exports of
    those, so they are read only if `options` are given, and never under the same name. Bare
    numbers could be anything: they count if channels are given, or if nothing else is there.
    """
    named, bare = [], []
    for path in files:
        if (head := _head_if_any(path)) is None or len(head.rows) < _FEWEST_ROWS:
            continue
        if head.is_openbci or len(head.sites()) > 1:
            named.append(path)
        elif sum(bool(re.search(r"\d", name)) for name in head.header) >= len(head.header) / 2:
            bare.append(path)
    found = named + bare * bool(options.channels or not (named or others))
    stems = {path.with_name(stem_of(path)) for path in others}
    wanted = options.given() or not others
    taken = {path for path in found if wanted and path.with_name(stem_of(path)) not in stems}
    return [path for path in files if path in taken], [path for path in found if path not in taken]


def stem_of(path: Path) -> str:
    """`a` for `a.csv` and for `a.csv.gz`."""
    return Path(path.stem).stem if is_text(path) and path.suffix.lower() == ".gz" else path.stem


def _head_if_any(path: Path) -> Head | None:
    with suppress(EegadError, OSError, EOFError, zlib.error, csv.Error):
        return read_head(path) if is_text(path) and path.is_file() else None
    return None


def read_head(path: Path) -> Head:
    """Refuses a file that is not a table with a row for each sample."""
    if _BIDS_TABLE.search(path.name.lower()):
        raise _no_signal(path, "it is one of the tables that describe a BIDS dataset")
    top = list(islice(_lines(path), _HEAD_LINES))
    last = [line[:_WIDE_SAMPLE] for line in top if re.search(r"\d", line)][-8:]
    separator = max("\t;,| ", key=lambda sep: sum(_numbers(split(line, sep)) for line in last))
    if by_channel := any(len(split(line, separator)) > 2 * MAX_CHANNELS for line in top[:20]):
        top = list(islice(_transposed(path, separator), _HEAD_LINES))
    table = [_cleaned(split(line, separator)) for line in top]
    filled = [number for number, cells in enumerate(table) if any(cells)]
    fours = (filled[i : i + 4] for i in range(len(filled) - 3))
    if not (first := next((f for f in fours if all(_numbers(table[n]) for n in f)), None)):
        raise _no_signal(path, "it has no rows of numbers")
    start = first[_counts_columns(table[first[0]])]
    rows, above = [table[n] for n in filled if n >= start], "".join(top[:start])
    head = Head(separator, start, rows, *_header(table[:start], rows, above), above, by_channel)
    for column, name in enumerate(head.header):
        values = {cells[column] for cells in rows if column < len(cells)}
        # Samples may be numbered in a column `id`, but then the others name electrodes.
        if _KEYS.fullmatch(name) and not (head.sites() and (len(values) < 3 or name == "id")):
            raise _no_signal(path, "it is a table of people, files or events")
    return head


def _header(
    table: list[list[str]], rows: list[list[str]], above: str
) -> tuple[list[str], list[str]]:
    """The columns' names and units, from the rows above the samples."""
    width = max(filled_width(cells) for cells in rows[:4])
    if labels := re.search(r"\blabels:([^,]+)", above):  # Emotiv's older exports
        table = [labels[1].split()]
    units: list[str] = []
    headers = []
    for cells in reversed(table):
        cells = [re.sub(r"^[#%]\s*", "", cell) for cell in cells[cells[:1] in (["#"], ["%"]) :]]
        words = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
        if words and sum(volts_of(word) is not None for word in words) >= len(words) / 2:
            units = cells
        elif len(cells) >= width - 1 and (len(words) >= width / 2 or _counts_columns(cells)):
            headers.append([""] * (width - len(cells)) + cells)  # R leaves its row numbers unnamed
    return next(filter(_sites, headers), headers[0] if headers else []), units


def _cleaned(cells: list[str]) -> list[str]:
    return [c.strip() if c.isascii() and "=" not in c else clean_cell(c) for c in cells]


def _numbers(cells: Sequence[str]) -> int:
    """How many cells are numbers, or 0 if this is no row of samples."""
    filled = [cell for cell in map(str.strip, cells) if cell.lower() not in MISSING]
    count = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return count if count >= max(2, len(filled) / 2) else 0


def _counts_columns(cells: Sequence[str]) -> bool:
    """Whether this is the header 0, 1, 2, ... that pandas gives to columns without names."""
    names = [cell for cell in cells if cell]
    return len(names) > 1 and any(
        names == [str(n) for n in range(first, first + len(names))] for first in (0, 1)
    )


def filled_width(cells: Sequence[str]) -> int:
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)


def split_unit(name: str) -> tuple[str, float | None]:
    """`Fp1` and 0.001 for `Fp1 (mV)`."""
    found = _UNIT_AT_END.fullmatch(name)
    volts = volts_of(found[2]) if found else None
    return (found[1], volts) if found and volts else (name, None)


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.replace('"', "").split()
    if '"' in line:
        return next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True))
    return line.rstrip("\n").split(separator)


def _lines(path: Path) -> Iterator[str]:
    """The file's lines, unpacked if it is gzipped."""
    with path.open("rb") as file:
        stream: Any = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        start = stream.read(4096)
        stream.seek(0)
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = "latin-1"  # numbers are the same in every code page
        with io.TextIOWrapper(stream, unicode_encoding(start) or encoding, "replace") as text:
            size = 0
            while line := text.readline(_LONGEST_LINES):
                if (size := size + len(line) * (len(line) > _WIDE_SAMPLE)) >= _LONGEST_LINES:
                    raise EegadError(f"{path} has rows that are too long. Export it as EDF.")
                yield line


def _transposed(path: Path, separator: str) -> Iterator[str]:
    """A line for each column of a file that has a row for each channel."""
    rows = [line for line in islice(_lines(path), MAX_CHANNELS + 1) if len(line) > MAX_CHANNELS]
    table = [split(line.rstrip(), separator) for line in rows]
    if len(rows) > MAX_CHANNELS or len(set(map(len, table))) > 1:
        raise _no_signal(path, "its long rows are too many or too uneven to be channels")
    return (separator.join(cells) + "\n" for cells in zip(*table, strict=True))


def _no_signal(path: Path, why: str) -> EegadError:
    return EegadError(
        f"{path} is not a recording: {why}. A signal in a text file is a table of numbers, with a "
        "column for each channel."
    )
