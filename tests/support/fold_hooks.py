"""Callbacks that watch, hold up or break chosen folds, in whichever process trains them."""

import os
import signal
import time
from pathlib import Path

import torch
from pytorch_lightning import Callback


def hook(name):
    return f"+callbacks.hook._target_=fold_hooks.{name}"


def wait_for(condition, seconds=200):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {condition}"
        time.sleep(0.05)
    return value


class Meet(Callback):
    """Notes its process and threads, and trains only once $FOLDS_AT_ONCE folds have begun."""

    def on_train_start(self, trainer, module):
        folder = Path(trainer.default_root_dir)
        folder.mkdir(exist_ok=True)
        (folder / "process").write_text(f"{os.getpid()} {torch.get_num_threads()}")
        wanted = int(os.environ.get("FOLDS_AT_ONCE", 1))
        wait_for(lambda: len(list(folder.parent.glob("*/process"))) >= wanted)


class Trouble(Callback):
    """Follows $TROUBLE, such as `fail fold-01`, in that folder's second epoch."""

    def on_train_batch_end(self, trainer, *_):
        what, *names = os.environ.get("TROUBLE", "none").split()
        folder = Path(trainer.default_root_dir)
        if folder.name not in names or trainer.current_epoch < 1:
            return
        if what == "fail":
            raise ValueError("this fold is broken")
        if what == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        (folder / "held").touch()
        wait_for(lambda: trainer.received_sigterm or not (folder / "held").exists())
