"""A stand-in for a GPU: torch's meta device, with tensors on different devices refused."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any
from unittest.mock import patch

import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

# These may take their source, or their index, from the CPU on a GPU too.
_CROSSING = ("copy_", "_to_copy", "index", "index_put", "index_put_", "_index_put_impl_")


class MixedDevices(AssertionError):
    """An operation that would fail on a GPU."""


class _OneDevice(TorchDispatchMode):
    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        tensors = [value for value in tree_leaves((args, kwargs)) if isinstance(value, Tensor)]
        devices = {tensor.device.type for tensor in tensors if tensor.ndim}
        name = func.overloadpacket.__name__
        allowed = name in _CROSSING and (tensors[0].is_meta or "copy" in name)
        if len(devices) > 1 and not allowed:
            raise MixedDevices(
                f"{name} is given a tensor on the CPU beside one on the model's device, which "
                "fails on a GPU. Use register_buffer, or create it with device=x.device."
            )
        return func(*args, **kwargs or {})


@contextmanager
def refusing_mixed_devices() -> Iterator[None]:
    """For code that runs on the meta device, which by itself accepts some CPU tensors."""
    autocast = torch.autocast

    def unless_meta(device_type: str, *arguments: Any, **options: Any) -> Any:
        return (
            nullcontext() if device_type == "meta" else autocast(device_type, *arguments, **options)
        )

    with patch("torch.autocast", unless_meta), _OneDevice():
        yield
