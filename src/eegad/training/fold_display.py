"""One display for folds that train at once. Workers print nothing: they tell the job's process.

A terminal gets a bar for the job and one for each running fold. Anything else, and the job's log
file, gets each fold's lines with its name in front.
"""

import io
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any, Self, TextIO

from pytorch_lightning import Callback, LightningModule, Trainer
from tqdm import tqdm

from eegad.callbacks import epochs
from eegad.commandline.console import FILE_ONLY
from eegad.models.trainable import planned_epochs
from eegad.processes.pool import tell_parent
from eegad.training.progress import epochs_done
from eegad.training.spec import JobSpec

log = logging.getLogger(__name__)

_REPORT_SECONDS = 0.5
_JOB_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_FOLD_BAR = "  {desc} {percentage:3.0f}%|{bar:10}| {unit}"


@dataclass(frozen=True)
class _Progress:
    share: float
    text: str


@dataclass(frozen=True)
class _Logged:
    logger: str
    level: int
    text: str


@dataclass(frozen=True)
class _Printed:
    stream: str
    line: str


class FoldDisplay:
    """In the job's process. `n_left` of the job's folds are to be done."""

    def __init__(self, spec: JobSpec[Any], n_left: int) -> None:
        wanted, self.spec = spec.settings.trainer.enable_progress_bar, spec
        self.has_bars = sys.stdout.isatty() if wanted == "auto" else wanted
        self._done = len(spec.folds) - n_left
        self._shares: dict[int, float] = {}
        self._bars: dict[int, Any] = {}
        self._job = self._bar(_JOB_BAR, total=len(spec.folds), initial=self._done, smoothing=0)
        self._count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for bar in (*self._bars.values(), self._job):
            bar.close()

    def begin(self, position: int) -> None:
        name = self.spec.fold_name(position)
        self._bars[position] = self._bar(_FOLD_BAR, desc=name, total=1, unit="starting")

    def end(self, position: int, finished: bool) -> None:
        self._bars.pop(position).close()
        self._shares.pop(position, None)
        self._done += 1
        self._count()
        if finished:
            log.info("%s has finished.", self.spec.fold_name(position))

    def show(self, position: int, message: _Progress | _Logged | _Printed) -> None:
        name = self.spec.fold_name(position)
        match message:
            case _Progress(share, text):
                bar, self._shares[position] = self._bars[position], share
                bar.n, bar.unit = share, text
                bar.refresh()
                self._count()
            case _Logged(logger, level, text):
                named = text if text.startswith(name) else f"{name}: {text}"
                in_bar = self.has_bars and logger == epochs.__name__
                logging.getLogger(logger).log(level, "%s", named, extra={FILE_ONLY: in_bar})
            case _Printed(stream, line):
                tqdm.write(f"{name}: {line}", getattr(sys, stream))

    def _count(self) -> None:
        self._job.n = min(self._done + sum(self._shares.values()), len(self.spec.folds))
        self._job.set_description_str(f"{self._done} of {len(self.spec.folds)} folds")

    def _bar(self, form: str, **options: Any) -> Any:
        usual = {"file": sys.stdout, "leave": False, "dynamic_ncols": True}
        return tqdm(bar_format=form, disable=not self.has_bars, **usual, **options)


# What follows runs in the workers.


class ReportProgress(Callback):
    """Tells the job's process how far the fold has come."""

    def __init__(self) -> None:
        self._told, self._scores = 0.0, ""

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        if time.monotonic() - self._told > _REPORT_SECONDS:
            self._told, total = time.monotonic(), planned_epochs(trainer)
            epoch, share = trainer.current_epoch + 1, epochs_done(trainer, index) / total
            tell_parent(_Progress(min(share, 1), f"epoch {epoch} of {total}  {self._scores}"))

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._scores = epochs.main_scores(
            {k: float(v) for k, v in trainer.callback_metrics.items()}
        )

    def on_test_start(self, trainer: Trainer, module: LightningModule) -> None:
        tell_parent(_Progress(1, "testing"))


@contextmanager
def relay_output() -> Iterator[None]:
    """From now on this process logs through its parent, and inside the block it prints so too."""
    root = logging.getLogger()
    root.handlers = [_RelayedLog()]
    root.setLevel(logging.INFO)
    for name in ("pytorch_lightning", "lightning_fabric"):  # they have handlers of their own
        logging.getLogger(name).handlers, logging.getLogger(name).propagate = [], True
    with (
        _RelayedStream("stdout", sys.stdout) as out,
        _RelayedStream("stderr", sys.stderr) as err,
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        yield


class _RelayedLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record)
        if not tell_parent(_Logged(record.name, record.levelno, text)):
            print(text, file=sys.stderr)


class _RelayedStream(io.StringIO):
    """Sends whole lines. A loader's worker, which inherits it, writes to the `real` stream."""

    encoding = "utf-8"

    def __init__(self, stream: str, real: TextIO) -> None:
        super().__init__()
        self._stream, self._real, self._begun = stream, real, ""

    def write(self, text: str) -> int:
        *lines, self._begun = (self._begun + text).split("\n")
        for line in lines:
            if not tell_parent(_Printed(self._stream, line.rpartition("\r")[2])):
                print(line, file=self._real, flush=True)
        return len(text)

    def close(self) -> None:
        """It stays open, since a library may have kept it."""
        if self._begun.strip():
            self.write("\n")
