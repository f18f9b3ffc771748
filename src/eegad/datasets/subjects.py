"""What a table says about a subject: label, age, sex, MMSE and site."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from eegad.datasets.labels import fold, read_label
from eegad.datasets.marks import folded_words
from eegad.datasets.tables import Row, Table
from eegad.errors import EegadError

_LABEL_COLUMNS = ("diagnosis", "dx", "group", "class", "condition")
_SEXES = dict.fromkeys(("f", "female", "woman", "w"), "F") | dict.fromkeys(
    ("m", "male", "man"), "M"
)
_NUMBER = r"(?i)(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?(\+|y|yrs?|years?)?"
_RANGES = {"age": 130, "mmse": 30}
# For each value: the columns that are taken first, the words that name it in other columns, and
# those that may stand beside them without changing what the column means.
_COLUMNS = {
    "age": (
        ("age",),
        "ages?|age(?:years?|yrs?)|alter|edad|idade|eta|leeftijd|alder|wiek|возраст|年龄|年齢|나이",
        r"y|yrs?|years?|yo|old|jahren?|j|ans|anos|anni|jaar|лет|岁|歳|세",
    ),
    "mmse": (
        ("mmse",),
        "[ks]?mmse(?:score|total|tot)?|mmst|mms|minimental",
        r"total|tot|score|sum|raw|points|pts|k|0|30|max|out|state|status|exam\w*",
    ),
    "sex": (
        ("sex", "gender"),
        "sex|gender|geschlecht|sexe|sesso|geslacht|пол|性别|性別|성별",
        r"[mfw]|(?:fe)?male|(?:wo)?man|\d|or|biological|birth|assigned|code",
    ),
    "site": (
        ("site", "centre", "center"),
        "site(?:id)?|centre|center|centro|zentrum|standort",
        r"id|name|code|no|nr|number|clinical|acquisition|collection",
    ),
}
_ANY_COLUMN = (
    r"in|at|of|the|time|eeg|recording|scan|visit|baseline|study|subject|participant|patient"
)
# Columns that are only named in a note. In `sexo`, M is a man or a woman, by the language.
_RELATED = {
    "age": "dob|birth\\w*|born|yob",
    "sex": "sexo|genero|male|female",
    "site": "hospital|clinic",
}


def label_column(table: Table, chosen: str | None) -> str | None:
    """The column that `data.label_column` names, else the only one that looks like a label."""
    if chosen is not None:
        if not table.present(str(chosen)):
            raise EegadError(
                f"{table.path} has no column {chosen!r}. Set data.label_column to one of: "
                f"{', '.join(table.columns)}."
            )
        return str(chosen)
    found = table.present("label") or table.present(*_LABEL_COLUMNS)
    if len(found) > 1:
        raise EegadError(
            f"{table.path} has the columns {' and '.join(found)}, and each could be the label. "
            f"Choose one, as in data.label_column={found[0]}."
        )
    return found[0] if found else None


def row_label(row: Row, column: str | None, mapping: Mapping[Any, Any] | None) -> str | None:
    text = row.get(column) if column else None
    try:
        return None if text is None else read_label(text, mapping)
    except EegadError as error:
        raise EegadError(f"{row.where}: {error}") from None


def row_info(row: Row, notes: list[str], sexes: Mapping[Any, str] | None = None) -> dict[str, Any]:
    """`Entry.info` from a row. These values are optional, so unreadable ones only get a note."""
    info: dict[str, Any] = {}
    for key, highest in _RANGES.items():
        if (column := _column(row, key, notes)) is None or (text := row.get(column)) is None:
            continue
        number = re.fullmatch(_NUMBER, unicodedata.normalize("NFKC", text))
        if number and (value := float(number[1].replace(",", "."))) <= highest:
            info[key] = value
        else:
            notes.append(f"{row.where}: {key} {text!r} is not a number up to {highest}; ignored.")
    if (column := _column(row, "sex", notes)) and (text := row.get(column)) is not None:
        codes = _SEXES | _codes_in(column) | {fold(k): sex for k, sex in (sexes or {}).items()}
        if fold(text) in codes:
            info["sex"] = codes[fold(text)]
        else:
            notes.append(f"{row.where}: sex {text!r} is not F or M; ignored.")
    if (column := _column(row, "site", notes)) and (site := row.get(column)):
        info["site"] = site
    return info


def _column(row: Row, key: str, notes: list[str]) -> str | None:
    """The column for `key`, such as `Age (years)`. If there is none, or more than one, a note names
    those that come close, such as `Age at onset`."""
    if plain := next((name for name in _COLUMNS[key][0] if name in row.cells), None):
        return plain
    fitting, close = _columns_like(tuple(row.columns), key)
    if len(fitting) == 1:
        return fitting[0]
    if close:
        note = (
            f"{row.where.rpartition(', row')[0]}: {key} was not read from "
            f"{' or '.join(map(repr, close))}, whose meaning is not clear. To use a column, "
            f"name it {key!r}{' and give it in years' * (key == 'age')}."
        )
        notes += [note] * (note not in notes)
    return None


@lru_cache(maxsize=64)
def _columns_like(columns: tuple[str, ...], key: str) -> tuple[list[str], list[str]]:
    """Those that hold `key`, and all that mention it."""
    _, names, beside = _COLUMNS[key]
    fitting, close = [], []
    for column in columns:
        words = folded_words(column).replace("mini mental", "minimental").split()
        others = [word for word in words if not re.fullmatch(names, word)]
        if len(others) < len(words):
            close.append(column)
            fitting += [column] * all(re.fullmatch(f"{beside}|{_ANY_COLUMN}", w) for w in others)
        elif any(re.fullmatch(_RELATED.get(key, ""), word) for word in words):
            close.append(column)
    return fitting, close


def _codes_in(column: str) -> dict[str, str]:
    """The codes that a name such as `Sex (1=M, 2=F)` or `sex (M=1, F=0)` explains."""
    words = re.findall(r"\d|[a-z]+", column.lower()) if re.search("[=:]", column) else []
    digits, sexes = [w for w in words if w.isdigit()], [_SEXES[w] for w in words if w in _SEXES]
    return dict(zip(digits, sexes, strict=True)) if len(digits) == len(sexes) else {}
