"""Tables as people save them: CSV, TSV or xlsx, in any encoding and with any separator."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegad.datasets.labels import fold
from eegad.errors import EegadError

MAX_BYTES = 64 * 2**20
_HEADER_WITHIN = 50  # rows
MISSING = {"", "-", "–", "—", "n/a", "na", "nan", "null", "#n/a"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]

_Lines = list[tuple[int, list[str]]]


# Working out the code page of a table that is not Unicode.
_WESTERN = "cp1252"
_LATIN_PAGES = (_WESTERN, "cp1250", "cp1254", "cp850", "mac_roman")
_CYRILLIC_AND_GREEK_PAGES = ("cp1251", "koi8-r", "cp866", "cp1253")
# For each East Asian code page, the first bytes of its everyday characters.
_EAST_ASIAN_PAGES = {
    "cp932": (range(0x81, 0x84), range(0x88, 0x99)),
    "gb18030": (range(0xA1, 0xA4), range(0xB0, 0xD8)),
    "cp949": (range(0xA1, 0xA4), range(0xB0, 0xC9)),
    "big5hkscs": (range(0xA1, 0xA3), range(0xA4, 0xC7)),
    "euc_jis_2004": (range(0xA1, 0xA6), range(0xB0, 0xD0)),
}
_PUNCTUATION = set("\u00a0–—‘’“”„«»°±€§…№")
_SAMPLE_BYTES, _SAMPLE_LINES = 2**15, 500
_FEWEST_LETTERS = 3  # fewer different ones are accents, and not another script


@dataclass(frozen=True)
class Row:
    """`where` names the file and row, for messages. `cells` is keyed by folded column name, and
    `columns` are the names as written."""

    where: str
    cells: dict[str, list[str]]
    columns: Sequence[str] = ()

    def get(self, *columns: str) -> str | None:
        """The cell in the first of `columns` that the table has; None if it is blank or `n/a`."""
        for column in columns:
            if values := self.cells.get(fold(column)):
                if len(set(values)) > 1:
                    raise EegadError(
                        f"{self.where}: there are {len(values)} columns named {column!r}, and "
                        "they differ. Rename all but one."
                    )
                return None if values[0].casefold() in MISSING else values[0]
        return None


@dataclass(frozen=True)
class Table:
    """`code_page` is set where the file is not Unicode, so that its encoding was assumed."""

    path: Path
    columns: list[str]
    rows: list[Row]
    code_page: str | None = None

    def present(self, *names: str) -> list[str]:
        """Those of `names` that are columns, whatever their case and punctuation."""
        return [name for name in names if fold(name) in map(fold, self.columns)]

    def notes(self, stated: str | None) -> list[str]:
        """What to tell the user about the encoding, given `data.encoding`."""
        if stated or not self.code_page:
            return []
        return [
            f"{self.path} is not Unicode, and was read as {self.code_page}. If names look wrong, "
            "set data.encoding."
        ]


def read_table(path: Path, key: Sequence[str], code_page: str | None = None) -> Table:
    """Read the table whose header is the first row with a column named as one of `key`.

    `code_page` is used where the file has no byte-order mark and is not UTF-8. None detects it.
    """
    if not path.is_file():
        cause = "is a link to a file that was not fetched" if path.is_symlink() else "is not a file"
        raise EegadError(f"{path} {cause}. Check the path, or fetch the file.")
    _check_size(path, path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        assumed, readings = None, _sheets(path, content)
    else:
        text, assumed = _decode(path, content, code_page)
        readings = _splittings(path, text)
    found = [lines for reading in readings if (lines := _from_header(reading, key))]
    if not found:
        raise EegadError(
            f"{path} has no header row with a column named {key[0]!r}. Add one, and save the "
            "table as CSV, TSV or xlsx."
        )
    (_, header), *body = max(found, key=lambda lines: sum(map(bool, lines[0][1])))
    rows = [_row(path, number, header, cells) for number, cells in body if cells != header]
    return Table(path, [name for name in header if name], rows, assumed)


def encoding_of(cfg: Mapping[str, Any]) -> str | None:
    """`data.encoding`, checked."""
    if (name := cfg.get("encoding")) in (None, "auto"):
        return None
    try:
        b"a".decode(str(name), "ignore")
    except LookupError:
        raise EegadError(
            f"data.encoding={name} is not known. Give one such as cp1251, cp932, gbk or cp949."
        ) from None
    return str(name)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise EegadError(f"{path} holds over {MAX_BYTES >> 20} MB, so it is not a subject table.")


def unicode_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zeros of UTF-16."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if marked is None and content.count(0) > len(content) / 4:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    return marked


def _decode(path: Path, content: bytes, code_page: str | None) -> tuple[str, str | None]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise EegadError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    marked = unicode_encoding(content)
    try:
        return content.decode(marked or "utf-8"), None
    except UnicodeDecodeError as error:
        if marked:
            raise EegadError(
                f"{path} is not valid {marked} at byte {error.start}. Save it again as UTF-8."
            ) from None
    if code_page is None:
        code_page = next(iter(likely_code_pages(content)), _WESTERN)
        return content.decode(code_page, errors="replace"), code_page
    try:
        return content.decode(code_page), code_page
    except UnicodeDecodeError as error:
        raise EegadError(
            f"{path} is not valid {code_page} at byte {error.start}. Check data.encoding, or save "
            "the table as UTF-8."
        ) from None


def _splittings(path: Path, text: str) -> Iterator[_Lines]:
    """The text split by each likely separator; the header shows which is right."""
    for separator in "\t,;|":
        stream = io.StringIO(f"{text}\nend", newline=None)
        reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
        lines, start = [], 1
        try:
            for cells in reader:
                lines.append((start, cells))
                start = reader.line_num + 1
        except csv.Error as error:
            raise EegadError(f"{path}, row {start}: {error}. Look for an open quote.") from None
        start, last = lines.pop()
        if last != ["end"]:  # an open quote swallowed the rest of the file
            raise EegadError(f"{path}, row {start}: a quote is never closed. Close or remove it.")
        yield lines


def _sheets(path: Path, content: bytes) -> Iterator[_Lines]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(path, sum(member.file_size for member in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write a wrong extent
            yield [(n, list(map(_shown, row))) for n, row in enumerate(sheet.iter_rows(), 1)]
    except EegadError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise EegadError(f"{path} is not a readable xlsx file ({error}). Save it again.") from None


def _shown(cell: Any) -> str:
    """A cell as the spreadsheet shows it: 7 in the format `000` is the ID 007."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        zeros = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(zeros[0]) if zeros else 0)
    return "" if value is None else str(value)


def clean_cell(cell: str) -> str:
    text = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    guarded = re.fullmatch(r'="(.*)"', text)  # how exports keep Excel from dropping zeros
    return guarded[1] if guarded else text


def _from_header(lines: _Lines, key: Sequence[str]) -> _Lines:
    """The rows that are not blank or comments, from the header on; none if there is no header."""
    names = set(map(fold, key))
    cleaned = [(number, list(map(clean_cell, cells))) for number, cells in lines]
    filled = [(number, cells) for number, cells in cleaned if any(cells)]
    headers = [
        index
        for index, (_, cells) in enumerate(filled[:_HEADER_WITHIN])
        if names & set(map(fold, cells))
    ]
    if not headers:
        return []
    # A title can be the one word that names the key column.
    first = next((i for i in headers if sum(map(bool, filled[i][1])) > 1), headers[0])
    body = [line for line in filled[first + 1 :] if not line[1][0].startswith("# ")]
    return [filled[first], *body]


def _row(path: Path, number: int, header: list[str], cells: list[str]) -> Row:
    where = f"{path}, row {number}"
    if any(cells[len(header) :]):
        raise EegadError(
            f"{where} has {len(cells)} cells and the header has {len(header)}. Put quotes round "
            "any cell that holds the separator, such as a decimal comma."
        )
    named: dict[str, list[str]] = {}
    for name, cell in zip(header, cells + [""] * len(header), strict=False):
        named.setdefault(fold(name), []).append(cell)
    return Row(where, named, header)


def likely_code_pages(content: bytes) -> list[str]:
    """Those that can decode `content`, the likeliest first.

    A table has few words for a statistical detector, so it only chooses among the code pages that
    give nearly the fewest impossible characters.
    """
    lines = [line for line in content.splitlines() if not line.isascii()]
    sample = content if len(content) <= _SAMPLE_BYTES else b"\n".join(lines[:_SAMPLE_LINES])
    oddities = {}
    for code_page in (*_LATIN_PAGES, *_CYRILLIC_AND_GREEK_PAGES, *_EAST_ASIAN_PAGES):
        with suppress(UnicodeDecodeError):
            oddities[code_page] = _oddity(sample.decode(code_page), code_page)
    ranked = sorted(oddities, key=oddities.__getitem__)
    if len({byte for byte in sample if byte > 127}) < _FEWEST_LETTERS and _WESTERN in oddities:
        return sorted(ranked, key=lambda name: name != _WESTERN)
    best = [name for name in ranked if oddities[name] <= oddities[ranked[0]] + 0.1]
    if len(best) > 1 and not (best[0] == _WESTERN and oddities[_WESTERN] == 0):
        text = sample.decode(_detect_code_page(sample, best), "replace")
        ranked.sort(key=lambda name: sample.decode(name) != text)
    return ranked


def _detect_code_page(sample: bytes, candidates: list[str]) -> str:
    import chardet

    found = chardet.detect(sample, include_encodings=candidates, no_match_encoding=candidates[0])
    if str(found["encoding"]).lower() == "koi8-r" and "cp1251" in candidates:
        # The small letters of KOI8 are the capitals of cp1251, which the detector thinks rare.
        small = sample.decode("cp1251").lower().encode("cp1251")
        other = chardet.detect(small, include_encodings=["cp1251"], no_match_encoding="cp1251")
        found = max(found, other, key=lambda result: result["confidence"])
    return found["encoding"] or candidates[0]


def _oddity(text: str, code_page: str) -> float:
    """The share of the characters beyond ASCII that no ordinary word would have there."""
    odd, total = 0.0, 0
    for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text):
        foreign = [c for c in word if not c.isascii() and c not in _PUNCTUATION]
        total += len(foreign)
        if code_page in _EAST_ASIAN_PAGES:
            firsts = (character.encode(code_page)[0] for character in foreign)
            odd += sum(
                not any(first in r for r in _EAST_ASIAN_PAGES[code_page]) for first in firsts
            )
            odd += len(foreign) * bool(re.search(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", word)) / 2
        elif foreign:
            odd += len(foreign) * _is_odd(
                "".join(c for c in word if c not in _PUNCTUATION), code_page
            )
    return odd / max(total, 1)


def _is_odd(word: str, code_page: str) -> bool:
    if not word.isalpha() or not (word.isupper() or word[1:] == word[1:].lower()):
        return True
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if code_page in _CYRILLIC_AND_GREEK_PAGES:
        return "LATIN" in scripts or len(scripts) > 1
    return scripts != {"LATIN"} or bool(re.search(r"[^\0-\x7f]{4}|^[^\0-\x7f]{2,}$", word))
