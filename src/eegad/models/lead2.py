"""LEAD's 2026 model: patches of single channels, at several sampling rates."""

from collections.abc import Sequence
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.augment import FULL_BANK, AugmentationBank
from eegad.data.batch import Batch, RatedBatch
from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.electrodes import electrode_positions
from eegad.models.layers import Dropout, Linear
from eegad.models.layers.checks import require_sizes
from eegad.models.layers.gated import GatedLayer
from eegad.models.layers.positions import sinusoids_of
from eegad.models.shapes import require_window

RATES = (200.0, 100.0, 50.0)  # the rows of the rate embedding
_MOST_PATCHES = 1024


class LEAD2(SignalClassifier):
    """Maps normalised `(batch, channels, time)` at `sfreq` to logits.

    It trains and votes on windows of `n_times` samples at each of `rates` up to `sfreq`; `forward`
    and `encode` then take each window's `rate` in Hz. A channel is known by its position alone (see
    `electrode_positions`), so the encoder suits any channels and any window length.
    """

    any_layout = True

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        sfreq: float = RATES[0],
        rates: Sequence[float] = RATES,
        patch_length: int = 50,
        stride: int = 50,
        n_layers: int = 12,
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        dropout: float = 0.1,
        augmentations: Sequence[str] = FULL_BANK,
        montage: str | None = "auto",
        positions: Sequence[Sequence[float]] | None = None,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, sfreq, **common)
        require_sizes(patch_length=patch_length, stride=stride, n_layers=n_layers)
        require_sizes(d_model=d_model, d_ff=d_ff, n_heads=n_heads)
        require_window(self, patch_length)
        used = _usable_rates(rates, sfreq)
        self.window_rates = used if len(used) > 1 else ()
        places = electrode_positions(n_channels, self.channel_names, montage, positions)
        self.hparams["positions"] = places  # so that a checkpoint needs no montage
        self.augment = AugmentationBank(augmentations)
        self.embedding = _Embedding(places, n_times, patch_length, stride, d_model, sfreq)
        self.layers: Any = nn.ModuleList(
            GatedLayer(d_model, n_heads, d_ff, dropout) for _ in range(n_layers)
        )
        self.norm, self.dropout = nn.LayerNorm(d_model), Dropout(dropout)
        self.head = nn.Linear(n_channels * d_model, n_classes)

    def encode(self, x: Tensor, rate: Tensor | None = None) -> Tensor:
        """Each channel's last patch, `(batch, channels · d_model)`."""
        h = self.dropout(self.embedding(self.augment(x), rate))
        *inner, last = self.layers
        for layer in inner:
            h = layer(h)
        return self.dropout(F.gelu(self.norm(last.last_patch(h)))).flatten(1)

    def forward(self, x: Tensor, rate: Tensor | None = None) -> Tensor:
        return self.head(self.encode(x, rate))

    def batch_logits(self, batch: Batch | RatedBatch) -> Tensor:
        return self(self.inputs(batch.x), getattr(batch, "rate", None))

    def represent(self, batch: Batch | RatedBatch) -> Tensor:
        """The mean over channels, as in the authors' linear probe."""
        h = self.encode(self.inputs(batch.x), getattr(batch, "rate", None))
        return h.unflatten(1, (self.n_channels, -1)).mean(1)


class _Embedding(nn.Module):
    """token[c, n] = W·patch + P[n] + E[c] + R[rate], where E encodes the position of channel c."""

    electrodes: Tensor
    known_rates: Tensor

    def __init__(
        self,
        positions: list[list[float]],
        n_times: int,
        length: int,
        stride: int,
        d_model: int,
        sfreq: float,
    ) -> None:
        super().__init__()
        self.length, self.stride, self.own_rate = length, stride, RATES.index(sfreq)
        self.padding = -(n_times - length) % stride
        if (n_times + self.padding - length) // stride >= _MOST_PATCHES:
            raise EegadError(
                f"LEAD2 takes up to {_MOST_PATCHES} patches per channel. Lower data.window or "
                "raise model.stride."
            )
        self.project = Linear(length, d_model, bias=False)
        nn.init.xavier_uniform_(self.project.weight)
        self.times = nn.Parameter(0.02 * torch.randn(_MOST_PATCHES, d_model))
        self.rates = nn.Parameter(torch.zeros(len(RATES), d_model))
        third, axes = d_model // 3, torch.tensor(positions, dtype=torch.float64).T
        parts = map(sinusoids_of, axes, (third, third, d_model - 2 * third))
        self.register_buffer("electrodes", torch.cat(list(parts), 1), persistent=False)
        self.register_buffer("known_rates", torch.tensor(RATES), persistent=False)

    def forward(self, x: Tensor, rate: Tensor | None) -> Tensor:
        patches = F.pad(x, (0, self.padding), "replicate").unfold(-1, self.length, self.stride)
        tokens = self.project(patches) + (self.times[: patches.shape[2]] + self.electrodes[:, None])
        if rate is None:
            return tokens + self.rates[self.own_rate]
        chosen = (rate[:, None] == self.known_rates)[..., None] * self.rates
        return tokens + chosen.sum(1)[:, None, None]


def _usable_rates(rates: Sequence[float], sfreq: float) -> tuple[float, ...]:
    if not isinstance(rates, Sequence) or not rates or any(rate not in RATES for rate in rates):
        raise EegadError(f"model.rates={rates} is not known. Give [200,100,50] or a part of it.")
    if sfreq not in rates:
        raise EegadError(
            f"LEAD2 needs data at one of model.rates, not at {sfreq:g} Hz. "
            f"Set data.preprocessing.sfreq={max(rates):g}."
        )
    return tuple(rate for rate in RATES if rate in rates and rate <= sfreq)
