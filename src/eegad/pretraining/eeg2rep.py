"""EEG2Rep's objective: predict the representations of hidden tokens from visible ones."""

from copy import deepcopy
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.whole_batch import batch_generator
from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.baselines.eeg2rep import EEG2Rep
from eegad.models.layers import CrossAttention, Dropout, FeedForward, SelfAttention, sinusoidal
from eegad.pretraining.base import Objective


def choose_tokens(n_tokens: int) -> tuple[Tensor, Tensor]:
    """The visible positions, two random runs of a quarter each that may overlap, and the rest."""
    run, visible = n_tokens // 4, torch.zeros(n_tokens, dtype=torch.bool)
    for start in torch.randint(n_tokens - run + 1, (2,), generator=batch_generator()).tolist():
        visible[start : start + run] = True
    return visible.nonzero()[:, 0], (~visible).nonzero()[:, 0]


def collapse_penalty(z: Tensor) -> Tensor:
    """mean ReLU(1 − SD) + Σ (off-diagonal covariance)² / width, over the rows of `z`."""
    with torch.autocast(z.device.type, enabled=False):
        z = z.to(torch.promote_types(z.dtype, torch.float32))
        centred = z - z.mean(0)
        covariance = centred.T @ centred / max(len(z) - 1, 1)
    spread = F.relu(1 - (covariance.diagonal() + 1e-4).sqrt()).mean()
    return spread + 2 * covariance.triu(1).square().sum() / z.shape[1]


class EEG2RepObjective(Objective):
    """Mean squared error plus `collapse_penalty` of each window's mean prediction.

    The targets come from a copy of the transformer that sees every token, has no dropout, and
    keeps the share `momentum` of its weights at each step.
    """

    def __init__(self, encoder: SignalClassifier, momentum: float = 0.999) -> None:
        super().__init__(encoder)
        if not isinstance(encoder, EEG2Rep):
            raise EegadError("objective=eeg2rep needs its own encoder. Use model=eeg2rep.")
        if not (isinstance(momentum, int | float) and 0 <= momentum <= 1):
            raise EegadError(f"objective.momentum={momentum} cannot be used. Give 0 to 1.")
        self.momentum = momentum
        self.target = deepcopy(encoder.encoder).requires_grad_(False)
        sizes = ("d_model", "n_heads", "d_ff", "dropout", "d_head")
        self.decoder = _Decoder(encoder.n_times // 2, *(encoder.hparams[size] for size in sizes))

    def loss(self, x: Tensor, person: Tensor) -> Tensor:
        assert isinstance(self.encoder, EEG2Rep)
        tokens = self.encoder.embedding(x)
        chosen = choose_tokens(tokens.shape[1])
        visible, hidden = (positions.to(x.device, non_blocking=True) for positions in chosen)
        with torch.no_grad():
            targets = self.target.eval()(tokens)[:, hidden]
        predicted = self.decoder(hidden, self.encoder.encoder(tokens[:, visible]))
        return F.mse_loss(predicted, targets) + collapse_penalty(self.gather(predicted.mean(1)))

    @torch.no_grad()
    def on_train_batch_end(self, *_: Any) -> None:
        live = self.encoder.get_submodule("encoder").parameters()
        for average, weight in zip(self.target.parameters(), live, strict=True):
            average.lerp_(weight, 1 - self.momentum)


class _Decoder(nn.Module):
    """One post-norm decoder layer on a mask token at each hidden position."""

    positions: Tensor

    def __init__(
        self,
        n_tokens: int,
        d_model: int,
        n_heads: int,
        d_ff: int,
        dropout: float,
        d_head: int | None,
    ) -> None:
        super().__init__()
        self.mask = nn.Parameter(torch.randn(d_model))
        self.register_buffer("positions", sinusoidal(n_tokens, d_model), persistent=False)
        self.attention = SelfAttention(d_model, n_heads, dropout, d_head, causal=True)
        self.dropout, self.norm = Dropout(dropout), nn.LayerNorm(d_model)
        self.cross = CrossAttention(d_model, n_heads, dropout, d_head)
        self.feed_forward = FeedForward(d_model, d_ff, dropout)
        self.final_norm = nn.LayerNorm(d_model)

    def forward(self, hidden: Tensor, context: Tensor) -> Tensor:
        x = (self.mask + self.positions[hidden]).repeat(len(context), 1, 1)
        x = self.norm(x + self.dropout(self.attention(x)))
        return self.final_norm(self.feed_forward(x, self.cross(x, context)))
