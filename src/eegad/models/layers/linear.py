"""The linear layer."""

from torch import nn


class Linear(nn.Linear):
    """`nn.Linear`."""
