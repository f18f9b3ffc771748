"""`eegad export RUN --onnx FILE`: a trained network, for use without eegad."""

from collections.abc import Sequence
from pathlib import Path

from eegad import commandline
from eegad.entry import plain_errors


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "export",
        "Write a trained network as ONNX. It maps any number of preprocessed windows in µV to "
        "class probabilities, and is checked against onnxruntime. FILE.json describes its input "
        "and output. The folds of a cross-validation are averaged.",
        ["eegad export outputs/mine --onnx mine.onnx"],
    )
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder, or a model.ckpt")
    parser.add_argument(
        "--onnx", type=Path, metavar="FILE", required=True, help="where to write it"
    )
    commandline.add_import_option(parser)
    arguments = parser.parse_args(argv)
    with plain_errors():
        from eegad.config.plugins import import_modules
        from eegad.prediction.onnx_export import export_onnx

        import_modules(arguments.imports)
        error = export_onnx(arguments.run, arguments.onnx)
        print(f"Wrote {arguments.onnx} and {arguments.onnx}.json.")
        print(f"onnxruntime's probabilities differ from eegad's by at most {error:.1e}.")


if __name__ == "__main__":
    main()
