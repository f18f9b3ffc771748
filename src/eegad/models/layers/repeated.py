"""A model's repeated layers, and saving memory by computing them twice."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import torch
from torch import nn
from torch.utils.checkpoint import checkpoint

from eegad.errors import EegadError
from eegad.models.hooks import replaced


def repeated_layers(module: nn.Module) -> list[nn.Module]:
    """The layers of each outermost stack of two or more that are all of one class."""
    stacks = [m for m in module.modules() if isinstance(m, nn.ModuleList | nn.Sequential)]
    repeated = [s for s in stacks if len(s) > 1 and len({type(layer) for layer in s}) == 1]
    nested = {inner for stack in repeated for layer in stack for inner in layer.modules()}
    return [layer for stack in repeated if stack not in nested for layer in stack]


def recomputable_layers(module: nn.Module) -> list[nn.Module]:
    """The repeated layers without running statistics, which a second pass would move again."""
    layers = [
        layer
        for layer in repeated_layers(module)
        if not layer.state_dict().keys() & dict(layer.named_buffers()).keys()
    ]
    if not layers:
        raise EegadError(
            "trainer.recompute=true needs a model with a stack of two or more like layers that "
            "keep no running statistics, such as model=lead2. Set trainer.recompute=false."
        )
    return layers


@contextmanager
def recomputing(module: nn.Module) -> Iterator[None]:
    """Have those layers keep only their inputs, and run again in the backward pass. They draw the
    same random numbers then, so the gradients stay the same."""
    with ExitStack() as undo:
        for layer in recomputable_layers(module):
            undo.enter_context(replaced(layer, "forward", partial(_recomputed, layer.forward)))
        yield


def _recomputed(forward: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    if not torch.is_grad_enabled():
        return forward(*arguments, **options)
    return checkpoint(forward, *arguments, use_reentrant=False, **options)
