"""Everything about a job that is settled before training: its settings, people and folds."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from eegad.config.jobs import JobSettings, PretrainSettings
from eegad.data.cohort import Cohort, Subject
from eegad.data.splits import SIDES, Fold
from eegad.evaluation.scores import positive_class
from eegad.provenance.code import Code, code_of
from eegad.provenance.hashes import sha256
from eegad.provenance.reuse import Reuse

S = TypeVar("S", bound=JobSettings)
_TRAINING, _SCORING = "eegad.training.fold", "eegad.training.results"


def new_token() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True)
class Invocation:
    """How a job was started: its `overrides`, and the names of its sweep and experiment.

    All jobs of one command share a `token`, also when they are requeued. `numbered` says that the
    job's folder is named by its place in a Hydra sweep. `choices` holds the chosen name by group.
    """

    overrides: list[str] = field(default_factory=list)
    sweep: str | None = None
    experiment: str | None = None
    token: str = field(default_factory=new_token)
    numbered: bool = False
    choices: dict[str, str | None] = field(default_factory=dict)


@dataclass
class JobSpec(Generic[S]):
    """What a job will do. Making one needs no torch, so a finished job is recognised quickly."""

    settings: S
    folder: Path
    cohort: Cohort
    folds: list[Fold]
    #: The code that preprocessed its signals.
    store_code: Code = field(default_factory=Code)
    reuse: Reuse = field(default_factory=Reuse)
    notes: list[str] = field(default_factory=list)
    #: The dotted paths of classes that it uses and that its settings do not name.
    classes_used: Sequence[str] = ()
    #: The checkpoints that it starts from, by fold position, or those that it tests.
    sources: list[Path] = field(default_factory=list)
    source_hashes: list[str] = field(default_factory=list)
    #: The pretraining that makes those checkpoints, if the job does that itself.
    encoder_stage: "JobSpec[PretrainSettings] | None" = None
    #: The `ckpt_path`, by the position of the fold that it continues.
    resume_points: dict[int, Path] = field(default_factory=dict)
    #: False for a model that takes no gradient steps.
    iterative: bool = True
    #: Printed at the end.
    next_command: str | None = None

    def training_code(self) -> Code:
        """The code that this process would compute the job's folds with."""
        readers = (str(data.get("reader")) for data in self.cohort.datasets.values())
        own = [reader for reader in readers if not reader.startswith("eegad.")]
        used = code_of(_TRAINING, *self.settings.targets(), *self.classes_used, *own)
        first = self.encoder_stage.training_code() if self.encoder_stage else Code()
        return (first | self.store_code | used).without_reading()  # the fingerprint covers that

    def code(self) -> Code:
        """The same, with the code that scores the folds."""
        return code_of(_SCORING) | self.training_code()

    def scoring_only(self) -> set[str]:
        """The modules and stages whose change needs no training."""
        return set(code_of(_SCORING).files) - set(self.training_code().files)

    def as_kept(self, code: Code) -> Code:
        """`code`, with the older versions behind what `resume=any` has kept."""
        return code | Code(self.reuse.kept)

    @property
    def positive(self) -> int:
        """The index of the class that sensitivity is about."""
        return positive_class(self.cohort.classes, self.settings.data.positive)

    def use_sources(self, paths: list[Path]) -> None:
        self.sources = [path.resolve() for path in paths]
        hashes = {path: sha256(path) for path in set(paths)}
        self.source_hashes = [hashes[path] for path in paths]

    def fold_folder(self, position: int) -> Path:
        if len(self.folds) == 1:
            return self.folder
        return self.folder / f"fold-{position:0{max(2, len(str(len(self.folds) - 1)))}d}"

    def fold_name(self, position: int) -> str:
        return f"Fold {position + 1} of {len(self.folds)}"

    def fold_seed(self, position: int) -> int:
        return self.settings.seed + 1000 * position

    def unfinished_folds(self) -> list[int]:
        positions = range(len(self.folds))
        return [p for p in positions if not (self.fold_folder(p) / "fold.json").exists()]

    def subjects(self, ids: Iterable[str]) -> list[Subject]:
        wanted = set(ids)
        return [subject for subject in self.cohort.subjects if subject.id in wanted]

    def split_names(self) -> list[dict[str, list[str]]]:
        """The content of split.json."""
        several = len({subject.dataset for subject in self.cohort.subjects}) > 1
        name = {s.id: s.id if several else s.name for s in self.cohort.subjects}
        return [{side: [name[i] for i in getattr(f, side)] for side in SIDES} for f in self.folds]
