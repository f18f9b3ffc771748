"""Telling logits from the output of a final softmax or sigmoid.

A final log-softmax needs no care, since the softmax of log-probabilities gives them back."""

import re
from collections.abc import Callable

import torch
from torch import Tensor

from eegad.errors import EegadError

# Operations that only rearrange or average what the last real one gave.
_PASSIVE = re.compile(
    "(Unsafe)?View|Reshape|(Uns|S)queeze|Clone|ToCopy|Transpose|Permute|Select|Slice|Mean|Alias"
)


def are_probabilities(outputs: Tensor) -> bool:
    """Whether each row of `(batch, classes)` lies within 0 and 1, and sums to 1."""
    return bool((outputs >= 0).all() and ((outputs.sum(-1) - 1).abs() < 1e-4).all())


def require_logits(name: str, forward: Callable[[Tensor], Tensor], x: Tensor) -> None:
    """Refuse a `forward` whose output for `x` has been through a softmax or a sigmoid."""
    with torch.enable_grad():
        outputs = forward(x)
    node = outputs.grad_fn
    while node is not None and _PASSIVE.match(node.name()):
        node = node.next_functions[0][0]
    sigmoid = node is not None and node.name().startswith("Sigmoid")
    if sigmoid or are_probabilities(outputs):
        raise EegadError(
            f"{name} ends in a {'sigmoid' if sigmoid else 'softmax'}. eegad applies the softmax "
            "itself, and a second squashing would keep every probability near chance. Remove it, "
            "so that forward returns a logit per class."
        )
