"""`eegad convert`: the LEAD authors' checkpoint as an eegad checkpoint."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from eegad import commandline
from eegad.commandline.messages import plain_errors
from eegad.errors import EegadError

if TYPE_CHECKING:
    from eegad.models.checkpoint import Checkpoint

_LIMITS = (
    "The authors publish LEAD under CC BY-NC-SA 4.0, so the weights are for non-commercial use. "
    "This converter has been tested on files in the authors' format, not on a real download."
)


def main(argv: Sequence[str] | None = None) -> None:
    arguments = _parser().parse_args(argv)
    with plain_errors():
        source, target = arguments.file.expanduser(), arguments.out.expanduser() / "model.ckpt"
        if target.parent.is_file():
            raise EegadError(f"--out {arguments.out} is a file. Give a folder.")
        from eegad.models.released.conversion import Description, convert_lead

        about = {key: value for key, value in vars(arguments).items() if key not in ("file", "out")}
        checkpoint = convert_lead(source, Description(**about))
        _require_replaceable(target)
        checkpoint.save(target)
        print("\n".join([*_summary(checkpoint, target), _LIMITS]))


def _parser() -> argparse.ArgumentParser:
    parser = commandline.parser(
        "convert",
        "Turn a checkpoint of either version of LEAD, as its authors save it, into DIR/model.ckpt: "
        "an encoder for `eegad train pretrained=DIR`, or with --classes a classifier.",
        [
            "eegad convert P-Base/nh8_el12_dm128_df256_seed41/checkpoint.pth --out encoder",
            "eegad convert checkpoint.pth --classes HC AD --seen adftd --out classifier",
        ],
        _LIMITS,
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="the authors' checkpoint.pth")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    for option, name, text in (
        ("--classes", "CLASS", "keep the classifier, and name its outputs in order"),
        ("--seen", "DATASET", "the datasets it was trained on, beyond those that eegad recognises"),
        ("--channels", "NAME", "its channels in order (default: the 19 of the 10-20 system)"),
    ):
        parser.add_argument(option, nargs="+", default=(), metavar=name, help=text)
    for option, text in (
        ("--sfreq", "its highest sampling rate in Hz (default: 128, or 200 for the 2026 model)"),
        ("--samples", "samples per window of the 2026 model (default: 400)"),
        ("--stride", "samples between patches of the 2026 model (default: a patch's length)"),
        ("--heads", "attention heads (default: from the folder's name, or else 8)"),
    ):
        parser.add_argument(option, type=_count, metavar="N", help=text)
    return parser


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def _require_replaceable(target: Path) -> None:
    """Only an earlier conversion is overwritten: it names no single subject as seen."""
    from eegad.models.checkpoint import read_tensors

    if not target.exists():
        return
    try:
        seen = read_tensors(target).get("seen")
    except EegadError:
        seen = None
    if not (seen and all("dataset" in one or "unknown" in one for one in seen)):
        raise EegadError(f"{target} exists and is not an earlier conversion. Use another --out.")


def _summary(checkpoint: "Checkpoint", target: Path) -> list[str]:
    version = "2026 model" if checkpoint.name == "lead2" else "first version"
    size, folder = checkpoint.model.size(), shlex.quote(str(target.parent))
    lines = [f"Wrote {target}: LEAD's {version}, {checkpoint.kind}, {size:,} parameters."]
    if datasets := [one["dataset"] for one in checkpoint.seen if "dataset" in one]:
        lines.append(f"It has seen {', '.join(datasets)}, so testing on those is refused.")
    if any("unknown" in one for one in checkpoint.seen):
        lines.append(
            f"Warning: it is unknown which {'other ' * bool(datasets)}datasets it has seen, and "
            "reports will say so. If you know, name them with --seen."
        )
    if checkpoint.kind == "encoder":
        return [*lines, f"Fine-tune it: eegad train model={checkpoint.name} pretrained={folder}"]
    return [
        *lines,
        f"It is assumed to take {checkpoint.window:g} s at {checkpoint.sfreq:g} Hz, with the "
        f"channels in this order: {' '.join(checkpoint.channels)}. See --help to change that.",
        f"Use it: eegad predict RECORDING --model {folder}",
    ]


if __name__ == "__main__":
    main()
