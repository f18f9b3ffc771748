"""The whole config of each command that takes overrides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from eegad.config.blocks import (
    SCORES,
    DataSettings,
    OptimSettings,
    Options,
    SelectSettings,
    SplitSettings,
    TrainerSettings,
    VoteSettings,
    WindowCap,
)
from eegad.config.components import (
    Component,
    LoggerSettings,
    ModelSettings,
    ObjectiveSettings,
    nested_targets,
)
from eegad.config.control_runs import with_control_run
from eegad.config.schema import (
    ExistingPath,
    Flag,
    Names,
    OneOrMore,
    OpenSettings,
    Positive,
    Seed,
    Settings,
    TwoOrMore,
    expecting,
)
from eegad.errors import EegadError


def _is_dotted_path(entry: object) -> bool:
    """`my.Noise` is one, and `mask0.2` is not."""
    return isinstance(entry, str) and "." in entry and all(map(str.isidentifier, entry.split(".")))


class Paths(OpenSettings):
    cache: Annotated[Path, BeforeValidator(str)]


class CommandSettings(OpenSettings):
    """What every command has. Its other `options` are values that a config only refers to."""

    seed: Seed = 41
    resume: Annotated[Flag | Literal["any"], expecting("true, false or any")] = True
    imports: Annotated[Names, BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = ()
    allow_unused: Flag = False
    #: What composing found to say about options without effect. It is no part of the job.
    option_notes: Names = Field(default=(), exclude=True)
    paths: Paths
    data: DataSettings


class JobSettings(CommandSettings):
    """What every command with a run folder has. `kind` is the command's name."""

    kind: ClassVar[str]
    dry_run: Flag = False
    trainer: TrainerSettings = Field(default_factory=TrainerSettings)
    logger: LoggerSettings = Field(default_factory=LoggerSettings)

    def names(self) -> dict[str, str]:
        """The name of the chosen model, data and split."""
        blocks = {group: getattr(self, group, None) for group in ("model", "data", "split")}
        return {group: block.name for group, block in blocks.items() if block}

    def targets(self) -> list[str]:
        """The dotted path of each class or function that the job's result depends on."""
        hook = self.data.preprocessing.get("hook")
        return [*nested_targets(self.trainer.options), *([hook] if isinstance(hook, str) else [])]


class FitSettings(JobSettings):
    """What training and pretraining share."""

    model: ModelSettings
    split: SplitSettings
    optim: OptimSettings = Field(default_factory=OptimSettings)
    callbacks: dict[
        str, Annotated[Component | None, BeforeValidator(lambda entry: entry or None)]
    ] = Field(default_factory=dict)
    ckpt_path: ExistingPath | None = None
    debug: str | Flag | None = None

    @property
    def debugging(self) -> bool:
        """Whether the job only tries things out, and leaves no result."""
        options = self.trainer.options
        return bool(self.debug or options.get("fast_dev_run") or options.get("overfit_batches"))

    @model_validator(mode="after")
    def _check_callbacks(self) -> Self:
        for name, callback in self.callbacks.items():
            if callback:
                callback.check_usual_options(f"callbacks.{name}")
        return self

    def targets(self) -> list[str]:
        callbacks = (target for c in self.callbacks.values() if c for target in c.targets())
        optim = (name for name in (self.optim.optimizer, self.optim.schedule) if "." in name)
        augment = [entry for entry in self.data.augment if _is_dotted_path(entry)]
        augment += nested_targets(self.data.augment)
        return [*super().targets(), *self.model.targets(), *callbacks, *optim, *map(str, augment)]

    def active_callbacks(self, pretrained: bool = False) -> dict[str, Component]:
        """Those that are not null. `finetune` applies only to a pretrained encoder."""
        entries = self.callbacks.items()
        return {name: c for name, c in entries if c and (pretrained or name != "finetune")}


class PretrainingStage(Settings):
    """Pretraining as the first stage of a training job."""

    objective: str | None = None
    options: Options = Field(default_factory=dict)
    datasets: Names | None = None
    max_epochs: OneOrMore = 50
    batch_size: TwoOrMore = 512
    group_size: OneOrMore = 2
    lr: Positive = 2e-4
    max_windows: WindowCap = None


class TrainSettings(FitSettings):
    kind = "train"
    pretrained: ExistingPath | None = None
    allow_seen: Flag = False
    exclude: Names = ()
    selection: ExistingPath | None = None
    pretraining: PretrainingStage = Field(default_factory=PretrainingStage)
    select: SelectSettings = Field(default_factory=SelectSettings)
    vote: VoteSettings = Field(default_factory=VoteSettings)
    metrics: dict[str, Component | None] = Field(default_factory=dict)

    def targets(self) -> list[str]:
        return [*super().targets(), *(t for m in self.metrics.values() if m for t in m.targets())]

    @model_validator(mode="after")
    def _check_monitor(self) -> Self:
        own = [name for name, metric in self.metrics.items() if metric]
        known = [*SCORES, *own, *(f"subject_{name}" for name in own)]
        monitor = self.select.monitor
        if not (monitor.startswith("val/") and monitor.rpartition("/")[2] in known):
            raise EegadError(
                f"select.monitor={monitor} cannot be used. It must be val/<score> or "
                f"val/<dataset>/<score>, with a score from {', '.join(known)}."
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _write_out_control_run(cls, values: Any) -> Any:
        return with_control_run(values) if isinstance(values, Mapping) else values

    @model_validator(mode="after")
    def _check_conflicts(self) -> Self:
        if self.optim.subject_loss and self.data.group_size < 2:
            raise EegadError(
                "optim.subject_loss needs several windows of a person in each batch. "
                "Add data.group_size=8."
            )
        if self.pretrained and self.pretraining.objective:
            raise EegadError(
                "pretrained= and pretraining.objective both give an encoder. Set one to null."
            )
        return self

    def check_classes(self, classes: list[str]) -> None:
        """Check the options that depend on the number of classes."""
        threshold, weights, named = (
            self.vote.threshold,
            self.optim.class_weights,
            ", ".join(classes),
        )
        if threshold not in (None, "auto") and len(classes) != 2:
            raise EegadError(
                f"vote.threshold={threshold} needs two classes, and this run has {named}. "
                "Set data.classes, such as [HC,AD], or vote.threshold=null."
            )
        if isinstance(weights, tuple) and len(weights) != len(classes):
            raise EegadError(f"optim.class_weights needs one weight for each of {named}.")


class Downstream(Settings):
    """The labelled data that pretraining's split applies to, and that its probe scores."""

    datasets: Names | None = None
    classes: Names | None = None
    pretrain: Flag = True


class ProbeSettings(Settings):
    every: OneOrMore | None = 5
    max_windows: TwoOrMore = 100_000


class PretrainSettings(FitSettings):
    kind = "pretrain"
    objective: ObjectiveSettings
    downstream: Downstream = Field(default_factory=Downstream)
    probe: ProbeSettings = Field(default_factory=ProbeSettings)

    def targets(self) -> list[str]:
        return [*super().targets(), *self.objective.targets()]


class Named(Settings):
    name: str


class EvaluateSettings(JobSettings):
    """`model`, `split` and `vote` describe the checkpoint, once it has been read."""

    kind = "evaluate"
    model: Named | None = None
    split: Named | None = None
    vote: VoteSettings = Field(default_factory=VoteSettings)
    checkpoint: ExistingPath
    skip_seen: Flag = False
    allow_seen: Flag = False


def check_config(cfg: Mapping[str, Any]) -> JobSettings:
    """The settings of a composed config. One error lists every option with an impossible value."""
    if "checkpoint" in cfg:
        return EvaluateSettings.parse(cfg)
    return (PretrainSettings if "objective" in cfg else TrainSettings).parse(cfg)
