"""What a BIDS dataset's tables say about a subject, at the sessions that are read.

A label may stand in participants.tsv, there also with a row for each session, or in sessions.tsv.
"""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from eegad.datasets.io.checks import require_fetched
from eegad.datasets.labels import canonical_label
from eegad.datasets.subjects import label_column, row_info, row_label
from eegad.datasets.tables import Row, Table, encoding_of, read_table
from eegad.errors import EegadError

_SESSION = ("session_id", "session", "ses")
# In sessions.tsv a `condition` or a `class` is more often that of the experiment.
_DIAGNOSIS = ("diagnosis", "dx", "label", "group")


def comparable(name: str) -> str:
    """Labels compare without case, `sub-`, `ses-` and the leading zeros that spreadsheets drop."""
    name = name.casefold().removeprefix("sub-").removeprefix("ses-")
    return str(int(name)) if name.isdecimal() else name


class Participants:
    """The tables of the dataset at `root`, whose recordings are read from `folder`."""

    def __init__(self, cfg: Mapping[str, Any], root: Path, folder: Path, notes: list[str]) -> None:
        self.cfg, self.root, self.folder = cfg, root, folder
        self.rows: dict[str, list[Row]] = {}
        self.column: str | None = None
        path, chosen = root / "participants.tsv", cfg["label_column"]
        if not os.path.lexists(path) and (chosen is None or self._sessions_have(str(chosen))):
            return
        table = self._read(path, ["participant_id"])
        notes += table.notes(encoding_of(cfg))
        for row in table.rows:
            self.rows.setdefault(comparable(row.get("participant_id") or ""), []).append(row)
        elsewhere = chosen and not table.present(str(chosen)) and self._sessions_have(str(chosen))
        if cfg["label"] or elsewhere:
            return
        self.column = label_column(table, chosen)
        if self.column is None and not self._sessions_have(*_DIAGNOSIS):
            notes.append(
                f"{path} has no label column. Set data.label_column to one of: "
                f"{', '.join(table.columns)}."
            )

    def describe(
        self, name: str, sessions: Sequence[str], notes: list[str]
    ) -> tuple[str | None, dict[str, Any]]:
        """The label of a subject at `sessions`, and `Entry.info` at the first of them. A recording
        without a session has an empty one."""
        cfg, rows = self.cfg, self.rows.get(comparable(name), [])
        try:
            table, visits = self._visits(name)
        except EegadError as error:
            if not cfg["label"]:
                raise
            table, visits = None, []
            notes.append(f"A table of sessions was ignored: {error}")
        wanted = [comparable(session) for session in sessions]
        info: dict[str, Any] = {}
        for own in (_at(rows, wanted[0]) or rows, _at(visits, wanted[0])):
            info |= row_info(own[0], notes, cfg["sexes"]) if own else {}
        if cfg["label"]:
            return canonical_label(cfg["label"]), info
        stated = self._by_session(rows, self.column)
        if table:
            stated |= self._at_visits(name, table, visits, set(stated.values()), notes)
        known = {label for label in stated.values() if label}
        # A session that no table gives a label has the subject's, if there is just one.
        found = [stated.get(one) or stated.get("") for one in wanted]
        labels = set(found) if all(found) else known
        course = ", ".join(
            f"{label} {f'at session {one}' if one else 'in participants.tsv'}"
            for one, label in stated.items()
            if label
        )
        if len(labels) > 1:
            raise EegadError(
                f"{self.root / name}: the diagnosis changes between sessions ({course}). Choose "
                "sessions with one diagnosis in data.session, or leave the subject out with "
                "data.exclude."
            )
        label = next(iter(labels), None)
        if len(known) > 1:
            notes.append(f"{name}: the diagnosis changes ({course}). It was taken to be {label}.")
        missing = cfg["missing_label"] if rows or visits else None
        return label or (canonical_label(missing) if missing else None), info

    def _by_session(self, rows: list[Row], column: str | None) -> dict[str, str | None]:
        """The label at each session. A row that names none holds for all, and has an empty key."""
        labels: dict[str, str | None] = {}
        for row in rows:
            session, label = _session(row), self._label(row, column)
            if labels.setdefault(session, label) != label:
                raise EegadError(
                    f"{' and '.join(one.where for one in rows if _session(one) == session)} give "
                    "one participant different labels. Keep one row."
                )
        return labels

    def _at_visits(
        self, name: str, table: Table, visits: list[Row], usual: set[str | None], notes: list[str]
    ) -> dict[str, str | None]:
        """The labels in sessions.tsv. A column of another name than the participants' must give
        the subject's `usual` label at some session, or be a diagnosis where none was chosen."""
        chosen = self.cfg["label_column"]
        own = table.present(str(chosen or self.column)) if chosen or self.column else []
        if not (columns := own or table.present(*_DIAGNOSIS)):
            return {}
        try:
            labels = {k: v for k, v in self._by_session(visits, columns[0]).items() if v}
        except EegadError:
            if own or not self.column:
                raise
            labels = {}
        certain = not chosen and (not self.column or columns[0] in ("diagnosis", "dx"))
        if labels and (own or certain or usual & set(labels.values())):
            return dict(labels)
        if len({row.get(columns[0]) for row in visits} - {None}) > 1:
            notes.append(
                f"{name}: {columns[0]} changes between sessions in {table.path}, and was not used. "
                f"To follow it, set data.label_column={columns[0]}."
            )
        return {}

    def _label(self, row: Row, column: str | None) -> str | None:
        ranges = self.cfg["label_ranges"]
        if not ranges or column is None or (text := row.get(column)) is None:
            return row_label(row, column, self.cfg["labels"])
        try:
            score = float(text.replace(",", "."))
            names = [name for name, (low, high) in ranges.items() if low <= score <= high]
        except (ValueError, TypeError):
            raise EegadError(
                f"{row.where}: {column} {text!r} cannot be placed in data.label_ranges. It must be "
                "a number, and the ranges like {HC:[27,30],DEM:[0,23]}."
            ) from None
        return canonical_label(names[0]) if names else None

    def _visits(self, name: str) -> tuple[Table | None, list[Row]]:
        """A subject's own sessions.tsv, or else the dataset's, and the subject's rows in it."""
        for folder in (self.folder, self.root):
            path = folder / name / f"{name}_sessions.tsv"
            if os.path.lexists(path) and not (path.is_file() and not path.stat().st_size):
                table = self._read(path, _SESSION)
                return table, table.rows
        shared = self._all_sessions
        rows = shared.rows if shared else []
        return shared, [
            r for r in rows if comparable(r.get("participant_id") or "") == comparable(name)
        ]

    @cached_property
    def _all_sessions(self) -> Table | None:
        path = self.root / "sessions.tsv"
        return self._read(path, _SESSION) if os.path.lexists(path) else None

    def _sessions_have(self, *columns: str) -> bool:
        names = (path.name for path in self.folder.glob("sub-*"))
        return any((table := self._visits(name)[0]) and table.present(*columns) for name in names)

    def _read(self, path: Path, key: Sequence[str]) -> Table:
        require_fetched(path)
        return read_table(path, key, encoding_of(self.cfg))


def _session(row: Row) -> str:
    return comparable(row.get(*_SESSION) or "")


def _at(rows: list[Row], session: str) -> list[Row]:
    return [row for row in rows if _session(row) == session]
