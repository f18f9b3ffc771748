"""`eegad doctor`: will eegad work on this machine?"""

import os
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegad import commandline
from eegad.commandline.messages import plain_errors
from eegad.doctor.finding import Finding, Status


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "doctor",
        "Check in about two minutes whether eegad will work on this machine. Nothing is sent "
        "anywhere, and the output can be pasted into a bug report.",
        ["eegad doctor", "CUDA_VISIBLE_DEVICES=0,1 eegad doctor --cache /data/eegad"],
        "The exit status is 1 if a check failed.",
    )
    usual = os.environ.get("EEGAD_CACHE", "~/.cache/eegad")
    parser.add_argument("--cache", default=usual, metavar="DIR", help="paths.cache, to check")
    arguments = parser.parse_args(argv)
    counts: Counter[Status] = Counter()
    with plain_errors():
        for finding in _findings(Path(arguments.cache)):
            counts[finding.status] += 1
            print(_line(finding), flush=True)
    print("\n" + ", ".join(f"{counts[status]} {status}" for status in Status if counts[status]))
    if counts[Status.FAILED]:
        raise SystemExit(1)


def _findings(cache: Path) -> Iterator[Finding]:
    from eegad.doctor import machine

    yield machine.versions()
    yield machine.cache_space(cache)
    yield machine.wandb_login()
    yield from machine.extras()
    gpus, finding = machine.gpus()
    yield finding

    from eegad.doctor import training

    for device in [f"cuda:{index}" for index in range(gpus)] or ["cpu"]:
        yield from training.models_on(device)
    yield training.graph_against_eager("cuda:0") if gpus else training.GRAPH_WITHOUT_GPU
    yield training.ddp_against_one_process(gpus)
    if gpus < 2:
        yield Finding("DDP on GPUs", Status.SKIPPED, "It needs two GPUs.")


def _line(finding: Finding) -> str:
    """Plain text, without the user's home folder."""
    text = f"{finding.status:<8}{finding.check}: {finding.detail}"
    if finding.fix:
        text += "\n" + textwrap.indent(f"Fix: {finding.fix}", " " * 8)
    home = str(Path.home())
    return text.replace(home + os.sep, "~" + os.sep) if len(home) > 1 else text
