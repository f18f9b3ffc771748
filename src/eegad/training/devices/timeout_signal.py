"""The signal that SLURM sends before a job's time runs out."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def children_ignore_timeout_signal() -> Iterator[None]:
    """Keep the signal that submitit requeues a job on away from every process started inside.

    SLURM signals all processes of a step. A loader worker or a preprocessing process would die of
    it, or run the inherited handler, and the job would fail instead of being requeued. A blocked
    signal stays blocked across fork and exec, so it is blocked in the main thread, and a spare
    thread receives it for Python's handler.
    """
    numbers = (getattr(signal, name, None) for name in ("SIGUSR1", "SIGUSR2"))
    handled = {number for number in numbers if number and callable(signal.getsignal(number))}
    if not handled or threading.current_thread() is not threading.main_thread():
        yield
        return
    done = threading.Event()
    threading.Thread(target=done.wait, name="timeout-signal", daemon=True).start()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, handled)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        done.set()
