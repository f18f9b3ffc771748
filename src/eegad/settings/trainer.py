"""The `trainer` block."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from eegad.errors import EegadError
from eegad.settings.base import (
    Flag,
    NotNegative,
    OneOrMore,
    OpenSettings,
    Positive,
    Share,
    ZeroOrMore,
    expecting,
)

#: Options that change where a job runs or what it shows, and not what it computes.
INCIDENTAL = frozenset(
    {
        "accelerator",
        "devices",
        "num_nodes",
        "jobs_per_gpu",
        "signal_on_device",
        "strategy",
        "timeout_minutes",
        "compile",
        "profiler",
        "log_every_n_steps",
        "enable_model_summary",
        "enable_progress_bar",
    }
)
_BATCHES = "a number of batches, a fraction up to 1, or null"
_FlagOrAuto = Annotated[Flag | Literal["auto"], expecting("true, false or auto")]


class TrainerSettings(OpenSettings):
    """Its other `options` go to Lightning's Trainer."""

    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"] = "auto"
    devices: Annotated[
        OneOrMore | tuple[ZeroOrMore, ...] | Literal["auto", "free", -1],
        expecting("a count, a [list] of GPU numbers, auto, free or -1"),
    ] = "auto"
    num_nodes: OneOrMore = 1
    jobs_per_gpu: OneOrMore = 1
    signal_on_device: _FlagOrAuto = "auto"
    timeout_minutes: Positive = 120
    precision: Literal["auto", "32-true", "bf16-mixed", "16-mixed", 32] = "auto"
    compile: Annotated[Flag | Literal["graph"], expecting("true, false or graph")] = False
    max_epochs: OneOrMore = 200
    gradient_clip_val: NotNegative | None = 4.0
    limit_train_batches: Annotated[OneOrMore | Share | None, expecting(_BATCHES)] = None
    limit_val_batches: Annotated[ZeroOrMore | Share | None, expecting(_BATCHES)] = None
    enable_progress_bar: _FlagOrAuto = "auto"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "limit_test_batches" in self.options:
            raise EegadError("Every test window votes, so remove trainer.limit_test_batches.")
        if self.jobs_per_gpu > 1 and self.devices != "free":
            raise EegadError(
                "trainer.jobs_per_gpu applies to sweeps with trainer=per_gpu. Add that."
            )
        return self

    def incidental(self) -> dict[str, Any]:
        return {key: value for key, value in self.plain().items() if key in INCIDENTAL}
