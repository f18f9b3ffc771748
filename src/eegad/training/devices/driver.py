"""Telling a machine without GPUs from one whose GPUs torch cannot use."""

import warnings

import torch

_LEAST_DRIVER = {"12": 525, "13": 580}


def driver_problem() -> str | None:
    """Why the GPUs that the machine has cannot be used, and the fix. None if nothing is wrong.

    `device_count` asks the driver's management library, and counts GPUs whatever the driver's age.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if not torch.cuda.device_count() or torch.cuda.is_available():
                return None
            said = str(caught[-1].message) if caught else ""
        except RuntimeError as error:
            said = str(error)
    build = str(torch.version.cuda or "13").partition(".")[0]
    least = f"{_LEAST_DRIVER[build]} or later" if build in _LEAST_DRIVER else "of that age"
    quoted = f" torch says: {said.partition('. ')[0].strip()}." if said else ""
    return (
        f"This machine has GPUs, but torch cannot start CUDA. The usual cause is an NVIDIA driver "
        f"that is too old: this torch is built for CUDA {build}, which needs driver {least}."
        f"{quoted} Update the driver, or install the CUDA 12 build:\n  {install_command()}"
    )


def install_command() -> str:
    """The command that installs this release of torch built for CUDA 12."""
    release, index = torch.__version__.partition("+")[0], "https://download.pytorch.org/whl/cu126"
    return f"pip install --force-reinstall torch=={release} --index-url {index}"
