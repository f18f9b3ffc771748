"""The base of the self-supervised objectives."""

from typing import ClassVar

import torch
from torch import Tensor, nn

from eegad.data.batch import Batch, RatedBatch
from eegad.data.whole_batch import gather
from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.trainable import Trainable


class Objective(Trainable):
    """Trains `encoder` without labels. A subclass adds its own layers and `loss`.

    The encoder's classifier head is dropped, and only the encoder is saved.
    """

    #: True if `loss` takes each window's sampling rate, after `person`.
    takes_rates: ClassVar[bool] = False

    def __init__(self, encoder: SignalClassifier) -> None:
        super().__init__()
        if not isinstance(encoder, SignalClassifier):
            raise EegadError(
                f"{type(encoder).__name__} works on features and has no encoder to pretrain. "
                "Choose a signal model, such as model=lead."
            )
        if encoder.window_rates and not self.takes_rates:
            raise EegadError(
                f"{type(self).__name__} takes windows at one sampling rate. "
                f"Set model.rates=[{encoder.sfreq:g}], or use objective=lead2."
            )
        encoder.head = nn.Identity()
        with torch.no_grad():
            blank = torch.zeros(2, encoder.n_channels, encoder.n_times)
            self.n_features = encoder.eval().encode(blank).shape[1]
        self.encoder = encoder.train()

    def loss(self, x: Tensor, person: Tensor) -> Tensor:
        """The loss of normalised windows `(batch, channels, time)` and whose they are."""
        raise TypeError(f"{type(self).__name__} must define loss()")

    def gather(self, x: Tensor) -> Tensor:
        """The rows of all processes, with gradients, so that a loss sees the global batch."""
        return gather(x)

    def training_step(self, batch: Batch | RatedBatch, _: int) -> Tensor:
        rate = [batch.rate] if isinstance(batch, RatedBatch) else []
        return self.loss(self.encoder.inputs(batch.x), batch.person, *rate)
