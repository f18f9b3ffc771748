"""search.json: what a search is, and its trials so far. It is all that a restart needs."""

from pathlib import Path
from typing import Literal

from eegad.config.schema import Settings
from eegad.errors import EegadError
from eegad.reporting.sweep.jobs import SEARCH_FILE
from eegad.storage.files import read_json, require_format, write_json

FORMAT = 1


class Method(Settings):
    """How trials are scored and proposed."""

    by: str
    sampler: Literal["tpe", "random"] = "tpe"
    sampler_seed: int = 0


class Trial(Settings):
    """`score` is the mean validation score over its folds and seeds."""

    number: int
    values: dict[str, str]
    status: Literal["running", "finished", "failed"] = "running"
    score: float | None = None
    error: str | None = None

    @property
    def name(self) -> str:
        return f"trial-{self.number:03d}"


class SearchRecord(Settings):
    """`adaptive` tells `eegad report` that proposals depended on earlier scores."""

    format: int = FORMAT
    overrides: list[str]
    method: Method
    adaptive: bool = False
    trials: tuple[Trial, ...] = ()

    @classmethod
    def open(cls, folder: Path, overrides: list[str], method: Method) -> "SearchRecord":
        """The folder's record of this search, or a new one. Another search's trials are refused."""
        path, new = folder / SEARCH_FILE, cls(overrides=overrides, method=method)
        if not path.exists():
            if any(folder.glob("*/run.json")) or (folder / "run.json").exists():
                raise EegadError(f"{folder} holds other runs. Choose an empty folder with --out.")
            return new
        content = read_json(path)
        require_format(path, content.get("format") if isinstance(content, dict) else None, FORMAT)
        try:
            stored = cls.parse(content)
        except EegadError as error:
            raise EegadError(f"{path} is damaged. Restore it, or use --out.\n{error}") from None
        if stored._described() == new._described():
            return stored
        if not stored.finished:
            return new
        had, has = stored._described(), new._described()
        raise EegadError(
            f"{folder} holds another search. It had {' '.join(sorted(had - has)) or 'nothing'} "
            f"where this one has {' '.join(sorted(has - had)) or 'nothing'}. Repeat its command "
            "to continue it, or choose another folder with --out."
        )

    @property
    def finished(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.status == "finished"]

    def saved_with(self, trial: Trial, folder: Path) -> "SearchRecord":
        """Add or replace a trial, and write the record."""
        trials = (*self.trials[: trial.number], trial, *self.trials[trial.number + 1 :])
        record = self.changed(trials=trials)
        write_json(folder / SEARCH_FILE, record.plain())
        return record

    def _described(self) -> set[str]:
        flags = self.method.plain().items()
        return {*self.overrides, *(f"--{name.replace('_', '-')}={value}" for name, value in flags)}
