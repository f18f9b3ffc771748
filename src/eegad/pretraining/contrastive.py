"""LEAD's sample- and subject-level contrastive objective."""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.augment import FULL_BANK, AugmentationBank
from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.pretraining.base import Objective


def log_likelihoods(z_a: Tensor, z_b: Tensor, temperature: float) -> Tensor:
    """With S = cosine(z_a, z_b) / τ, entry [i, k] is the mean of two log-probabilities: that view a
    of i picks view b of k (along S's rows), and that view b of i picks view a of k (columns)."""
    with torch.autocast(z_a.device.type, enabled=False):  # bf16 is too coarse for S
        exact = torch.promote_types(z_a.dtype, torch.float32)
        similarity = F.normalize(z_a.to(exact)) @ F.normalize(z_b.to(exact)).T / temperature
        return (similarity.log_softmax(1) + similarity.log_softmax(0).T) / 2


def sample_loss(likelihoods: Tensor) -> Tensor:
    """Each window must pick its own other view."""
    return -likelihoods.diagonal().mean()


def subject_loss(likelihoods: Tensor, person: Tensor) -> Tensor:
    """The mean over same-person pairs i < k; the sample loss if the batch has no such pair."""
    pairs = (person[:, None] == person[None, :]).triu(1)
    loss = -(likelihoods * pairs).sum() / pairs.sum().clamp(min=1)
    return torch.where(pairs.any(), loss, sample_loss(likelihoods))


class Contrastive(Objective):
    """Two training-mode passes give two views, which differ by the encoder's augmentations and
    dropout. `augmentations` adds more, for an encoder that has none of its own.
    `encoder_augmentations` replaces the encoder's own while it is pretrained."""

    takes_rates = True

    def __init__(
        self,
        encoder: SignalClassifier,
        temperature: float = 0.1,
        sample_weight: float = 0.5,
        subject_weight: float = 0.5,
        d_hidden: int = 512,
        d_projection: int = 128,
        dropout: float = 0.1,
        augmentations: Sequence[str] | None = None,
        encoder_augmentations: Sequence[str] | None = None,
    ) -> None:
        super().__init__(encoder)
        if min(sample_weight, subject_weight) < 0 or not sample_weight + subject_weight:
            raise EegadError(
                "objective.sample_weight and objective.subject_weight must be 0 or more, "
                "and one of them above 0."
            )
        self.temperature = temperature
        self.sample_weight, self.subject_weight = sample_weight, subject_weight
        if encoder_augmentations is not None:
            if not isinstance(getattr(encoder, "augment", None), AugmentationBank):
                raise EegadError(
                    f"{type(encoder).__name__} has no augmentations to replace. Set "
                    "objective.encoder_augmentations=null, and use objective.augmentations."
                )
            encoder.augment = AugmentationBank(encoder_augmentations)
        self.augment = _extra_augmentation(encoder, augmentations)
        self.projection = nn.Sequential(
            nn.Linear(self.n_features, d_hidden),
            nn.ReLU(),
            nn.Dropout(dropout),
            nn.Linear(d_hidden, d_projection),
        )

    def loss(self, x: Tensor, person: Tensor, *rate: Tensor) -> Tensor:
        views = (self.projection(self.encoder.encode(self.augment(x), *rate)) for _ in range(2))
        z_a, z_b = map(self.gather, views)
        likelihoods = log_likelihoods(z_a, z_b, self.temperature)
        by_subject = subject_loss(likelihoods, self.gather(person))
        return self.sample_weight * sample_loss(likelihoods) + self.subject_weight * by_subject


def _extra_augmentation(encoder: SignalClassifier, names: Sequence[str] | None) -> nn.Module:
    if names is None:
        has_own = any(isinstance(module, AugmentationBank) for module in encoder.modules())
        names = () if has_own else FULL_BANK
    return AugmentationBank(names) if names else nn.Identity()
