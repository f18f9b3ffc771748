"""DTCA-Net: two transformers, on dPTE and on differential entropy, joined by cross-attention."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from eegad.data.batch import FeatureRows
from eegad.data.feature_rows import smote
from eegad.errors import EegadError, require_choice
from eegad.features.dtca import BANDS, WINDOW_SECONDS, DTCAFeatures, pte_starts, require_dyadic
from eegad.models.base import FeatureClassifier
from eegad.models.layers import CrossAttention, Dropout, Encoder, Linear
from eegad.models.layers.checks import require_sizes, require_switches
from eegad.models.scaling import Scaler
from eegad.models.shapes import require_window
from eegad.preprocessing.names import STANDARD, identity

PICKS = ("O1", "O2", "T4", "T3", "F7", "F8")


class DTCANet(FeatureClassifier):
    """Maps the flat rows of `DTCAFeatures` to logits.

    `picks` names the channels to use, or is None for all. `branches` is `both`, `pte` or `de`.
    Each branch's layers have its own tokens' width, a multiple of 5; `d_model` is the width at
    which the dPTE tokens then attend to the DE tokens.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        sfreq: float = 256.0,
        *,
        picks: Sequence[str] | None = PICKS,
        branches: str = "both",
        mirrored: bool = False,
        oversample: bool = True,
        d_model: int = 128,
        d_ff: int = 512,
        n_heads: int = 5,
        n_layers: int = 2,
        dropout: float = 0.4,
        cross_heads: int = 8,
        head_dropout: float = 0.7,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, sfreq, **common)
        require_choice("model.branches", branches, ("both", "pte", "de"))
        require_sizes(cross_heads=cross_heads)
        require_switches(mirrored=mirrored, oversample=oversample)
        require_dyadic(sfreq)
        require_window(self, round(WINDOW_SECONDS * sfreq))
        self._features = DTCAFeatures(sfreq, self._locate(picks), mirrored)
        self._oversample = oversample
        n_picks, n_estimates = len(self._features.picks), len(pte_starts(n_times, sfreq))
        self._widths = len(BANDS) * n_picks**2, len(BANDS)
        self._sizes = [n_estimates * self._widths[0], n_picks * self._widths[1]]

        def branch(width: int) -> nn.Module:
            encoder = Encoder(width, n_heads, d_ff, dropout, n_layers, final_norm=False)
            return nn.Sequential(encoder, Linear(width, d_model))

        self.scaler = Scaler(sum(self._sizes))
        self.pte = self.de = self.fusion = None
        if branches != "de":
            self.positions = nn.Parameter(torch.randn(n_estimates, self._widths[0]))
            self.pte = branch(self._widths[0])
        if branches != "pte":
            self.de = branch(self._widths[1])
        if branches == "both":
            self.fusion = _Fusion(d_model, cross_heads, dropout)
        n_tokens = n_picks if branches == "de" else n_estimates
        linear = nn.Linear(n_tokens * d_model, n_classes)
        self.head = nn.Sequential(nn.Flatten(), Dropout(head_dropout), linear)

    def features(self) -> DTCAFeatures:
        return self._features

    def fit(self, train: FeatureRows, seed: int) -> FeatureRows:
        """SMOTE on the unscaled rows, then min-max scaling, which `inputs` applies."""
        rows = smote(train, seed) if self._oversample else train
        self.scaler.fit_range(rows.x)
        return rows

    def inputs(self, x: Tensor) -> Tensor:
        return self.scaler(x)

    def forward(self, x: Tensor) -> Tensor:
        parts = zip(x.split(self._sizes, 1), self._widths, strict=True)
        pte, de = (part.unflatten(1, (-1, width)) for part, width in parts)
        tokens = [self.pte(pte + self.positions)] if self.pte else []
        tokens += [self.de(de)] if self.de else []
        return self.head(self.fusion(*tokens) if self.fusion else tokens[0])

    def _locate(self, picks: Sequence[str] | None) -> tuple[int, ...]:
        """The rows of `picks`. Unnamed channels are taken as the standard 19, or as the picks."""
        if picks is None:
            return tuple(range(self.n_channels))
        wanted = [identity(str(name)) for name in picks] if isinstance(picks, list | tuple) else []
        if len(wanted) < 2 or len(set(wanted)) < len(wanted):
            raise EegadError(f"model.picks={picks} must list two or more different channels.")
        unnamed = {len(picks): picks, len(STANDARD): STANDARD}.get(self.n_channels, ())
        present = [identity(name) for name in self.channel_names or unnamed]
        if missing := [name for name, key in zip(picks, wanted, strict=True) if key not in present]:
            raise EegadError(
                f"model.picks names {', '.join(map(str, missing))}, which the data does not have. "
                f"Choose from [{','.join(self.channel_names or unnamed)}], or null for all."
            )
        return tuple(map(present.index, wanted))


class _Fusion(nn.Module):
    """LN(queries + drop(attention from the queries to the context))."""

    def __init__(self, d_model: int, n_heads: int, dropout: float) -> None:
        super().__init__()
        if d_model % n_heads:
            raise EegadError(
                f"model.cross_heads={n_heads} does not divide model.d_model={d_model}. Change one."
            )
        self.attention = CrossAttention(d_model, n_heads, dropout)
        self.dropout, self.norm = Dropout(dropout), nn.LayerNorm(d_model)

    def forward(self, queries: Tensor, context: Tensor) -> Tensor:
        return self.norm(queries + self.dropout(self.attention(queries, context)))
