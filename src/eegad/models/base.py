"""The base classes: steps, loss, optimiser and metrics, so an architecture adds only its layers."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.batch import NORMALIZATIONS, Batch, FeatureRows, normalize
from eegad.data.seen import Seen
from eegad.data.whole_batch import gather
from eegad.errors import require_choice
from eegad.evaluation.metric import SubjectVote, WindowScores
from eegad.features.base import Features
from eegad.models.outputs import require_logits
from eegad.models.trainable import Trainable

_PREDICTION_SAMPLES = 2**16  # windows x time per forward pass


class Classifier(Trainable):
    """Maps a batch of inputs to logits. Derive from `SignalClassifier` or `FeatureClassifier`.

    Constructor arguments are plain values, and a subclass hands those it does not know to its base
    as `**common`: they are saved in the checkpoint, which rebuilds the model from them.
    """

    #: False for a model that `fit` trains completely, with no gradient steps.
    iterative: ClassVar[bool] = True
    #: True for a model that cross-validates inside `fit`, over training and validation people.
    pools_validation: ClassVar[bool] = False
    #: The sampling rates at which its windows are cut, if there are several; see `RatedBatch`.
    window_rates: tuple[float, ...] = ()

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        sfreq: float = 128.0,
        channel_names: Sequence[str] | None = None,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.n_channels, self.n_times, self.n_classes = n_channels, n_times, n_classes
        self.sfreq, self.channel_names = sfreq, channel_names
        self.votes = SubjectVote(n_classes)
        self.tested: WindowScores | None = None  # every window of the last test
        self.captured_step: Callable[[Batch], Tensor] | None = None  # a compiled `batch_loss`
        self._class_weights: Tensor | None = None

    def initialize(self) -> None:
        """Load published weights. It runs before training, and not when a checkpoint is read."""

    def initial_seen(self) -> list[Seen]:
        """Whom the weights that `initialize` loads have seen, as records for `Checkpoint.seen`."""
        return []

    def features(self) -> Features | None:
        """What turns µV windows into this model's inputs; None if it takes the windows."""
        return None

    def inputs(self, x: Tensor) -> Tensor:
        """Turn a stored batch into the argument of `forward`."""
        return x

    def batch_logits(self, batch: Batch) -> Tensor:
        """The logits of a stored batch, in training and in scoring."""
        return self(self.inputs(batch.x))

    def require_logits(self, x: Tensor) -> None:
        """Refuse a `forward` that ends in a softmax or a sigmoid. `x` is a stored batch."""
        training, network = self.training, getattr(self, "network", self)
        require_logits(type(network).__name__, self.eval(), self.inputs(x))
        self.train(training)

    def stages(self) -> list[nn.Module]:
        """The blocks with weights, from input to output. Gradual unfreezing goes backwards."""
        blocks = [
            block
            for child in self.children()
            for block in (child if isinstance(child, nn.ModuleList | nn.Sequential) else [child])
        ]
        return [block for block in blocks if any(True for _ in block.parameters())]

    def size(self) -> int:
        """The number of fitted values: weights, or the buffers of a model that has none."""
        return sum(p.numel() for p in self.parameters()) or sum(b.numel() for b in self.buffers())

    def summary(self) -> dict[str, float]:
        """Learned values worth showing in the report, by name."""
        return {}

    def predict_windows(self, windows: np.ndarray) -> np.ndarray:
        """Class probabilities `(windows, classes)` of preprocessed µV windows, in eval mode."""
        parts = self._each_chunk(windows, lambda x: self(x).float().softmax(-1))
        return np.concatenate([np.empty((0, self.n_classes), np.float32), *parts])

    def embed_windows(self, windows: np.ndarray) -> np.ndarray:
        """The representation `(windows, features)` of at least one preprocessed µV window: what
        the encoder gives, or the features of a model that has none."""
        encode = self.encode if isinstance(self, SignalClassifier) else nn.Identity()
        return np.concatenate(self._each_chunk(windows, lambda x: encode(x).float().flatten(1)))

    @torch.no_grad()
    def _each_chunk(
        self, windows: np.ndarray, compute: Callable[[Tensor], Tensor]
    ) -> list[np.ndarray]:
        extract, training, parts = self.features(), self.training, []
        step = max(1, _PREDICTION_SAMPLES // self.n_times)
        self.eval()
        for start in range(0, len(windows), step):
            chunk = windows[start : start + step]
            x = torch.tensor(np.ascontiguousarray(extract(chunk) if extract else chunk))
            parts.append(compute(self.inputs(x.to(self.device, torch.float32))).cpu().numpy())
        self.train(training)
        return parts

    def loss(self, logits: Tensor, batch: Batch) -> Tensor:
        y = batch.y
        if self._class_weights is not None or self.recipe.subject_loss:  # not plain means
            logits, y = gather(logits), gather(y)
        loss = F.cross_entropy(logits, y, self._class_weights)
        if self.recipe.subject_loss:
            pooled = subject_cross_entropy(logits, y, gather(batch.person))
            loss = loss + self.recipe.subject_loss * pooled
        return loss

    def batch_loss(self, batch: Batch) -> Tensor:
        """A training step's whole forward pass."""
        return self.loss(self.batch_logits(batch), batch)

    def on_fit_end(self) -> None:
        self.captured_step = None

    def on_fit_start(self) -> None:
        if self.recipe.class_weights:
            self._class_weights = torch.tensor(self.recipe.class_weights, device=self.device)

    def training_step(self, batch: Batch, _: int) -> Tensor:
        return (self.captured_step or self.batch_loss)(batch)

    def validation_step(self, batch: Batch, _: int) -> None:
        probabilities = self.batch_logits(batch).float().softmax(-1)
        self.votes.update(probabilities, batch.y, batch.subject, batch.window)

    def test_step(self, batch: Batch, index: int) -> None:
        self.validation_step(batch, index)

    def on_validation_epoch_start(self) -> None:
        self.votes.reset()

    def on_test_epoch_start(self) -> None:
        self.votes.reset()

    def on_validation_epoch_end(self) -> None:
        scores = {f"val/{name}": value for name, value in self.votes.compute().items()}
        # Already equal on all ranks, so `max` only tells Lightning that they are in step.
        self.log_dict(scores, logger=False, sync_dist=True, reduce_fx="max")

    def on_test_epoch_end(self) -> None:
        self.tested = self.votes.windows()
        self.votes.reset()


class SignalClassifier(Classifier):
    """Maps normalised `(batch, channels, time)` to logits as `head(encode(x))`.

    `head` holds every weight that depends on the classes. Pretraining drops it and keeps the rest.
    """

    head: nn.Module
    #: True if its encoder's weights suit other channels, rates and window lengths.
    any_layout: ClassVar[bool] = False

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        sfreq: float = 128.0,
        channel_names: Sequence[str] | None = None,
        normalize: str = "channel",
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, sfreq, channel_names)
        require_choice("model.normalize", normalize, NORMALIZATIONS)
        self.normalize = normalize

    def inputs(self, x: Tensor) -> Tensor:
        return normalize(x, self.normalize)

    def encode(self, x: Tensor) -> Tensor:
        """The `(batch, features)` representation; in training mode, of an augmented view."""
        raise TypeError(f"{type(self).__name__} must define encode()")

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.encode(x))

    def represent(self, batch: Batch) -> Tensor:
        """What a linear probe reads."""
        return self.encode(self.inputs(batch.x))

    def encoder_state(self) -> dict[str, Tensor]:
        """The weights and buffers that do not belong to the head."""
        return {k: v for k, v in self.state_dict().items() if not k.startswith("head.")}


class FeatureClassifier(Classifier):
    """Maps the rows of its `features()` to logits. The rows are cached in the store."""

    def fit(self, train: FeatureRows, seed: int) -> FeatureRows:
        """Fit, into buffers, what gradients do not: a scaler or the whole model.

        It sees one fold's training rows and returns the rows for the gradient steps, which may
        include synthetic ones.
        """
        return train


def subject_cross_entropy(logits: Tensor, y: Tensor, person: Tensor) -> Tensor:
    """Cross-entropy of each person's mean logits in the batch, averaged over the people."""
    same = (person[:, None] == person[None, :]) & (y[:, None] == y[None, :])
    share = same / same.sum(1, keepdim=True)
    losses = F.cross_entropy(share @ logits.float(), y, reduction="none")
    return (losses * share.diagonal()).sum() / share.diagonal().sum()
