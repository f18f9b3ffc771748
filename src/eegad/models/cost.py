"""What it costs a trained model to score one window: arithmetic, memory and time."""

import logging
import statistics
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves
from torch.utils.flop_counter import FlopCounterMode

from eegad.models.base import Classifier

log = logging.getLogger(__name__)
_MOST_TIMINGS, _TIMING_SECONDS = 15, 0.2
_aten = torch.ops.aten


def measure_cost(model: Classifier) -> dict[str, float]:
    """The cost of one window, on one CPU thread whatever the model was trained on.

    - `macs`: multiply-accumulates in matrix products, convolutions, attention and LSTMs. FFTs,
      norms and the extraction of features are not counted.
    - `weight_bytes`: the parameters, or the buffers of a model that has none.
    - `activation_bytes`: the most that intermediate tensors take up at once.
    - `latency_ms`: the median CPU time from µV to probabilities, with the extraction of features.
    - `window_seconds`: the length of that window.

    It is empty for a model that cannot be measured, so that a finished training is not lost.
    """
    try:
        return _measure(model)
    except Exception as error:  # a user's own model may need a GPU, or fail in any other way
        log.warning("The cost of %s was not measured: %s", type(model).__name__, error)
        return {}


def _measure(model: Classifier) -> dict[str, float]:
    shape = 1, model.n_channels, model.n_times
    window = 20 * np.random.default_rng(0).standard_normal(shape, np.float32)
    score = partial(model.predict_windows, window)
    with _on_one_cpu_thread(model):
        latency = _median_seconds(score)
        with FlopCounterMode(display=False, custom_mapping=_FUSED) as counter:
            score()
        with PeakMemory() as memory:
            score()
    stored: list[Tensor] = [*model.parameters()] or [*model.buffers()]
    return {
        "macs": counter.get_total_flops() // 2,
        "weight_bytes": sum(tensor.nbytes for tensor in stored),
        "activation_bytes": memory.peak,
        "latency_ms": round(1000 * latency, 3),
        "window_seconds": model.n_times / model.sfreq,
    }


@contextmanager
def _on_one_cpu_thread(model: Classifier) -> Iterator[None]:
    device, threads = model.device, torch.get_num_threads()
    fast_path = torch.backends.mha.get_fastpath_enabled()
    torch.backends.mha.set_fastpath_enabled(False)  # it hides a layer's products in one operation
    torch.set_num_threads(1)
    model.cpu()
    try:
        with torch.random.fork_rng(devices=[]), torch.compiler.set_stance("force_eager"):
            yield
    finally:
        model.to(device)
        torch.set_num_threads(threads)
        torch.backends.mha.set_fastpath_enabled(fast_path)


def _median_seconds(task: Callable[[], object]) -> float:
    task()  # the first call fills caches
    times: list[float] = []
    while len(times) < _MOST_TIMINGS and sum(times) < _TIMING_SECONDS:
        started = time.thread_time()
        task()
        times.append(time.thread_time() - started)
    return statistics.median(times)


class PeakMemory(TorchDispatchMode):
    """Follows the storage that operations allocate, until it is freed."""

    def __init__(self) -> None:
        super().__init__()
        self.peak = 0
        self._live: dict[int, int] = {}

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = func(*args, **kwargs or {})
        known = self._live.keys() | {storage.data_ptr() for storage in _storages((args, kwargs))}
        for storage in _storages(result):
            if (address := storage.data_ptr()) not in known:
                self._live[address] = storage.nbytes()
                weakref.finalize(storage, self._live.pop, address, None)
        self.peak = max(self.peak, sum(self._live.values()))
        return result


def _storages(values: Any) -> list[torch.UntypedStorage]:
    tensors = (value for value in tree_leaves(values) if isinstance(value, Tensor))
    return [tensor.untyped_storage() for tensor in tensors if tensor.layout == torch.strided]


def _batched_product(_: Any, left: torch.Size, right: torch.Size, **__: Any) -> int:
    return 2 * left.numel() * right[-1]


def _attention(q: torch.Size, k: torch.Size, v: torch.Size, *_: Any, **__: Any) -> int:
    return 2 * q[:-1].numel() * k[-2] * (q[-1] + v[-1])


def _recurrent(x: torch.Size, w_in: torch.Size, w_state: torch.Size, *_: Any, **__: Any) -> int:
    return 2 * x[:-1].numel() * (w_in.numel() + w_state.numel())


# The FLOPs of CPU operations that torch's counter does not know, from their arguments' shapes.
_FUSED: dict[Any, Any] = {
    _aten.baddbmm_: _batched_product,
    _aten._scaled_dot_product_flash_attention_for_cpu: _attention,
    _aten.mkldnn_rnn_layer: _recurrent,
}
