"""ADformer's training step on an AVX-512 CPU, with every library held to AVX2."""

import json
import os
import subprocess
import sys
from dataclasses import asdict, replace

import torch

from eegad.bench import networks
from eegad.bench.measurement import Measurement

_LIMITS = {
    "ATEN_CPU_CAPABILITY": "avx2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "NUMBA_CPU_NAME": "x86-64-v3",
    "NUMBA_CPU_FEATURES": "",
    "CUDA_VISIBLE_DEVICES": "",
}


def measure(quick: bool) -> list[Measurement]:
    """In a process of its own, since the libraries read their limits when they are loaded."""
    if torch.backends.cpu.get_cpu_capability() != "AVX512":
        return []
    command = [sys.executable, "-m", __name__, *["quick"] * quick]
    printed = subprocess.run(command, env=os.environ | _LIMITS, stdout=subprocess.PIPE, check=True)
    return [Measurement(**json.loads(printed.stdout))]


if __name__ == "__main__":
    found = next(networks.each_measurement(quick="quick" in sys.argv))
    name = f"{found.name}, {torch.backends.cpu.get_cpu_capability()}"
    print(json.dumps(asdict(replace(found, name=name))))
