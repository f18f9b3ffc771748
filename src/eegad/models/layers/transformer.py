"""The post-norm transformer layer, its stack and its classification head."""

from torch import Tensor, nn

from eegad.models.layers.attention import SelfAttention
from eegad.models.layers.dropout import Dropout
from eegad.models.layers.fused import add_and_norm, dropped_activation
from eegad.models.layers.linear import Linear


class FeedForward(nn.Module):
    """All that follows attention in a post-norm layer.

    x = LN(x + drop(attended)), then LN(x + drop(Linear(drop(activation(Linear(x)))))).
    """

    def __init__(
        self, d_model: int, d_ff: int, dropout: float, activation: type[nn.Module] = nn.GELU
    ) -> None:
        super().__init__()
        self.norm1, self.norm2 = nn.LayerNorm(d_model), nn.LayerNorm(d_model)
        self.linear1, self.linear2 = Linear(d_model, d_ff), Linear(d_ff, d_model)
        self.activation, self.dropout = activation(), Dropout(dropout)

    def forward(self, x: Tensor, attended: Tensor) -> Tensor:
        x = add_and_norm(x, attended, self.dropout, self.norm1)
        hidden = dropped_activation(self.linear1(x), self.activation, self.dropout)
        return add_and_norm(x, self.linear2(hidden), self.dropout, self.norm2)


class EncoderLayer(nn.Module):
    """Self-attention and `FeedForward`: the mathematics of `nn.TransformerEncoderLayer`."""

    def __init__(
        self,
        d_model: int,
        n_heads: int,
        d_ff: int,
        dropout: float,
        d_head: int | None = None,
        activation: type[nn.Module] = nn.GELU,
    ) -> None:
        super().__init__()
        self.attention = SelfAttention(d_model, n_heads, dropout, d_head)
        self.feed_forward = FeedForward(d_model, d_ff, dropout, activation)

    def forward(self, x: Tensor) -> Tensor:
        return self.feed_forward(x, self.attention(x))


class Encoder(nn.Sequential):
    """`n_layers` of `EncoderLayer`, then a layer norm unless `final_norm` is off."""

    def __init__(
        self,
        d_model: int,
        n_heads: int,
        d_ff: int,
        dropout: float,
        n_layers: int,
        d_head: int | None = None,
        final_norm: bool = True,
    ) -> None:
        layers = [EncoderLayer(d_model, n_heads, d_ff, dropout, d_head) for _ in range(n_layers)]
        super().__init__(*layers, *([nn.LayerNorm(d_model)] if final_norm else []))


class Head(nn.Sequential):
    """GELU, dropout, flatten and a linear layer; `n_features` is the size after flattening."""

    def __init__(self, n_features: int, n_classes: int, dropout: float) -> None:
        linear = nn.Linear(n_features, n_classes)
        super().__init__(nn.GELU(), Dropout(dropout), nn.Flatten(), linear)
