"""Building blocks that the networks share. Tokens are `(batch, tokens, width)` throughout."""

from eegad.models.layers.attention import CrossAttention, SelfAttention
from eegad.models.layers.dropout import Dropout
from eegad.models.layers.linear import Linear
from eegad.models.layers.positions import Positions, sinusoidal
from eegad.models.layers.transformer import Encoder, EncoderLayer, FeedForward, Head

__all__ = [
    "CrossAttention",
    "Dropout",
    "Encoder",
    "EncoderLayer",
    "FeedForward",
    "Head",
    "Linear",
    "Positions",
    "SelfAttention",
    "sinusoidal",
]
