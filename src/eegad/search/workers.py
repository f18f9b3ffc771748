"""A process for each trial, so that a crash or a full GPU ends that trial alone."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

from eegad.commandline.console import log_to_console
from eegad.commandline.messages import explain
from eegad.composition import compose

LOG = "train.log"
_SECONDS_TO_STOP = 15
_LONGEST_ERROR = 2000  # characters, which a pipe holds without a reader


class Job(NamedTuple):
    """One run of a trial. `placement` are overrides for its device, which it does not record."""

    overrides: list[str]
    placement: list[str]
    folder: Path


class Workers:
    """The trials that are running, by number. Leaving its block stops them."""

    def __init__(self, search_name: str, at_once: int, on_gpus: bool) -> None:
        # Forking saves each trial the import of torch, but CUDA is only sure to work after a spawn.
        forking = sys.platform == "linux" and not on_gpus
        self._context: Any = multiprocessing.get_context("forkserver" if forking else "spawn")
        if forking:
            self._context.set_forkserver_preload(["eegad.training.fold.supervised"])
        self._search_name, self._at_once = search_name, at_once
        self._running: dict[int, tuple[BaseProcess, Connection]] = {}

    @property
    def busy(self) -> bool:
        return bool(self._running)

    @property
    def full(self) -> bool:
        return len(self._running) >= self._at_once

    def start(self, number: int, folder: Path, jobs: Sequence[Job]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        errors, sender = self._context.Pipe(duplex=False)
        setting = (folder / LOG, self._search_name, self._at_once, dict(os.environ))
        process = self._context.Process(target=_run_trial, args=(jobs, sender, *setting))
        process.start()
        sender.close()
        self._running[number] = process, errors

    def next_ended(self) -> tuple[int, str | None]:
        """Wait for a trial to end. Returns its number, and its error if it failed."""
        while not (ended := [n for n, (p, _) in self._running.items() if not p.is_alive()]):
            # With a timeout, because a dead trial's loader workers can hold its sentinel open.
            wait([process.sentinel for process, _ in self._running.values()], timeout=1)
        process, errors = self._running.pop(ended[0])
        with errors, suppress(EOFError):
            if errors.poll():
                return ended[0], errors.recv()
        return ended[0], _death(process.exitcode) if process.exitcode else None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        processes = [process for process, _ in self._running.values()]
        try:
            for process in processes:
                with suppress(OSError):
                    if process.pid and process.is_alive():
                        os.kill(process.pid, signal.SIGINT)
            for process in processes:
                process.join(_SECONDS_TO_STOP)
        finally:
            for process in processes:
                process.kill()


def _death(exit_code: int) -> str:
    if exit_code > 0:
        return f"Its process ended with status {exit_code}."
    hint = " The machine may have run out of memory." * (exit_code == -9)
    return f"Its process was ended by signal {-exit_code}.{hint}"


def _run_trial(
    jobs: Sequence[Job],
    errors: Connection,
    log: Path,
    search_name: str,
    at_once: int,
    environment: dict[str, str],
) -> None:
    """All output goes to the log, since a job prints its test scores."""
    os.environ.update(environment)
    with log.open("ab") as stream:
        for descriptor in (1, 2):
            os.dup2(stream.fileno(), descriptor)
    signal.signal(signal.SIGINT, _interrupt_once)
    threading.Thread(target=_exit_with_search, daemon=True).start()
    log_to_console("INFO")
    try:
        from eegad.training.job import Invocation, train

        if at_once > 1:
            import torch

            torch.set_num_threads(max(1, torch.get_num_threads() // at_once))
        for job in jobs:
            config = compose("train", [*job.overrides, *job.placement])
            train(config, job.folder, Invocation(job.overrides, search_name))
    except Exception as error:
        traceback.print_exc()
        errors.send((explain(error) or repr(error))[:_LONGEST_ERROR])


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes from the terminal and again from the search, while the job records its state."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def _exit_with_search() -> None:
    """A trial that outlived a killed search would hold its GPU and its folder."""
    if search := multiprocessing.parent_process():
        search.join()
        os._exit(1)
