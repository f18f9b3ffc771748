"""MTDNet: temporal convolutions at several scales, read by a small LSTM."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from eegad.data.augment import SampleAugmentation
from eegad.errors import EegadError, require_choice
from eegad.models.base import SignalClassifier
from eegad.models.layers.checks import require_size_lists, require_sizes
from eegad.models.layers.recurrent import last_output

_STEP = 10  # samples per LSTM step
_SCALES = (10, 5, 2)
_HIDDEN = 16
_AUGMENTATIONS = ("flip", "shuffle", "mask")


class MTDNet(SignalClassifier):
    """Maps normalised `(batch, channels, time)` to logits.

    `scales` are kernel lengths in samples, any of 10, 5 and 2, each with `n_features` filters.
    `sequence="reshape"` rereads the `(features, steps)` array as `(steps, features)`, as the
    authors' code does; with `transpose` an LSTM step is 10 samples of all features, as in the
    paper. `augmentations` lists the switches of `SampleAugmentation` that are on.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        scales: Sequence[int] = _SCALES,
        n_features: int = 32,
        sequence: str = "reshape",
        augmentations: Sequence[str] = _AUGMENTATIONS,
        normalize: str = "window",
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, normalize=normalize, **common)
        require_sizes(n_features=n_features)
        require_size_lists(scales=scales)
        require_choice("model.sequence", sequence, ("transpose", "reshape"))
        _require_subset("scales", scales, _SCALES)
        _require_subset("augmentations", augmentations, _AUGMENTATIONS)
        if not scales:
            raise EegadError("model.scales is empty. Give at least one of 10, 5 and 2.")
        if n_times < _STEP:
            raise EegadError(
                f"MTDNet needs {_STEP} samples per window and got {n_times}. Raise data.window."
            )
        self.sequence = sequence
        self.augment = SampleAugmentation(*(name in augmentations for name in _AUGMENTATIONS))
        self.scales = nn.ModuleList(_Scale(n_channels, n_features, kernel) for kernel in scales)
        self.lstm = nn.LSTM(len(scales) * n_features, _HIDDEN, num_layers=2, batch_first=True)
        self.dense = nn.Sequential(
            nn.BatchNorm1d(_HIDDEN), nn.Linear(_HIDDEN, _HIDDEN), nn.BatchNorm1d(_HIDDEN), nn.ReLU()
        )
        self.head = nn.Linear(_HIDDEN, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        samples = self.augment(x).mT.contiguous()
        steps = torch.cat([scale(samples) for scale in self.scales], -1)
        if self.sequence == "reshape":
            steps = steps.mT.reshape(steps.shape)
        with torch.autocast(x.device.type, enabled=False):  # not every device has a bf16 LSTM
            last = last_output(self.lstm, steps.to(next(self.lstm.parameters()).dtype))
        return self.dense(last)

    def stages(self) -> list[nn.Module]:
        return [self.scales, self.lstm, self.dense, self.head]


class _Scale(nn.Module):
    """Convolution, batch norm, ReLU and mean per step: `(batch, time, channels)` to
    `(batch, steps, features)`. The stride equals the kernel, so it is a matrix product."""

    def __init__(self, n_channels: int, n_features: int, kernel: int) -> None:
        super().__init__()
        self.kernel = kernel
        self.convolution = nn.Linear(kernel * n_channels, n_features)
        self.norm = nn.BatchNorm1d(n_features)

    def forward(self, samples: Tensor) -> Tensor:
        batch, n_times, _ = samples.shape
        n_patches, n_steps, pool = n_times // self.kernel, n_times // _STEP, _STEP // self.kernel
        patches = samples[:, : n_patches * self.kernel].reshape(batch * n_patches, -1)
        # Patches past the last whole step still count in the norm's statistics.
        features = self.norm(self.convolution(patches)).relu_().unflatten(0, (batch, n_patches))
        if pool == 1:
            return features
        return features[:, : n_steps * pool].unflatten(1, (n_steps, pool)).sum(2) / pool


def _require_subset(name: str, given: Sequence[object], known: Sequence[object]) -> None:
    if not isinstance(given, Sequence) or any(entry not in known for entry in given):
        listed = ",".join(map(str, known))
        raise EegadError(f"model.{name}={given} is not known. Give [{listed}] or a part of it.")
