"""`eegad.load`: a trained model, from Python."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
import pandas as pd
from mne.io import BaseRaw

from eegad.config.plugins import import_modules
from eegad.errors import EegadError
from eegad.prediction import NOTICE
from eegad.prediction.assessment import assess, clean_recording
from eegad.prediction.base import Predictor
from eegad.prediction.doubts import shown_class
from eegad.prediction.marker_predictor import MarkerPredictor
from eegad.prediction.predictor import load_predictor

if TYPE_CHECKING:
    from eegad.models.base import Classifier
    from eegad.models.checkpoint import Checkpoint

Source: TypeAlias = Path | str | BaseRaw


def load(path: Path | str | None = None, imports: Iterable[str] = ()) -> "TrainedModel":
    """Load a trained model, to score or embed recordings.

    Args:
        path: A run's folder, a checkpoint, or a folder from `eegad calibrate`. By default, the
            bundled model. The folds of a cross-validation are averaged.
        imports: Modules to import first. A model of your own needs its module to be imported.
    """
    import_modules(imports)
    return TrainedModel(load_predictor(getattr(path, "folder", path)))


class Prediction(dict[str, Any]):
    """What `eegad predict --json` prints for one recording. It shows as a table in Jupyter."""

    def row(self) -> dict[str, Any]:
        """The decision, a probability per class, and what qualifies them, as plain values."""
        shares = {f"p_{name}": value for name, value in (self["probabilities"] or {}).items()}
        texts = {key: " ".join(self.get(key) or ()) for key in ("reasons", "warnings")}
        decision = {key: self[key] for key in ("file", "status", "predicted")}
        return decision | shares | texts | {"resembles": shown_class(self)}

    def _repr_html_(self) -> str:
        shown = self.row()
        shown["predicted"] = shown.pop("resembles")
        return f"{pd.Series(shown).to_frame().to_html(header=False)}<p>{escape(NOTICE)}</p>"


@dataclass(frozen=True, repr=False)
class TrainedModel:
    """Each method takes a path or an MNE Raw, and preprocesses it as the training data was.

    `reading` holds the options of `eegad.predict_recording`, such as `cleaned=True`, which skips
    ICA, and `montage`.
    """

    predictor: Predictor

    @property
    def classes(self) -> list[str]:
        """The class names."""
        return list(self.predictor.classes)

    @overload
    def predict(self, recording: Source, **reading: Any) -> Prediction: ...

    @overload
    def predict(self, recording: list[Source], **reading: Any) -> pd.DataFrame: ...

    def predict(
        self,
        recording: Source | list[Source],
        **reading: Any,
    ) -> Prediction | pd.DataFrame:
        """Score one recording, as `eegad.predict_recording` does. A list of them gives a DataFrame
        with a row each."""
        if isinstance(recording, Sequence) and not isinstance(recording, str):
            return pd.DataFrame(self.predict(one, **reading).row() for one in recording)
        return Prediction(assess(recording, self.predictor, **reading).result())

    def embed(
        self,
        recording: Source,
        fold: int = 0,
        **reading: Any,
    ) -> np.ndarray:
        """Each window's representation, `(windows, features)`.

        That is the encoder's output, or the features of a model that has no encoder. The folds of
        a cross-validation learn different representations, so one `fold` is used.
        """
        if isinstance(self.predictor, MarkerPredictor):
            signal = clean_recording(recording, self.predictor, **reading)
            return self.predictor.window_markers(signal)
        return self.network(fold).embed_windows(self.windows(recording, **reading))

    def windows(self, recording: Source, **reading: Any) -> np.ndarray:
        """The preprocessed `(windows, channels, time)` in µV that the model scores."""
        checkpoint = self._checkpoint(0)
        from eegad.prediction.checkpoints import recording_windows  # it imports torch

        return recording_windows(checkpoint, clean_recording(recording, self.predictor, **reading))

    def network(self, fold: int = 0) -> "Classifier":
        """One fold's LightningModule."""
        return self._checkpoint(fold).model

    def _checkpoint(self, fold: int) -> "Checkpoint":
        members = self.predictor.members
        if not members:
            raise EegadError("The bundled model works on spectral markers, and has no network.")
        if not 0 <= fold < len(members):
            raise EegadError(f"fold={fold} does not exist. This model has {len(members)}, from 0.")
        return members[fold]

    def __repr__(self) -> str:
        return f"{self.predictor.name}, which tells {' from '.join(self.classes)}"
