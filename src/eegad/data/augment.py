"""Training-time augmentation of whole `(batch, channels, time)` batches, on their own device.

Choices that hold for a whole batch come from the CPU generator, so no step waits for a GPU.
Under torch.compile nothing may be chosen on the host. Every alternative is then computed, and one
is picked on the device, with the same probabilities."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn
from torch.compiler import is_compiling

from eegad.data.whole_batch import batch_generator
from eegad.errors import EegadError

FULL_BANK = ("flip", "mask", "channel", "frequency", "jitter", "drop")
_MASKED_SHARE = 0.2  # of a window's time points, in `SampleAugmentation`
_PATCH = 50  # samples, in the `patch` augmentation
_LEVELS = 2**16  # of the random numbers that decide a mask


def _flip(x: Tensor, p: float) -> Tensor:
    if is_compiling():
        return torch.where(torch.rand((), device=x.device) < p, x.flip(-1), x)
    return x.flip(-1) if torch.rand((), generator=batch_generator()) < p else x


def _mask(x: Tensor, share: float) -> Tensor:
    return x * _spared(x.shape[-1], share, x.device)


def _channel(x: Tensor, share: float) -> Tensor:
    return x * _spared(x.shape[-2], share, x.device)[:, None]


def _patch(x: Tensor, share: float) -> Tensor:
    n_channels, n_patches = x.shape[-2], x.shape[-1] // _PATCH
    spared = _spared(n_channels * n_patches, share, x.device).view(n_channels, n_patches, 1)
    samples = spared.expand(-1, -1, _PATCH).flatten(1).to(x.dtype)
    return x * F.pad(samples, (0, x.shape[-1] % _PATCH), value=1)


def _frequency(x: Tensor, p: float) -> Tensor:
    spectrum = torch.fft.rfft(x.float())  # there is no bf16 FFT
    if x.is_cpu and not is_compiling():
        kept = spectrum * keep_mask(spectrum.shape, p)
    else:  # the compiler generates no code for complex numbers
        keep = torch.rand(*spectrum.shape, 1, device=x.device) >= p
        kept = torch.view_as_complex(torch.view_as_real(spectrum) * keep)
    return torch.fft.irfft(kept, x.shape[-1]).to(x.dtype)


def _jitter(x: Tensor, sd: float) -> Tensor:
    return torch.add(x, torch.randn_like(x), alpha=sd)


def _drop(x: Tensor, p: float) -> Tensor:
    if x.is_cpu and not is_compiling():
        return x * keep_mask(x.shape, p).to(x.dtype).div_(1 - p)
    return F.dropout(x, p)


def _spared(size: int, share: float, device: torch.device) -> Tensor:
    """False at floor(share · size) random places."""
    if is_compiling():
        return torch.rand(size, device=device).argsort() >= _count(size, share)
    places = torch.randperm(size, device=device, generator=batch_generator(device))
    return places >= _count(size, share)


def _count(size: int, share: float) -> int:
    return math.floor(share * size + 1e-9)


# name: (function, default strength)
_AUGMENTATIONS: dict[str, tuple[Callable[[Tensor, float], Tensor], float]] = {
    "identity": (lambda x, _: x, 0.0),
    "flip": (_flip, 0.5),
    "mask": (_mask, 0.1),
    "channel": (_channel, 0.1),
    "frequency": (_frequency, 0.1),
    "jitter": (_jitter, 0.1),
    "drop": (_drop, 0.1),
    "patch": (_patch, 0.1),
}


def built_in(entry: str) -> Callable[[Tensor], Tensor]:
    """An entry of `data.augment` that names one of `AugmentationBank`'s augmentations."""
    name, strength = _parse(entry, "data.augment")
    return lambda x: _AUGMENTATIONS[name][0](x, strength)


def _parse(entry: object, option: str = "model.augmentations") -> tuple[str, float]:
    match = re.fullmatch(r"([a-z]+)([0-9]*\.?[0-9]+)?", str(entry))
    if match is None or match[1] not in _AUGMENTATIONS:
        raise EegadError(
            f"{option} has the unknown entry {entry}. Choose from: "
            f"{', '.join(_AUGMENTATIONS)}; a strength may follow the name, as in mask0.2."
        )
    name = match[1]
    strength = float(match[2] or _AUGMENTATIONS[name][1])
    if name != "jitter" and strength >= 1 and (name, strength) != ("flip", 1):
        raise EegadError(f"{option} has {entry}. Give {name} a strength below 1.")
    return name, strength


class AugmentationBank(nn.Module):
    """In training, applies one of `names`, drawn uniformly per call, to the whole batch.

    A number after a name replaces its strength s, as in `mask0.2`. No names means no change.

    - `identity`
    - `flip`: reverse time with probability s = 0.5, one coin per batch
    - `mask`: zero floor(s·T) time points, s = 0.1, the same in every window and channel
    - `channel`: zero floor(s·C) channels, s = 0.1, the same in every window
    - `frequency`: zero each FFT bin of each window and channel with probability s = 0.1
    - `jitter`: add Gaussian noise of SD s = 0.1
    - `drop`: dropout at rate s = 0.1, with rescaling
    - `patch`: zero floor(s·C·floor(T/50)) patches of 50 samples of one channel, s = 0.1, the same
      in every window
    """

    def __init__(self, names: Sequence[str] = FULL_BANK) -> None:
        super().__init__()
        if isinstance(names, str) or not isinstance(names, Sequence):
            raise EegadError(
                f"model.augmentations={names} is not a list. Write it like [flip,mask0.2], or []."
            )
        self._entries = [_parse(name) for name in names]

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or not self._entries:
            return x
        if is_compiling():
            drawn, chosen = torch.randint(len(self._entries), (), device=x.device), x
            for index, (name, strength) in enumerate(self._entries):
                chosen = torch.where(drawn == index, _AUGMENTATIONS[name][0](x, strength), chosen)
            return chosen
        drawn = torch.randint(len(self._entries), (), generator=batch_generator())
        name, strength = self._entries[int(drawn)]
        return _AUGMENTATIONS[name][0](x, strength)


class SampleAugmentation(nn.Module):
    """MTDNet's augmentations. In training, each strikes each window with probability 0.5.

    `flip` reverses time, `shuffle` permutes the channels, and `mask` zeroes floor(0.2·T) time
    points in all channels, without rescaling.
    """

    def __init__(self, flip: bool = True, shuffle: bool = True, mask: bool = True) -> None:
        super().__init__()
        self.flip, self.shuffle, self.mask = flip, shuffle, mask

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or not (self.flip or self.shuffle or self.mask):
            return x
        batch, n_channels, n_times = x.shape
        flipped, shuffled, masked = torch.rand(3, batch, 1, device=x.device) < 0.5
        if self.flip or self.shuffle:
            # Both are one lookup of rows: in the batch's channels, followed by their reversals.
            rows = torch.arange(n_channels, device=x.device)
            if self.shuffle:
                order = torch.rand(batch, n_channels, device=x.device).argsort()
                rows = torch.where(shuffled, order, rows)
            rows = rows + n_channels * torch.arange(batch, device=x.device)[:, None]
            if self.flip:
                x, rows = torch.cat([x, x.flip(-1)]), rows + flipped * (batch * n_channels)
            x = x.flatten(0, 1).index_select(0, rows.flatten()).view(batch, n_channels, n_times)
        if self.mask:
            lots = torch.rand(batch, n_times, device=x.device)
            points = lots.topk(_count(n_times, _MASKED_SHARE), sorted=False).indices
            x = x * (1 - x.new_zeros(batch, n_times).scatter_(1, points, 1) * masked)[:, None]
        return x


def keep_mask(shape: Sequence[int], p: float) -> Tensor:
    """A uint8 CPU tensor whose entries are independently 0 with probability `p`, and else 1.

    Torch's CPU generator is called once per entry, which takes longer than a layer's matrix
    products. Here it only seeds a faster one, each of whose 64-bit words decides four entries.
    So `torch.manual_seed` still fixes the mask, and `p` is rounded to a multiple of 2⁻¹⁶.
    """
    size = math.prod(shape)
    words = np.random.SFC64(int(torch.randint(2**62, ()))).random_raw(-(-size // 4))
    keep = words.view(np.uint16)[:size] >= round(p * _LEVELS)
    return torch.from_numpy(keep.view(np.uint8)).view(tuple(shape))
