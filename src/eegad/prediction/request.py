"""Which model scores the recordings and how they are read, as a command's options say."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from eegad.commandline import add_import_option
from eegad.prediction import model_path
from eegad.prediction.reading import Reading, add_reading_options

if TYPE_CHECKING:
    from eegad.prediction.assessment import Assessment
    from eegad.prediction.base import Predictor


@dataclass(frozen=True)
class Request:
    """It holds only plain values, so a worker process can load the same model from it."""

    model: Path
    imports: tuple[str, ...]
    reading: Reading

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> Self:
        reading = Reading.from_arguments(arguments)
        return cls(model_path(arguments.model), tuple(arguments.imports), reading)

    def predictor(self) -> "Predictor":
        if self.imports:
            from eegad.plugins import import_modules

            import_modules(self.imports)
        from eegad.prediction.predictor import load_predictor

        return load_predictor(self.model)

    def assess(self, file: str) -> "Assessment":
        from eegad.prediction.assessment import assess

        return assess(file, self.predictor(), **vars(self.reading))


def add_request_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        metavar="PATH",
        help="a checkpoint, a run's folder, a folder from eegad calibrate, or `screener` "
        "(default: the bundled model)",
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: every core)")
    add_import_option(parser)
    add_reading_options(parser)
