"""Checks of what is installed and set up."""

import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from eegad.doctor.finding import Finding, Status
from eegad.provenance.releases import __version__
from eegad.storage.files import open_cache
from eegad.storage.locks import locked

_ENOUGH_GB = 10  # ADFTD's download and its store, with room to spare
_EXTRAS = {
    "download": "openneuro",
    "ant": "antio",
    "foundation": "braindecode",
    "tensorboard": "tensorboard",
    "mlflow": "mlflow",
    "search": "optuna",
    "slurm": "submitit",
    "dashboard": "wandb_workspaces",
}


def versions() -> Finding:
    packages = (f"{name} {version(name)}" for name in ("torch", "pytorch-lightning", "mne"))
    system = f"Python {platform.python_version()}, {platform.system()} {platform.machine()}"
    return Finding("Versions", Status.OK, f"eegad {__version__}, {', '.join(packages)}, {system}")


def gpus() -> tuple[int, Finding]:
    """How many GPUs torch can use, and what there is to say about the driver."""
    import torch

    from eegad.training.devices.hardware import driver_problem, install_command

    driver = _driver_version()
    if problem := driver_problem():
        detail = f"torch cannot start CUDA with driver {driver or 'of unknown version'}."
        return 0, Finding("GPUs", Status.FAILED, detail, problem)
    if count := torch.cuda.device_count():
        names = ", ".join(torch.cuda.get_device_name(index) for index in range(count))
        detail = f"{names}; driver {driver}, CUDA {torch.version.cuda}"
        return count, Finding("GPUs", Status.OK, detail)
    if driver and torch.version.cuda is None:
        detail = f"There is an NVIDIA driver ({driver}), but this torch is built for CPUs only."
        return 0, Finding("GPUs", Status.FAILED, detail, install_command())
    return 0, Finding("GPUs", Status.SKIPPED, "None is visible, so the checks run on the CPU.")


def cache_space(path: Path) -> Finding:
    elsewhere = "Choose another folder with EEGAD_CACHE or paths.cache."
    cache = open_cache(path)
    try:
        store = cache / "store"
        trial = tempfile.TemporaryDirectory(dir=store if store.is_dir() else cache)
        with trial as folder, locked(Path(folder, "lock"), timeout=5):
            free = shutil.disk_usage(cache).free / 1e9
    except OSError as error:
        fix = f"If it is shared, its owner can run `chmod -R g+rwX {cache}`. {elsewhere}"
        return Finding("Cache", Status.FAILED, f"{cache} cannot be used: {error.strerror}.", fix)
    detail = f"{cache} has {free:,.1f} GB free."
    if free >= _ENOUGH_GB:
        return Finding("Cache", Status.OK, detail)
    status = Status.NOTE if free >= 1 else Status.FAILED
    return Finding("Cache", status, detail, f"Free {_ENOUGH_GB} GB or more. {elsewhere}")


def wandb_login() -> Finding:
    from eegad.reporting.wandb_logging import login_status

    mode, server, logged_in = login_status()
    if logged_in:
        return Finding("W&B", Status.OK, f"There is a login for {server}. It was not tried.")
    if logged_in is False:
        detail = f"There is no login for {server}, so logger=wandb runs offline."
        return Finding("W&B", Status.NOTE, detail, "wandb login")
    if mode == "unknown":
        return Finding("W&B", Status.NOTE, "Its login cannot be read.", "wandb login --verify")
    return Finding("W&B", Status.OK, f"wandb is set to {mode}, so nothing is uploaded.")


def extras() -> Iterator[Finding]:
    missing = [
        extra
        for extra, module in _EXTRAS.items()
        if not (module in sys.modules or find_spec(module))
    ]
    if installed := [extra for extra in _EXTRAS if extra not in missing]:
        yield Finding("Extras", Status.OK, ", ".join(installed))
    if missing:
        fix = f"If you need them, run in eegad's folder: pip install '.[{','.join(missing)}]'"
        yield Finding("Extras", Status.NOTE, f"{', '.join(missing)} not installed.", fix)


def _driver_version() -> str | None:
    query = ["nvidia-smi", "--query-gpu=driver_version", "--format=csv,noheader"]
    try:
        done = subprocess.run(query, capture_output=True, text=True, timeout=20, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip().partition("\n")[0] or None
