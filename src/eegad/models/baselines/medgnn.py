"""MedGNN: difference and frequency paths at several resolutions, then a learned graph."""

from collections.abc import Sequence
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.augment import FULL_BANK, AugmentationBank
from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.baselines.blocks import extend
from eegad.models.layers import (
    Linear,
)
from eegad.models.layers.checks import require_size_lists, require_sizes
from eegad.models.layers.granular import GranularLayer


class MedGNN(SignalClassifier):
    """Has `n_layers` over time and as many over channels, each with attention per resolution."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        resolutions: Sequence[int] = (2, 4, 6, 8),
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        n_layers: int = 12,
        dropout: float = 0.1,
        d_node: int = 10,
        augmentations: Sequence[str] = FULL_BANK,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_sizes(d_node=d_node)
        require_size_lists(resolutions=resolutions)
        if not resolutions:
            raise EegadError("model.resolutions is empty. Give at least one, as in [4].")

        def stack() -> nn.Sequential:
            sizes = len(resolutions), d_model, n_heads, d_ff, dropout
            layers = (GranularLayer(*sizes, inter_attention=False) for _ in range(n_layers))
            return nn.Sequential(*layers)

        self.augment = AugmentationBank(augmentations)
        self._resolutions = [_Resolution(n_channels, n_times, r, d_model) for r in resolutions]
        self.resolutions = nn.ModuleList(self._resolutions)
        self.over_time, self.over_channels = stack(), stack()
        self.graphs = nn.ModuleList(_Graph(n_channels, d_model, d_node) for _ in resolutions)
        self.head = nn.Linear(n_channels * d_model, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        paths = self._resolutions
        signals = [path.downsample(x) for path in paths]
        changes = self.over_time([p.changes(u) for p, u in zip(paths, signals, strict=True)])
        channels = [
            path.restore(u, tokens) + self.augment(path.spectral(u))
            for path, u, tokens in zip(paths, signals, changes, strict=True)
        ]
        nodes = zip(self.graphs, self.over_channels(channels), strict=True)
        return torch.stack([graph(tokens) for graph, tokens in nodes]).mean(0).flatten(1)


class _Resolution(nn.Module):
    """One resolution's signal u, `(batch, channels, steps)`, and its paths to width `d_model`."""

    def __init__(self, n_channels: int, n_times: int, stride: int, d_model: int) -> None:
        super().__init__()
        self.stride, self.d_model, n_steps = stride, d_model, n_times // stride + 1
        self.conv = nn.Conv1d(n_channels, n_channels, stride, stride)
        self.frequency = nn.Linear(n_steps // 2 + 1, d_model // 2 + 1, dtype=torch.complex64)
        self.embed, self.unembed = Linear(n_channels, d_model), Linear(d_model, n_channels)
        self.project = Linear(n_steps, d_model)

    def downsample(self, x: Tensor) -> Tensor:
        return self.conv(extend(x, self.stride))

    def spectral(self, u: Tensor) -> Tensor:
        with torch.autocast(u.device.type, enabled=False):  # there is no bf16 FFT
            return torch.fft.irfft(self.frequency(torch.fft.rfft(u.float())), self.d_model)

    def changes(self, u: Tensor) -> Tensor:
        return self.embed((u - _delayed(u)).transpose(1, 2))

    def restore(self, u: Tensor, tokens: Tensor) -> Tensor:
        return self.project(self.unembed(tokens).transpose(1, 2) + _delayed(u))


def _delayed(u: Tensor) -> Tensor:
    return torch.cat([u[..., :1], u[..., :-1]], -1)


class _Graph(nn.Module):
    """Mixes the channels over 0, 1 and 2 hops of A = softmax(ReLU(E₁·E₂ᵀ))."""

    def __init__(self, n_channels: int, d_model: int, d_node: int) -> None:
        super().__init__()
        self.sources, self.targets = (_Nodes(n_channels, d_model, d_node) for _ in range(2))
        self.mix = Linear(3 * d_model, d_model)

    def forward(self, x: Tensor) -> Tensor:
        adjacency = F.relu(self.sources(x) @ self.targets(x).transpose(1, 2)).softmax(-1)
        once = adjacency.transpose(1, 2) @ x
        return F.relu(self.mix(torch.cat([x, once, adjacency.transpose(1, 2) @ once], -1)))


class _Nodes(nn.Module):
    """E + ReLU(tanh(Linear([x, E])))·Linear(x), for a learnable table E with a row per channel."""

    def __init__(self, n_channels: int, d_model: int, d_node: int) -> None:
        super().__init__()
        self.table = nn.Parameter(torch.randn(n_channels, d_node))
        self.gate, self.update = nn.Linear(d_model + d_node, 1), nn.Linear(d_model, d_node)

    def forward(self, x: Tensor) -> Tensor:
        table = self.table.expand(len(x), -1, -1)
        return table + F.relu(self.gate(torch.cat([x, table], -1)).tanh()) * self.update(x)
