"""Loading whatever `--model` names. Only a checkpoint makes this import torch."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration
from eegad.prediction import BUNDLED, SCREENER, model_path
from eegad.prediction.base import Predictor
from eegad.prediction.marker_predictor import MarkerPredictor, marker_predictor
from eegad.prediction.stored import FRESH_TEST, LabThreshold, MarkerModel, Measured

#: The false alarms of the two models that ship with eegad, as `make bundled` wrote them.
MEASURED = BUNDLED.with_name("false_alarms.json")
_AGAIN = "Run eegad calibrate again."


def load_predictor(path: Path | str | None = None) -> Predictor:
    """Load a checkpoint, a run's folder or a folder from `eegad calibrate`; for None, the bundled
    model. The last one is kept."""
    source = model_path(path)
    if found := LabThreshold.find(source):
        source, files = found, [found]
    elif source.suffix == ".json" and source.is_file():
        files = [source]
    else:
        from eegad.models.checkpoint import find_checkpoints

        files = find_checkpoints(source)
    return _load(source, tuple((file.absolute(), file.stat().st_mtime_ns) for file in files))


@lru_cache(maxsize=1)
def _load(source: Path, stamped: tuple[tuple[Path, int], ...]) -> Predictor:
    if LabThreshold.find(source):
        return _with_threshold(source)
    predictor = _read(source, [file for file, _ in stamped])
    if source in (BUNDLED, SCREENER):
        measured = Measured.read(MEASURED, "Install eegad again.").models
        return replace(predictor, elsewhere=measured.get(predictor.name))
    return predictor


def _read(source: Path, files: Sequence[Path], calibration: Calibration | None = None) -> Predictor:
    if files[0].suffix == ".json":
        model = MarkerModel.read(files[0], "Give a checkpoint, a run or a calibrated folder.")
        return replace(marker_predictor(model), files=tuple(files))
    from eegad.prediction.checkpoints import load_checkpoints

    return load_checkpoints(source, files, calibration)


def _with_threshold(path: Path) -> Predictor:
    threshold = LabThreshold.read(path, _AGAIN)
    files = [path.parent.absolute() / name for name in threshold.models]
    if lost := [str(file) for file in files if not file.is_file()]:
        raise EegadError(f"The model file {lost[0]} is missing. Copy the whole folder. {_AGAIN}")
    predictor = _read(path.parent, files, threshold.calibration.restore())
    classes = predictor.classes
    if threshold.healthy not in classes or len(threshold.calibration.mean) != 1 + len(classes):
        raise EegadError(f"{path} does not fit the classes of its model. {_AGAIN}")
    elsewhere = threshold.elsewhere
    if elsewhere and isinstance(predictor, MarkerPredictor) and predictor.model.marker_set == 1:
        elsewhere = FRESH_TEST  # the folder has the figure of the people this model was chosen on
    return replace(
        predictor,
        threshold=threshold,
        eyes_closed=threshold.eyes_closed,
        elsewhere=elsewhere,
    )
