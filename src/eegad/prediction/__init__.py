"""Scoring new recordings with a trained model.

Start at `assessment.py`, which takes one recording to its result. `predictor.py` loads the model:
a `base.Predictor`, from `checkpoints.py` or `marker_predictor.py`. `table.py` and `page.py` show
the result, and `controls.py` sets a threshold for one lab.
"""

from pathlib import Path

from eegad.errors import EegadError

NOTICE = "For research use only. This is not a medical device and gives no diagnosis."
NO_ALL_CLEAR = "Resembling the controls does not rule out disease: many patients have a normal EEG."
NO_FINDING = (
    "The score is unlike the controls', but there is no clear sign of slowing, so it speaks "
    "neither for nor against disease."
)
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
