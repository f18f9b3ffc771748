"""`eegad.EEGClassifier`: any of eegad's models as a scikit-learn estimator."""

import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import torch
from mne import BaseEpochs
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from eegad.api.configs import composed, model_overrides
from eegad.config.blocks import SplitSettings
from eegad.config.jobs import TrainSettings
from eegad.data.cohort import Member
from eegad.data.splits import make_folds
from eegad.data.window_dataset import WindowDataset
from eegad.errors import EegadError
from eegad.evaluation.metric import SubjectVote, require_finite
from eegad.evaluation.voting import Vote
from eegad.preprocessing.names import STANDARD
from eegad.training.arguments import check_trainer_options, unused_options
from eegad.training.components import build_callbacks, build_classifier, build_metrics
from eegad.training.devices.hardware import resolve
from eegad.training.fold import fit_classifier
from eegad.training.own_code import check_own_model
from eegad.training.trainer import FoldRunner


class EEGClassifier(ClassifierMixin, BaseEstimator):
    """Trains a model on windows with eegad's recipe, on one device. It does no preprocessing.

    `x` is MNE Epochs, or an array `(windows, channels, time)` in µV. Early stopping validates on
    whole `groups`, so that nobody's windows are on both sides. Without `groups`, each window is
    its own person. Give the same `groups` to scikit-learn's splitter.

    Args:
        model: A model's name, such as `"eegnet"`, or your own class or its dotted path.
        overrides: As for `eegad train`, such as `["trainer.max_epochs=20"]`.
        sfreq: The sampling rate of arrays. Epochs bring their own.
        channel_names: Those of arrays. By default 19 channels are taken to be in eegad's order.
        validation: The share of the people that validates. 0 trains on all and never stops early.
        random_state: The seed. By default it is the config's.

    Attributes:
        classes_: The labels, in the order of the columns of `predict_proba`.
        model_: The trained LightningModule.
        history_: A DataFrame with a row per epoch.
        validation_groups_: The groups that were held out for early stopping.
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        model: str | type = "eegnet",
        overrides: Sequence[str] | None = None,
        sfreq: float = 128.0,
        channel_names: Sequence[str] | None = None,
        validation: float = 0.2,
        random_state: int | None = None,
    ) -> None:
        self.model, self.overrides, self.sfreq = model, overrides, sfreq
        self.channel_names, self.validation = channel_names, validation
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Train on `X`. For Epochs, `y` defaults to their event codes."""
        settings, given = self._settings(), _as_windows(X)
        x, y = given.signal, given.events if y is None else np.asarray(y)
        groups = np.arange(len(x)) if groups is None else np.asarray(groups)
        if y is None or y.shape != (len(x),) or groups.shape != (len(x),):
            raise EegadError(f"y and groups need one value for each of the {len(x)} windows.")
        check_classification_targets(y)
        classes, label = np.unique(y, return_inverse=True)
        if len(classes) < 2:
            raise EegadError("y has only one class. Give windows of at least two.")
        settings.check_classes(list(map(str, classes)))
        people, person = np.unique(groups, return_inverse=True)
        channels, sfreq = given.channels or self._channels(x.shape[1]), given.sfreq or self.sfreq

        with torch.random.fork_rng(devices=[]), tempfile.TemporaryDirectory() as folder:
            build = partial(
                build_classifier, settings.model, channels, x.shape[2], sfreq, len(classes)
            )
            for note in check_own_model(build(), settings) + unused_options(settings.trainer):
                warnings.warn(note, stacklevel=2)
            torch.manual_seed(settings.seed)
            model, vote = build(), Vote(settings.vote.rule, keep=settings.vote.keep)
            own = build_metrics(settings.metrics, len(classes))
            model.votes = SubjectVote(len(classes), vote, own=own)
            model.initialize()
            held = self._held_out(person, label, settings.seed) if model.iterative else []
            rows = np.asarray(extract(x), np.float32) if (extract := model.features()) else x
            validates = np.isin(person, held)
            train = _dataset(rows, label, person, ~validates)
            val = _dataset(rows, label, person, validates) if validates.any() else None
            hardware = resolve(settings.trainer.changed(num_nodes=1), model.iterative)
            hardware = replace(hardware, devices=hardware.devices[:1])
            runner = FoldRunner(
                Path(folder), settings.seed, settings.trainer, settings.data, hardware
            )
            callbacks = build_callbacks(settings.active_callbacks().items())
            fit_classifier(runner, model, train, val, settings.optim, settings.select, callbacks)
        model.trainer = None
        require_finite(model.predict_windows(x[:8]))
        self.classes_, self.model_, self.validation_groups_ = classes, model.eval(), people[held]
        self.history_, self.channels_ = pd.DataFrame(runner.record.history), given.channels
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each window's class probabilities, `(windows, classes)`."""
        windows = self._like_training(X)
        return self.model_.predict_windows(windows)

    def predict(self, X: Any) -> np.ndarray:
        """Each window's most probable class."""
        best = self.predict_proba(X).argmax(1)
        return self.classes_[best]

    def predict_subjects(self, X: Any, groups: Any) -> pd.DataFrame:
        """A row per group: the class that its windows vote for, and their mean probabilities."""
        probabilities, groups = self.predict_proba(X), np.asarray(groups)
        rows = {
            group: {"predicted": self.classes_[self.model_.votes.vote.decide(own)]}
            | dict(zip((f"p_{name}" for name in self.classes_), own.mean(0), strict=True))
            for group in np.unique(groups)
            for own in [probabilities[groups == group]]
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def embed(self, X: Any) -> np.ndarray:
        """Each window's representation, `(windows, features)`."""
        windows = self._like_training(X)
        return self.model_.embed_windows(windows)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _settings(self) -> TrainSettings:
        own = [self.overrides] if isinstance(self.overrides, str) else list(self.overrides or ())
        seed = [] if self.random_state is None else [f"seed={self.random_state}"]
        config = composed("train", [*model_overrides(self.model), *own, *seed])
        settings = TrainSettings.parse(config)
        if settings.pretrained or settings.pretraining.objective or settings.ckpt_path:
            raise EegadError(
                "EEGClassifier cannot tell whom a checkpoint has seen, so it takes no pretrained=, "
                "pretraining.objective or ckpt_path. Use eegad.run for those."
            )
        check_trainer_options(settings.trainer)
        return settings

    def _channels(self, count: int) -> list[str]:
        usual = STANDARD if count == len(STANDARD) else [f"E{i + 1}" for i in range(count)]
        names = list(usual if self.channel_names is None else self.channel_names)
        if len(names) != count:
            raise EegadError(f"channel_names has {len(names)} names for {count} channels.")
        return names

    def _held_out(self, person: np.ndarray, label: np.ndarray, seed: int) -> list[int]:
        """The people who validate, stratified by class."""
        split = SplitSettings.parse({"name": "none", "validation": self.validation})
        pairs = np.unique(np.column_stack([person, label]), axis=0).tolist()
        members = [Member("", f"{p}/{c}", str(p), str(c)) for p, c in pairs]
        try:
            (fold,) = make_folds(split, members, [str(c) for c in np.unique(label)], seed)
        except EegadError:
            warnings.warn("A class has too few groups to validate on, so all train.", stacklevel=3)
            return []
        return sorted({int(member.split("/")[1]) for member in fold.val})

    def _like_training(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        given, model = _as_windows(X, self.channels_), self.model_
        if given.signal.shape[1:] != (model.n_channels, model.n_times):
            raise EegadError(
                f"These windows have {given.signal.shape[1]} channels and {given.signal.shape[2]} "
                f"samples. The model was fitted on {model.n_channels} and {model.n_times}."
            )
        if given.sfreq not in (None, model.sfreq):
            raise EegadError(f"Resample these Epochs to the model's {model.sfreq:g} Hz.")
        return given.signal


def _dataset(x: np.ndarray, y: np.ndarray, person: np.ndarray, keep: np.ndarray) -> WindowDataset:
    """A person whose windows differ in class votes once for each class."""
    rows, subject = np.flatnonzero(keep), person * (y.max() + 1) + y
    return WindowDataset(lambda chosen: x[rows[chosen]], y[rows], subject[rows], person[rows])


@dataclass(frozen=True)
class _Windows:
    """An array or MNE Epochs as `signal`: `(windows, channels, time)` in µV. Only Epochs give the
    rest."""

    signal: np.ndarray
    channels: list[str] | None = None
    sfreq: float | None = None
    events: np.ndarray | None = None


def _as_windows(x: Any, channels: Sequence[str] | None = None) -> _Windows:
    """Of Epochs, take these `channels` in this order, or else the EEG channels that are not bad.
    scikit-learn's splitters hand on a list of single Epochs."""
    parts = x if isinstance(x, list) else [x]
    if parts and isinstance(parts[0], BaseEpochs):
        first = parts[0]
        kinds = zip(first.ch_names, first.get_channel_types(), strict=True)
        good = [name for name, kind in kinds if kind == "eeg" and name not in first.info["bads"]]
        names = list(channels or good)
        if not names or (missing := [name for name in names if name not in first.ch_names]):
            raise EegadError(f"The Epochs lack {', '.join(missing) if names else 'EEG channels'}.")
        volts = np.concatenate([part.get_data(picks=names, verbose="ERROR") for part in parts])
        events = np.concatenate([part.events[:, 2] for part in parts])
        return _Windows(_checked_signal(volts * 1e6), names, first.info["sfreq"], events)
    return _Windows(_checked_signal(x))


def _checked_signal(values: Any) -> np.ndarray:
    signal = np.asarray(values, np.float32)
    if signal.ndim != 3 or not signal.size:
        raise EegadError(f"x must be Epochs or (windows, channels, time), not {signal.shape}.")
    if not np.isfinite(signal).all():
        raise EegadError("x holds NaN or infinite values. Drop or repair those windows.")
    return signal
