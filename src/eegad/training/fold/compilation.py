"""`trainer.compile`: the repeated layers, or the whole training step as one graph."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from eegad.data.batch import Batch
from eegad.errors import EegadError
from eegad.models.base import Classifier


def compile_layers(module: torch.nn.Module) -> None:
    """Compile the repeated layers in place, which keeps the weights' names and compiles each kind
    once. A model without such a stack is compiled whole."""
    stacks = [
        m for m in module.modules() if isinstance(m, torch.nn.ModuleList | torch.nn.Sequential)
    ]
    repeated = [s for s in stacks if len(s) > 1 and len({type(layer) for layer in s}) == 1]
    nested = {inner for stack in repeated for layer in stack for inner in layer.modules()}
    layers = [layer for stack in repeated if stack not in nested for layer in stack]
    for layer in layers or [module]:
        layer.compile()


def capture_step(model: Classifier, **options: Any) -> Callable[[Batch], Tensor]:
    """`model.batch_loss`, from normalisation to the loss, as one graph for any batch size.

    On a GPU it is replayed as a CUDA graph, since launching a small model's operations takes longer
    than computing them. `options` go to `torch.compile`.
    """
    compiled = torch.compile(model.batch_loss, **options or {"mode": "reduce-overhead"})

    def step(batch: Batch) -> Tensor:
        for column in batch:  # else an epoch's last, shorter batch is compiled anew
            torch._dynamo.maybe_mark_dynamic(column, 0)
        torch.compiler.cudagraph_mark_step_begin()
        # The first would cut the graph into pieces. Without the second, an LSTM's weights cannot
        # even be read.
        with torch._dynamo.config.patch(optimize_ddp=False, allow_rnn=True):
            return compiled(batch)

    return step


def require_capturable(accumulated_batches: int) -> None:
    if accumulated_batches != 1:  # a replay overwrites the gradients of the one before
        raise EegadError(
            "trainer.compile=graph cannot accumulate gradients. Remove "
            "trainer.accumulate_grad_batches, or use trainer.compile=true."
        )
