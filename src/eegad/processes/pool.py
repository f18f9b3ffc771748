"""The process pool that preprocessing, prediction, searches and training on several devices share.

A task is a key and a function without arguments, such as a `functools.partial`::

    with Pool(4, threads=1, if_killed="Out of memory? Set data.jobs=1.") as pool:
        for name, result in pool.as_completed((name, partial(work, name)) for name in names):
            ...

The next task is drawn only when a worker is free, so it may depend on the results so far. A task's
exception is raised in the parent. A caller that goes on after a failure uses `submit` and
`next_done` instead. Tasks that must all run at once, like the ranks of a job, need a pool of their
number. A task may `tell_parent` how it is getting on. Workers are killed on leaving the block,
and end by themselves if the parent is killed.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Generic, Literal, Self, TypeVar

from tqdm import tqdm

from eegad.errors import EegadError

Key = TypeVar("Key")
Result = TypeVar("Result")
Start = Literal["loky", "spawn", "fork", "forkserver"]

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# No wait is longer. Another thread may have taken a signal that the main thread must handle, and
# the children of a dead worker can hold its pipes open.
_WAKE_SECONDS = 1
_MESSAGE, _REPLY = b"m", b"r"  # the first byte of what a worker sends


class WorkerDied(EegadError):
    """A worker's process ended before its task did."""


@dataclass(frozen=True)
class Done(Generic[Key, Result]):
    """A task that has ended: with a value, or with what it raised, or with `WorkerDied`."""

    key: Key
    value: Any = None
    error: Exception | None = None

    def result(self) -> Result:
        if self.error is not None:
            raise self.error
        value: Result = self.value
        return value


@dataclass(frozen=True)
class _Worker:
    process: BaseProcess
    pipe: Connection


class Pool(Generic[Key, Result]):
    """Up to `size` processes, each started when it is first needed.

    start: `loky` is a new interpreter that does not run the user's script again, so the script
        needs no `__main__` guard. `spawn` is one that does. `fork` copies this process, and
        `forkserver` a clean one that has imported `preload`. Outside Linux both become `spawn`.
    threads: for each worker's BLAS, OpenMP and torch. None leaves them as they are.
    reuse: if false, each task has a new process, which has exited when the task is reported.
    seconds_to_stop: if set, a task sees one `KeyboardInterrupt`, from Ctrl-C or on leaving the
        block, and has this long to save its state. Otherwise only the parent answers Ctrl-C.
    if_killed: the message of `WorkerDied`, in place of one that gives the signal or status.
    on_message: called, while the parent waits, with a task's key and what it gave `tell_parent`.
    """

    def __init__(
        self,
        size: int,
        *,
        start: Start = "loky",
        preload: Sequence[str] = (),
        threads: int | None = None,
        reuse: bool = True,
        seconds_to_stop: float = 0,
        if_killed: str | None = None,
        on_message: Callable[[Key, Any], None] = lambda key, message: None,
    ) -> None:
        if start in ("fork", "forkserver") and sys.platform != "linux":
            start = "spawn"
        self.size = size
        self._start, self._threads, self._reuse = start, threads, reuse
        self._seconds_to_stop, self._if_killed = seconds_to_stop, if_killed
        self._context, self._dumps = _context_and_pickler(start, preload)
        # Nothing is written to this pipe. It closes when this process ends, however that happens.
        self._lifeline, self._parent_end = multiprocessing.Pipe(duplex=False)
        self._idle: list[_Worker] = []
        self._running: dict[_Worker, Key] = {}
        self._replies: dict[_Worker, bytes] = {}  # of the tasks that have ended; empty if it died
        self._on_message = on_message

    @property
    def busy(self) -> bool:
        return bool(self._running)

    @property
    def full(self) -> bool:
        return len(self._running) >= self.size

    def as_completed(
        self, tasks: Iterable[tuple[Key, Callable[[], Result]]]
    ) -> Iterator[tuple[Key, Result]]:
        """Each task's key and result, as it ends. The first failure is raised."""
        waiting = iter(tasks)
        while True:
            while not self.full and (task := next(waiting, None)):
                self.submit(*task)
            if not self.busy:
                return
            done = self.next_done()
            yield done.key, done.result()

    def submit(self, key: Key, work: Callable[[], Result]) -> None:
        """Start `work()` now. The pool must not be `full`."""
        if self.full:
            raise RuntimeError("Every worker is busy. Call next_done() first.")
        task = self._dumps(work)
        worker = self._idle.pop() if self._idle else self._new_worker()
        self._running[worker] = key
        with suppress(OSError):  # it has died, which next_done reports
            worker.pipe.send_bytes(task)

    def wait(self, seconds: float) -> bool:
        """Wait at most this long for a task to end, and say whether `next_done` has one."""
        until = time.monotonic() + seconds
        while True:
            for worker in self._running:
                self._receive(worker)
            if self._replies or (left := until - time.monotonic()) <= 0:
                return bool(self._replies)
            wait([worker.pipe for worker in self._running], min(left, _WAKE_SECONDS))

    def next_done(self) -> Done[Key, Result]:
        """Wait for a task to end. The pool must be `busy`. The next task goes to its worker."""
        if not self.busy:
            raise RuntimeError("No task is running.")
        self.wait(float("inf"))
        worker = next(iter(self._replies))
        reply = self._replies.pop(worker)
        if reply and self._reuse:
            self._idle.append(worker)
        else:
            while worker.process.is_alive():
                worker.process.join(_WAKE_SECONDS)
            worker.pipe.close()
        key = self._running.pop(worker)
        if not reply:
            return Done(key, error=WorkerDied(self._if_killed or _death(worker.process.exitcode)))
        value, error, trace = pickle.loads(reply)
        if error is not None:
            error.__cause__ = RuntimeError(f"In the worker:\n{trace}")
        return Done(key, value, error)

    def end_idle(self) -> None:
        """End the workers that have no task, which frees what they hold, such as GPU memory."""
        while self._idle:
            _kill([self._idle.pop()])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        workers = [*self._running, *self._idle]
        try:
            if self._seconds_to_stop:
                for worker in self._running:
                    _send_signal(worker.process, signal.SIGINT)
                for worker in self._running:
                    worker.process.join(self._seconds_to_stop)
        finally:
            _kill(workers)
            self._parent_end.close()
            self._lifeline.close()

    def _receive(self, worker: _Worker) -> None:
        """Pass on the messages that have come, up to the task's reply or the worker's death."""
        while worker not in self._replies:
            alive = worker.process.is_alive()
            try:
                data = worker.pipe.recv_bytes() if worker.pipe.poll() else b""
            except (EOFError, OSError):
                data, alive = b"", False
            if data.startswith(_MESSAGE):
                self._on_message(self._running[worker], pickle.loads(data[1:]))
            elif data or not alive:
                self._replies[worker] = data[1:]
            else:
                return

    def _new_worker(self) -> _Worker:
        ours, theirs = multiprocessing.Pipe()
        setup = _Setup(dict(os.environ), self._threads, self._reuse, bool(self._seconds_to_stop))
        inherited = self._parent_end if self._start == "fork" else None
        process = self._context.Process(
            target=_serve, args=(theirs, self._lifeline, inherited, setup, self._dumps)
        )
        process.start()
        theirs.close()
        return _Worker(process, ours)


@contextmanager
def exit_on_sigterm() -> Iterator[None]:
    """Answer SIGTERM with `SystemExit`, so that the block can end its workers and save its state.
    A handler that is there already, such as submitit's, stays."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    owner = os.getpid()

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once
        if os.getpid() != owner:  # a forked child has nothing to save
            signal.raise_signal(number)
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def share_torch_threads(workers: int) -> None:
    """In one of several workers: take an equal share of the threads that torch would use."""
    import torch

    torch.set_num_threads(max(1, torch.get_num_threads() // workers))


@contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Compute in this process as a worker with these `threads` would. torch must be imported."""
    import torch
    from threadpoolctl import threadpool_limits

    before = torch.get_num_threads()
    if threads in (None, before):
        yield
        return
    try:
        with threadpool_limits(threads):
            torch.set_num_threads(threads or before)
            yield
    finally:
        torch.set_num_threads(before)


def _context_and_pickler(start: Start, preload: Sequence[str]) -> tuple[Any, Callable[[Any], Any]]:
    if start == "loky":  # its pickler can send what the user's script defines
        from joblib.externals.loky.backend import get_context, reduction

        return get_context("loky"), reduction.dumps
    context = multiprocessing.get_context(start)
    if start == "forkserver":
        context.set_forkserver_preload(list(preload))
    return context, pickle.dumps


def _kill(workers: list[_Worker]) -> None:
    for worker in workers:
        _send_signal(worker.process, getattr(signal, "SIGKILL", signal.SIGTERM))
    for worker in workers:
        worker.process.join(_WAKE_SECONDS)
        worker.pipe.close()


def _send_signal(process: BaseProcess, number: int) -> None:
    with suppress(OSError):
        if process.pid and process.is_alive():
            os.kill(process.pid, number)


def _death(exit_code: int | None) -> str:
    if exit_code is None or exit_code >= 0:
        return f"Its process ended with status {exit_code}."
    hint = " The machine may have run out of memory." * (exit_code == -9)
    return f"Its process was ended by signal {-exit_code}.{hint}"


# What follows runs in the workers.

_to_parent: dict[int, tuple[Connection, Any]] = {}  # by the worker's process id


def tell_parent(message: Any) -> bool:
    """Send this to the pool's `on_message`. False outside a worker, as in a worker's own child."""
    return _send(_MESSAGE + pickle.dumps(message))


def _send(data: bytes) -> bool:
    if os.getpid() not in _to_parent:
        return False
    pipe, lock = _to_parent[os.getpid()]
    with lock:
        pipe.send_bytes(data)
    return True


@dataclass(frozen=True)
class _Setup:
    environment: dict[str, str]  # a fork server's own is that of the moment when it started
    threads: int | None
    reuse: bool
    interruptible: bool


def _serve(
    pipe: Connection,
    lifeline: Connection,
    inherited: Connection | None,
    setup: _Setup,
    dumps: Callable[[Any], Any],
) -> None:
    signal.signal(signal.SIGINT, _interrupt_once if setup.interruptible else signal.SIG_IGN)
    if inherited:  # a copy of the parent's end would keep the lifeline open
        inherited.close()
    exit_with_parent(lifeline)
    _to_parent[os.getpid()] = pipe, threading.RLock()
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed worker would leak
    os.environ.update(setup.environment)
    if setup.threads:
        _limit_threads(setup.threads)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):  # the parent has gone, or stops
        while True:
            reply = _run(pipe.recv_bytes(), dumps)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()  # an idle worker is killed without notice
            _send(_REPLY + bytes(reply))
            if not setup.reuse:
                return


def _run(task: bytes, dumps: Callable[[Any], Any]) -> Any:
    """The pickled value, exception and traceback of a task."""
    try:
        return dumps((pickle.loads(task)(), None, ""))
    except Exception as error:
        trace = traceback.format_exc()
        try:
            reply = dumps((None, error, trace))
            pickle.loads(reply)
        except Exception:  # not every exception survives pickling
            kind = EegadError if isinstance(error, EegadError) else RuntimeError
            return dumps((None, kind(str(error)), trace))
        return reply


def exit_with_parent(lifeline: Connection) -> None:
    """End this process once the parent's end of `lifeline` closes. A worker that outlived a killed
    parent would hold its GPU, and go on writing to its folder."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _limit_threads(threads: int) -> None:
    """The variables reach the libraries that are yet to load, and the calls those that have."""
    from threadpoolctl import threadpool_limits

    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(threads)))
    threadpool_limits(threads)
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(threads)


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes from the terminal and again from the parent, while the task saves its state."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt
