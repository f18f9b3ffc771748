"""Measure eegad's speed against plain implementations, each pair in one run."""

import argparse
import os
import platform
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from eegad import entry
from eegad.bench.measurement import Measurement
from eegad.errors import EegadError
from eegad.reporting.markdown import markdown_table
from eegad.storage.files import write_text

#: The module and the function of each benchmark. They import torch, so `--help` leaves them alone.
BENCHMARKS = {
    "networks": ("networks", "measure"),
    "avx2": ("networks", "measure_avx2"),
    "graph": ("networks", "measure_graph"),
    "inputs": ("inputs", "measure"),
    "braindecode": ("networks", "measure_braindecode"),
    "dpte": ("preprocessing", "measure_dpte"),
    "preprocessing": ("preprocessing", "measure"),
    "waiting": ("waiting", "measure"),
    "folds": ("folds", "measure"),
    "devices": ("folds", "measure_stand_ins"),
}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m eegad.bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that it runs")
    parser.add_argument("--only", action="append", choices=BENCHMARKS, help="may be repeated")
    parser.add_argument("--out", type=Path, metavar="FILE.md", help="also write the table here")
    args = parser.parse_args(argv)
    with entry.plain_errors():
        if args.out and args.out.is_dir():
            raise EegadError(f"--out {args.out} is a folder. Give a file name, such as speed.md.")
        results: list[Measurement] = []
        for name in dict.fromkeys(args.only or BENCHMARKS):
            print(f"Measuring {name} ...", file=sys.stderr)
            module, function = BENCHMARKS[name]
            results += getattr(import_module(f"eegad.bench.{module}"), function)(args.quick)
        caution = " Quick sizes: these figures show only that it runs." if args.quick else ""
        text = f"{_hardware()}.{caution}\n\n{table(results)}"
        print(text, end="")
        if args.out:
            write_text(args.out, text)


def table(results: Sequence[Measurement]) -> str:
    """A Markdown table whose columns also line up in a terminal."""
    rows = [
        {"Measurement": m.name, "eegad": _figure(m.ours), "Reference": _figure(m.reference)}
        | {"Unit": m.unit, "Ratio": f"{m.ratio:.2f}", "Note": m.note}
        for m in results
    ]
    return markdown_table(rows, aligned=True) + "\n"


def _figure(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"


def _hardware() -> str:
    import torch

    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", details.read_text()) if details.exists() else None
    cpu = named[1] if named else platform.processor() or platform.machine()
    gpu = torch.cuda.get_device_name() if torch.cuda.is_available() else "none"
    return (
        f"CPU: {cpu} ({torch.backends.cpu.get_cpu_capability()}), {torch.get_num_threads()} of "
        f"{os.cpu_count()} threads. GPU: {gpu}. torch {torch.__version__}"
    )


if __name__ == "__main__":
    main()
