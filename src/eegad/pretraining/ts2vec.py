"""TS2Vec's hierarchical contrastive objective, on two augmented views and without cropping."""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor

from eegad.data.augment import FULL_BANK, AugmentationBank
from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.baselines.tst import TST
from eegad.pretraining.base import Objective


def twin_loss(z_a: Tensor, z_b: Tensor) -> Tensor:
    """Within each group of `(groups, items, width)`, every item must pick its twin in the other
    view, by raw dot product, from all items of both views but itself."""
    n, z = z_a.shape[1], torch.cat([z_a, z_b], 1)
    similarity = z @ z.transpose(1, 2)
    itself = torch.eye(2 * n, dtype=torch.bool, device=z.device)
    rivals = similarity.masked_fill(itself, -torch.inf).logsumexp(-1)
    return rivals.mean() - similarity.diagonal(n, 1, 2).mean()


def hierarchical_loss(z_a: Tensor, z_b: Tensor, levels: int | None = None) -> Tensor:
    """The mean of the losses across windows and across time, for `(batch, time, width)` views.

    It is taken again after each max-pool by 2 over time, down to one step or for `levels` levels,
    and the levels are averaged.
    """
    losses = []
    with torch.autocast(z_a.device.type, enabled=False):  # bf16 is too coarse for raw products
        views = torch.stack([z_a, z_b]).to(torch.promote_types(z_a.dtype, torch.float32))
        for level in range(z_a.shape[1].bit_length())[:levels]:
            views = F.max_pool2d(views, (2, 1)) if level else views
            losses.append((twin_loss(*views.transpose(1, 2)) + twin_loss(*views)) / 2)
    return torch.stack(losses).mean()


class TS2Vec(Objective):
    """`levels=1` is the form that the LEAD paper ran; None uses every level."""

    def __init__(
        self,
        encoder: SignalClassifier,
        levels: int | None = None,
        augmentations: Sequence[str] = FULL_BANK,
    ) -> None:
        super().__init__(encoder)
        if not isinstance(encoder, TST):
            raise EegadError("objective=ts2vec needs a token per time point. Use model=ts2vec.")
        if levels is not None and not (type(levels) is int and levels > 0):
            raise EegadError(f"objective.levels={levels} cannot be used. Give 1 or more, or null.")
        self.levels, self.augment = levels, AugmentationBank(augmentations)

    def loss(self, x: Tensor, person: Tensor) -> Tensor:
        assert isinstance(self.encoder, TST)
        z_a, z_b = (self.gather(self.encoder.tokens(self.augment(x))) for _ in range(2))
        return hierarchical_loss(z_a, z_b, self.levels)
