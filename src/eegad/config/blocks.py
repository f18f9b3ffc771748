"""The blocks of plain options: data, split, optim, select, vote and trainer."""

from typing import Annotated, Any, Literal, Self, get_args

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from eegad.config.folders import CONF, choices
from eegad.config.incidental import TRAINER_PLACEMENT
from eegad.config.schema import (
    Flag,
    Fraction,
    Names,
    NotNegative,
    OneOrMore,
    OpenSettings,
    Positive,
    Seed,
    Settings,
    SettingsPart,
    Share,
    TwoOrMore,
    Whole,
    ZeroOrMore,
    expecting,
)
from eegad.errors import EegadError, suggestion

#: At most this many windows per subject and epoch: for every dataset, or for those named.
WindowCap = Annotated[
    OneOrMore | dict[str, OneOrMore] | None,
    expecting("a whole number, 1 or more, or one for each named dataset, as in {tuep:800}"),
]


class Windowing(SettingsPart):
    """How windows are cut: `window` is in seconds, and `overlap` is a fraction."""

    window: Positive
    overlap: Fraction
    cross_boundaries: Flag = False


class Batching(SettingsPart):
    """How windows are drawn into batches. `batch_size` is over all processes together."""

    batch_size: TwoOrMore
    drop_last: Flag = False
    group_size: OneOrMore = 1
    fixed_groups: Flag = False
    max_windows: WindowCap = None
    workers: ZeroOrMore | None = None
    augment: Annotated[
        tuple[str | dict[str, Any], ...],
        BeforeValidator(lambda entries: () if entries is None else entries),
        expecting("a [list] of names or dotted paths, such as [flip,my.Noise]"),
    ] = ()


class DataSettings(OpenSettings, Windowing, Batching):
    """Its other `options` describe the dataset. Readers and `preprocessing` check their own."""

    model_config = OpenSettings.model_config

    name: str
    skip_bad: Flag = False
    positive: Annotated[str | None, expecting("the name of a class")] = None
    preprocessing: Annotated[dict[str, Any], expecting("a block of options")]
    merge: Annotated[
        dict[str, Annotated[Names, Field(min_length=1)]] | None,
        expecting("new classes with the classes that they join, as in '{DEM:[AD,FTD]}'"),
    ] = None
    max_seconds: Annotated[Positive | None, expecting("a number above 0, or null")] = None
    match: Annotated[
        tuple[Literal["age", "sex", "site"], ...] | None,
        expecting("a [list] with any of age, sex and site"),
    ] = None
    permute: Annotated[Seed | None, expecting("a whole number, 0 or more, or null")] = None

    @model_validator(mode="after")
    def _check_max_seconds(self) -> Self:
        if self.max_seconds and self.max_seconds < self.window:
            raise EegadError(
                f"data.max_seconds={self.max_seconds:g} is shorter than one window of "
                f"{self.window:g} s. Raise it, or lower data.window."
            )
        return self

    @model_validator(mode="after")
    def _check_capped_datasets(self) -> Self:
        if isinstance(self.max_windows, dict):
            listed = self.options.get("datasets")
            known = [self.name, *(listed if isinstance(listed, list) else ()), *choices("data")]
            for name in self.max_windows.keys() - set(map(str, known)):
                raise EegadError(
                    f"max_windows names {name}, which is not a dataset.{suggestion(name, known)}"
                )
        return self

    def with_options(self, **values: Any) -> "DataSettings":
        return DataSettings.parse(self.given() | values, "data")


Kind = Literal["mccv", "fixed", "published", "kfold", "loso", "cohort", "site", "none"]
KINDS: tuple[str, ...] = get_args(Kind)


def _rising(cuts: tuple[float, float]) -> tuple[float, float]:
    if not cuts[0] < cuts[1] < 1:
        raise ValueError(cuts)
    return cuts


Cuts = Annotated[
    tuple[Share, Share],
    AfterValidator(_rising),
    expecting("two rising fractions, such as [0.6,0.8]"),
]


class SplitSettings(Settings):
    """Each kind of split uses some of these; `conf/split/` says which. The rest stay None."""

    name: Kind
    cuts: Cuts | None = None
    seed: Whole | None = None
    folds: TwoOrMore | None = None
    repeats: OneOrMore = 1
    validation: Fraction | None = None
    val: Names | None = None
    test: Names | None = None
    by: Literal["site", "dataset"] | None = None
    train_share: Share = 1


SCORES = (
    "sample_f1",
    "sample_accuracy",
    "subject_f1",
    "subject_accuracy",
    "subject_auroc",
    "loss",
)
Options = Annotated[dict[str, Any], expecting("a block of options")]


_OPTIM: dict[str, Any] = yaml.safe_load((CONF / "_optim.yaml").read_bytes())["optim"]


class OptimSettings(Settings):
    """`optimizer` and `schedule` are short names, names of torch's classes, or dotted paths.
    conf/_optim.yaml holds the defaults, and explains each option."""

    optimizer: Annotated[str, expecting("a name, such as adamw")] = _OPTIM["optimizer"]
    optimizer_options: Options = _OPTIM["optimizer_options"]
    lr: Positive = _OPTIM["lr"]
    weight_decay: NotNegative = _OPTIM["weight_decay"]
    schedule: Annotated[str, expecting("a name, such as cosine")] = _OPTIM["schedule"]
    schedule_options: Options = _OPTIM["schedule_options"]
    interval: Literal["epoch", "step"] | None = _OPTIM["interval"]
    warmup_epochs: Positive = _OPTIM["warmup_epochs"]
    gamma: Share = _OPTIM["gamma"]
    class_weights: Annotated[
        Literal["balanced"] | tuple[Positive, ...] | None,
        expecting("balanced, a [list] of numbers above 0, or null"),
    ] = _OPTIM["class_weights"]
    subject_loss: NotNegative = _OPTIM["subject_loss"]


class SelectSettings(Settings):
    monitor: Annotated[str, expecting("a score, such as val/subject_f1")] = "val/sample_f1"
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


_BATCHES = "a number of batches, a fraction up to 1, or null"
_FlagOrAuto = Annotated[Flag | Literal["auto"], expecting("true, false or auto")]
_CountOrAuto = Annotated[OneOrMore | Literal["auto"], expecting("1 or more, or auto")]


class TrainerSettings(OpenSettings):
    """Its other `options` go to Lightning's Trainer."""

    accelerator: Literal["auto", "cpu", "gpu", "cuda", "mps"] = "auto"
    devices: Annotated[
        OneOrMore | tuple[ZeroOrMore, ...] | Literal["auto", "free", -1],
        expecting("a count, a [list] of GPU numbers, auto, free or -1"),
    ] = "auto"
    num_nodes: OneOrMore = 1
    jobs_per_gpu: OneOrMore = 1
    fold_jobs: _CountOrAuto = "auto"
    threads: _CountOrAuto = "auto"
    signal_on_device: _FlagOrAuto = "auto"
    timeout_minutes: Positive = 120
    precision: Literal["auto", "32-true", "bf16-mixed", "16-mixed", 32] = "auto"
    compile: Annotated[Flag | Literal["graph"], expecting("true, false or graph")] = False
    recompute: Flag = False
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

    def placement(self) -> dict[str, Any]:
        """The options that say where a job runs and what it shows."""
        return {key: value for key, value in self.plain().items() if key in TRAINER_PLACEMENT}
