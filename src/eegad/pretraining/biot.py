"""BIOT's contrastive objective, in the form that the LEAD paper ran."""

from torch import Tensor, nn

from eegad.models.base import SignalClassifier
from eegad.models.layers import Dropout
from eegad.pretraining.base import Objective
from eegad.pretraining.contrastive import log_likelihoods, sample_loss


class BIOTObjective(Objective):
    """LEAD's sample loss between the projection z of one pass and Linear(z) of another.

    The passes differ by the encoder's own augmentations and dropout.
    """

    def __init__(
        self,
        encoder: SignalClassifier,
        temperature: float = 0.1,
        d_projection: int = 128,
        dropout: float = 0.1,
    ) -> None:
        super().__init__(encoder)
        self.temperature = temperature
        linear = nn.Linear(self.n_features, d_projection)
        self.projection = nn.Sequential(linear, nn.GELU(), Dropout(dropout))
        self.predictor = nn.Linear(d_projection, d_projection)

    def loss(self, x: Tensor, person: Tensor) -> Tensor:
        z_a, z_b = (self.projection(self.encoder.encode(x)) for _ in range(2))
        views = self.gather(z_a), self.gather(self.predictor(z_b))
        return sample_loss(log_likelihoods(*views, self.temperature))
