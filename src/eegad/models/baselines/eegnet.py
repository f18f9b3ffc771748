"""EEGNet (Lawhern et al. 2018), in its original form."""

from typing import Any

import torch
import torch.nn.functional as F
from scipy.fft import next_fast_len
from torch import Tensor, nn

from eegad.data.whole_batch import pooled_moments, pools_norms
from eegad.models.base import SignalClassifier
from eegad.models.layers import Dropout
from eegad.models.layers.checks import require_sizes
from eegad.models.shapes import require_window

_EPS = 1e-3
_POOLS = 4, 8
_LONGEST_GRAM = 1024  # samples; a Gram matrix grows with the square of the window


class EEGNet(SignalClassifier):
    """`n_filters` temporal filters, `depth` spatial filters for each, a separable convolution."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        n_filters: int = 8,
        depth: int = 2,
        kernel_length: int = 64,
        dropout: float = 0.25,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_sizes(n_filters=n_filters, depth=depth, kernel_length=kernel_length)
        pooled = _POOLS[0] * _POOLS[1]
        require_window(self, pooled)
        width = n_filters * depth

        def after(pool: int) -> list[nn.Module]:
            return [nn.BatchNorm1d(width, _EPS), nn.ELU(), nn.AvgPool1d(pool), Dropout(dropout)]

        self.filters = _Filters(n_channels, n_filters, depth, kernel_length)
        self.separable = nn.Sequential(
            *after(_POOLS[0]),
            nn.ZeroPad1d((7, 8)),
            nn.Conv1d(width, width, 16, groups=width, bias=False),
            nn.Conv1d(width, width, 1, bias=False),
            *after(_POOLS[1]),
        )
        self.head = nn.Linear(width * (n_times // pooled), n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.separable(self.filters(x)).flatten(1)


class _Filters(nn.Module):
    """Temporal convolution, batch norm, then a depthwise spatial convolution of norm at most 1.

    Given the batch's statistics all three are linear, so the channels are mixed first and only the
    mixtures are filtered: 16 signals in place of 152 at the default size.
    """

    def __init__(self, n_channels: int, n_filters: int, depth: int, length: int) -> None:
        super().__init__()
        self.depth, self.padding = depth, ((length - 1) // 2, length // 2)
        self.temporal = nn.Parameter(nn.init.xavier_uniform_(torch.empty(n_filters, 1, length)))
        self.norm = nn.BatchNorm1d(n_filters, _EPS)
        self.spatial = nn.Parameter(
            nn.init.xavier_uniform_(torch.empty(n_filters * depth, n_channels))
        )

    def forward(self, x: Tensor) -> Tensor:
        x = F.pad(x, self.padding)
        mean, variance = self._statistics(x)
        scale = self.norm.weight * (variance + _EPS).rsqrt()
        shift = (self.norm.bias - mean * scale).repeat_interleave(self.depth)
        kernels = (self.temporal * scale[:, None, None]).repeat_interleave(self.depth, 0)
        spatial = self.spatial.renorm(2, 0, 1.0)
        mixed = spatial.expand(x.shape[0], -1, -1).bmm(x)
        return _filter_each(mixed, kernels) + (shift * spatial.sum(1))[:, None]

    def _statistics(self, padded: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and variance that batch norm would use, with its running values kept up."""
        norm = self.norm
        assert norm.running_mean is not None and norm.running_var is not None and norm.momentum
        if not norm.training:
            return norm.running_mean, norm.running_var
        rows = padded.flatten(0, 1).to(self.temporal.dtype)
        with torch.autocast(rows.device.type, enabled=False):
            mean, variance = _filtered_moments(rows, self.temporal[:, 0])
        count: Any = len(rows) * (rows.shape[1] - sum(self.padding))
        if pools_norms():
            mean, variance, count = pooled_moments(mean, variance, count)
        norm.running_mean.lerp_(mean.detach(), norm.momentum)
        norm.running_var.lerp_(variance.detach() * count / (count - 1), norm.momentum)
        return mean, variance


def _filter_each(x: Tensor, kernels: Tensor) -> Tensor:
    """A depthwise convolution. Its gradient is slow on a CPU, so training there goes by FFT."""
    if not (x.is_cpu and torch.is_grad_enabled()):
        return F.conv1d(x, kernels, groups=len(kernels))
    size = next_fast_len(x.shape[-1], real=True)
    product = torch.fft.rfft(x.to(kernels.dtype), size) * torch.fft.rfft(kernels[:, 0], size).conj()
    return torch.fft.irfft(product, size)[..., : x.shape[-1] - kernels.shape[-1] + 1]


def _filtered_moments(rows: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
    """Mean and variance of all `rows` filtered by each kernel w, without filtering them.

    With p the stretch of signal under the kernel, E[y] = w·E[p] and E[y²] = wᵀ·E[ppᵀ]·w.
    """
    size, length = rows.shape[1], kernels.shape[1]
    if size > _LONGEST_GRAM:
        variance, mean = torch.var_mean(F.conv1d(rows[:, None], kernels[:, None]), (0, 2), False)
        return mean, variance
    gram = (rows.T @ rows / len(rows)).contiguous()
    along_diagonal = gram.as_strided((size - length + 1, length, length), (size + 1, size, 1))
    mean = kernels @ rows.mean(0).unfold(0, length, 1).mean(0)
    square = (kernels @ along_diagonal.mean(0) * kernels).sum(1)
    return mean, (square - mean**2).clamp(min=0)
