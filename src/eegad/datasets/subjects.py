"""What a table says about a subject: label, age, sex, MMSE and site."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from eegad.datasets.labels import fold, read_label
from eegad.datasets.tables import Row, Table
from eegad.errors import EegadError

_LABEL_COLUMNS = ("diagnosis", "dx", "group", "class", "condition")
_SEXES = dict.fromkeys(("f", "female", "woman", "w"), "F") | dict.fromkeys(
    ("m", "male", "man"), "M"
)
_NUMBER = r"(?i)(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?(\+|y|yrs?|years?)?"
_RANGES = {"age": 130, "mmse": 30}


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
        if (text := row.get(key)) is None:
            continue
        number = re.fullmatch(_NUMBER, unicodedata.normalize("NFKC", text))
        if number and (value := float(number[1].replace(",", "."))) <= highest:
            info[key] = value
        else:
            notes.append(f"{row.where}: {key} {text!r} is not a number up to {highest}; ignored.")
    codes = _SEXES | {fold(code): sex for code, sex in (sexes or {}).items()}
    if (text := row.get("sex", "gender")) is not None:
        if fold(text) in codes:
            info["sex"] = codes[fold(text)]
        else:
            notes.append(f"{row.where}: sex {text!r} is not F or M; ignored.")
    if site := row.get("site", "centre", "center"):
        info["site"] = site
    return info
