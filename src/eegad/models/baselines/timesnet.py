"""TimesNet: 2D convolutions over a series folded at its strongest periods."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.whole_batch import gather
from eegad.models.base import SignalClassifier
from eegad.models.baselines.blocks import Readout, TimeEmbedding
from eegad.models.layers.checks import require_sizes
from eegad.models.shapes import require_window

_MOMENTUM = 0.1
_Kernel = tuple[Tensor, Tensor]  # weight and bias


class TimesNet(SignalClassifier):
    """Each block folds time at `top_k` periods and applies `n_kernels` of size 1, 3, 5, ...

    A training batch chooses the periods by its mean spectrum. Evaluation uses the running mean of
    those spectra, so a window's score does not depend on the rest of its batch.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        d_model: int = 32,
        d_ff: int = 64,
        n_layers: int = 2,
        dropout: float = 0.1,
        top_k: int = 3,
        n_kernels: int = 6,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_sizes(top_k=top_k, n_kernels=n_kernels)
        require_window(self, 2 * top_k)
        self.embedding = TimeEmbedding(n_channels, n_times, d_model, dropout)
        self.blocks = nn.ModuleList(
            _Block(n_times, d_model, d_ff, top_k, n_kernels) for _ in range(n_layers)
        )
        self.norm = nn.LayerNorm(d_model)
        self.readout = Readout(dropout)
        self.head = nn.Linear(n_times * d_model, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        x = self.embedding(x)
        for block in self.blocks:
            x = self.norm(block(x))
        return self.readout(x)


class _Block(nn.Module):
    spectrum: Tensor

    def __init__(self, n_times: int, d_model: int, d_ff: int, top_k: int, n_kernels: int) -> None:
        super().__init__()
        self.top_k = top_k
        self.up, self.down = (
            _Inception(d_model, d_ff, n_kernels),
            _Inception(d_ff, d_model, n_kernels),
        )
        self.register_buffer("spectrum", torch.zeros(n_times // 2))

    def forward(self, x: Tensor) -> Tensor:
        amplitude = torch.fft.rfft(x.float(), dim=1)[:, 1:].abs().mean(-1)  # without the DC bin
        spectrum = self.spectrum
        if self.training:
            spectrum = gather(amplitude.detach()).mean(0)
            self.spectrum.lerp_(spectrum.to(self.spectrum.dtype), _MOMENTUM)
        bins = spectrum.topk(self.top_k).indices
        kernels = self.up.merged(), self.down.merged()
        results = [_fold(x, x.shape[1] // (index + 1), *kernels) for index in bins.tolist()]
        shares = amplitude[:, bins].softmax(-1)
        return x + (torch.stack(results, 1) * shares[..., None, None]).sum(1)


class _Inception(nn.ModuleList):
    """Same-padded square convolutions of sizes 1, 3, 5, ..., whose outputs are averaged."""

    def __init__(self, n_inputs: int, width: int, n_kernels: int) -> None:
        convs = [nn.Conv2d(n_inputs, width, 2 * i + 1, padding=i) for i in range(n_kernels)]
        for conv in convs:
            nn.init.kaiming_normal_(conv.weight, mode="fan_out", nonlinearity="relu")
            nn.init.zeros_(conv.get_parameter("bias"))
        super().__init__(convs)

    def merged(self) -> _Kernel:
        """The mean of convolutions is one convolution with the mean of their centred kernels."""
        margins = enumerate(reversed(self))
        weights = [F.pad(conv.get_parameter("weight"), [margin] * 4) for margin, conv in margins]
        biases: list[Tensor] = [conv.get_parameter("bias") for conv in self]
        return torch.stack(weights).mean(0), torch.stack(biases).mean(0)


def _fold(x: Tensor, period: int, up: _Kernel, down: _Kernel) -> Tensor:
    """Convolve `(batch, time, width)` as an image with `period` steps in a row."""
    n_times = x.shape[1]
    image = F.pad(x, (0, 0, 0, -n_times % period)).unflatten(1, (-1, period)).permute(0, 3, 1, 2)
    image = _convolve(F.gelu(_convolve(image, *up)), *down)
    return image.permute(0, 2, 3, 1).flatten(1, 2)[:, :n_times]


def _convolve(image: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """A same-padded convolution that skips the taps which could only ever meet padding."""
    centre = weight.shape[-1] // 2
    rows, columns = (min(centre, size - 1) for size in image.shape[-2:])
    weight = weight[..., centre - rows : centre + rows + 1, centre - columns : centre + columns + 1]
    return F.conv2d(image, weight, bias, padding=(rows, columns))
