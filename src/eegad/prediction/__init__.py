"""Scoring new recordings with a trained model."""

from pathlib import Path

from eegad.errors import EegadError

NOTICE = "For research use only. This is not a medical device and gives no diagnosis."
BUNDLED = Path(__file__).with_name("bundled") / "markers.json"
SCREENER = Path(__file__).with_name("screener.ckpt")
_BY_NAME = {"markers": BUNDLED, "screener": SCREENER}


def model_path(model: Path | str | None) -> Path:
    """The path that `--model` stands for. A model that ships with eegad can be given by name."""
    if model is None:
        return BUNDLED
    if (path := Path(model).expanduser()).exists():
        return path
    if str(model) in _BY_NAME:
        return _BY_NAME[str(model)]
    raise EegadError(
        f"--model {model} does not exist. Give a checkpoint, a run's folder, a folder from eegad "
        f"calibrate, or one of the names {' and '.join(_BY_NAME)}."
    )
