"""`eegad.run`: one job, from Python."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from eegad.api.configs import composed
from eegad.commandline.console import ConsoleHandler
from eegad.commandline.hydra_app import run_name
from eegad.config.folders import also_searching
from eegad.errors import EegadError, require_choice
from eegad.reporting.run import SCORES, Run
from eegad.storage.files import read_csv

_TEXT_COLUMNS = ("dataset", "subject", "label", "predicted", "site", "sex")


def run(
    *overrides: str,
    folder: Path | str | None = None,
    command: str = "train",
    config_dir: Path | str | None = None,
) -> "RunResult":
    """Run one job, as `eegad train` does. A job that has finished is only read.

    Args:
        *overrides: As on the command line, such as `"model=mtdnet"`, without the shell's quotes.
        folder: The run's folder. By default it is the one that the command would use.
        command: `train`, `pretrain` or `evaluate`.
        config_dir: A folder with configs of your own, as `--config-dir`.
    """
    from eegad.training import job

    jobs = {"train": job.train, "pretrain": job.pretrain, "evaluate": job.evaluate}
    require_choice("command", command, jobs)
    with also_searching(config_dir), showing_progress():
        config = composed(command, overrides)
        trial = map(config["trainer"].get, ("fast_dev_run", "overfit_batches"))
        if command != "evaluate" and (config.get("debug") or any(trial)):
            raise EegadError(
                f"A debug run has no result to return. Start it with `eegad {command}`."
            )
        if config.get("dry_run"):
            raise EegadError(f"A dry run has no result to return. Start it with `eegad {command}`.")
        given = dict(override.partition("=")[::2] for override in overrides)
        where = folder or given.get("hydra.run.dir") or f"outputs/{run_name(command, overrides)}"
        invocation = job.Invocation(
            list(overrides), experiment=given.get("experiment"), choices={**given}
        )
        jobs[command](config, Path(where).expanduser().absolute(), invocation)
    return RunResult(Run.load(Path(where).expanduser().absolute()))


@dataclass(frozen=True, repr=False)
class RunResult:
    """A finished run. It shows as its table of scores in Jupyter."""

    run: Run

    @property
    def folder(self) -> Path:
        """The run's folder, which `eegad.load` takes."""
        return self.run.folder

    @property
    def metrics(self) -> dict[str, float]:
        """The content of metrics.json."""
        return self.run.metrics

    @property
    def config(self) -> dict[str, Any]:
        """The content of config.yaml."""
        return self.run.config

    @property
    def notes(self) -> list[str]:
        """What qualifies the scores."""
        return self.run.notes

    @property
    def scores(self) -> pd.DataFrame:
        """Each test score, with the `low` and `high` end of its 95% interval."""
        ends = {"test": "", "low": "_low", "high": "_high"}
        rows = {
            label: {column: self.metrics.get(f"test/{name}{end}") for column, end in ends.items()}
            for name, label in SCORES.items()
            if f"test/{name}" in self.metrics
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=list(ends))

    @property
    def subjects(self) -> pd.DataFrame:
        """The content of subjects.csv: a row per test subject and repeat."""
        path = self.folder / "subjects.csv"
        table = pd.DataFrame(read_csv(path) if path.exists() else [])
        for column in table.columns.difference(_TEXT_COLUMNS):
            with suppress(ValueError):
                table[column] = pd.to_numeric(table[column])
        return table

    @property
    def history(self) -> pd.DataFrame:
        """A row per fold and epoch, with the loss and the validation scores."""
        folds = [pd.DataFrame({"fold": i} | h) for i, h in enumerate(self.run.histories())]
        return pd.concat(folds, ignore_index=True) if folds else pd.DataFrame()

    def _shown(self) -> pd.DataFrame:
        titles = {SCORES[name]: title for name, title in self.run.score_titles.items()}
        return self.scores.round(3).rename(titles)

    def __repr__(self) -> str:
        return "\n".join([self.run.title, self._shown().to_string(), *self.notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return f"<b>{escape(self.run.title)}</b>{self._shown().to_html()}<ul>{notes}</ul>"


@contextmanager
def showing_progress() -> Iterator[None]:
    """Print eegad's log lines, unless the caller has set up logging."""
    log, handler = logging.getLogger("eegad"), ConsoleHandler()
    level = log.level
    if not log.hasHandlers():
        log.addHandler(handler)
        log.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
