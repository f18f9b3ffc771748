"""An LSTM that can be captured in a graph."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

_WEIGHTS = ("weight_ih", "weight_hh", "bias_ih", "bias_hh")


def last_output(lstm: nn.LSTM, steps: Tensor) -> Tensor:
    """The top layer's output after the last of `(batch, steps, features)`, from a zero state.

    torch.compile does not trace `nn.LSTM`, so under it the equations are written out.
    """
    if not torch.compiler.is_compiling():
        return lstm(steps)[0][:, -1]
    for layer in range(lstm.num_layers):
        w_x, w_h, b_x, b_h = (getattr(lstm, f"{name}_l{layer}") for name in _WEIGHTS)
        hidden = cell = steps.new_zeros(steps.shape[0], lstm.hidden_size)
        outputs = []
        for driven in F.linear(steps, w_x, b_x + b_h).unbind(1):
            enter, keep, new, leave = (driven + F.linear(hidden, w_h)).chunk(4, 1)
            cell = keep.sigmoid() * cell + enter.sigmoid() * new.tanh()
            hidden = leave.sigmoid() * cell.tanh()
            outputs.append(hidden)
        steps = torch.stack(outputs, 1)
    return hidden
