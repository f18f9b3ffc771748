"""The blocks that say how a model is trained, which weights are tested, and how windows vote."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from eegad.settings.base import (
    Fraction,
    NotNegative,
    OneOrMore,
    Positive,
    Settings,
    Share,
    expecting,
)

_SCORES = (
    "sample_f1",
    "sample_accuracy",
    "subject_f1",
    "subject_accuracy",
    "subject_auroc",
    "loss",
)
Options = Annotated[dict[str, Any], expecting("a block of options")]


class OptimSettings(Settings):
    """`optimizer` and `schedule` are short names, names of torch's classes, or dotted paths."""

    optimizer: Annotated[str, expecting("a name, such as adamw")] = "adamw"
    optimizer_options: Options = Field(default_factory=dict)
    lr: Positive = 1e-4
    weight_decay: NotNegative = 0.01
    schedule: Annotated[str, expecting("a name, such as cosine")] = "cosine"
    schedule_options: Options = Field(default_factory=dict)
    interval: Literal["epoch", "step"] | None = None
    warmup_epochs: Positive = 5
    gamma: Share = 0.98
    class_weights: Annotated[
        Literal["balanced"] | tuple[Positive, ...] | None,
        expecting("balanced, a [list] of numbers above 0, or null"),
    ] = None
    subject_loss: NotNegative = 0.0


def _validation_score(key: str) -> str:
    if not (key.startswith("val/") and key.rpartition("/")[2] in _SCORES):
        raise ValueError(key)
    return key


class SelectSettings(Settings):
    monitor: Annotated[
        str,
        AfterValidator(_validation_score),
        expecting(f"val/<score> or val/<dataset>/<score>, with a score from {', '.join(_SCORES)}"),
    ] = "val/sample_f1"
    weights: Literal["best", "last"] = "best"
    patience: OneOrMore | None = 15


class VoteSettings(Settings):
    rule: Literal["majority", "mean", "confidence"] = "majority"
    threshold: Annotated[
        Fraction | Literal["adaptive", "auto"] | None,
        expecting("a fraction from 0 to below 1, adaptive, auto or null"),
    ] = None
    keep: Share = 0.5

    @property
    def fixed_threshold(self) -> float | None:
        """The threshold, unless it is to be chosen on the training people."""
        return None if isinstance(self.threshold, str) else self.threshold
