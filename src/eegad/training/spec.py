"""Everything about a job that is settled before training: its settings, people and folds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from eegad.data.cohort import Cohort, Subject
from eegad.data.splits import Fold
from eegad.files import sha256
from eegad.provenance.code import Code, code_of
from eegad.provenance.reuse import Reuse
from eegad.settings.jobs import JobSettings, PretrainSettings

if TYPE_CHECKING:
    from eegad.training.fold.runner import FoldTask

S = TypeVar("S", bound=JobSettings)
FoldFunction = Callable[["FoldTask[Any]"], None]


@dataclass
class JobSpec(Generic[S]):
    """What a job will do. Making one needs no torch, so a finished job is recognised quickly.

    `prepare` runs only if there is work left. It makes the checks that need the model, and returns
    the function that does one fold. `code_roots` are the dotted paths of the code that computes a
    fold, and `store_code` is the code that preprocessed its signals. `sources` are the checkpoints
    that the job starts from or tests, by fold position, and `source_hashes` stand for their
    contents. `encoder_stage` is the pretraining that makes those checkpoints, if the job does it
    itself. `resume_points` are the `ckpt_path`, by fold position. `next_command` is printed at
    the end.
    """

    kind: str
    settings: S
    folder: Path
    cohort: Cohort
    folds: list[Fold]
    prepare: Callable[["JobSpec[S]"], FoldFunction]
    code_roots: Sequence[str] = ()
    store_code: Code = field(default_factory=Code)
    reuse: Reuse = field(default_factory=Reuse)
    notes: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    source_hashes: list[str] = field(default_factory=list)
    encoder_stage: "JobSpec[PretrainSettings] | None" = None
    resume_points: dict[int, Path] = field(default_factory=dict)
    iterative: bool = True
    next_command: str | None = None

    def code(self) -> Code:
        """The code that this process would compute the job with."""
        readers = (str(data.get("reader")) for data in self.cohort.datasets.values())
        own = [reader for reader in readers if not reader.startswith("eegad.")]
        code = self.store_code | code_of("eegad.training.job.results", *self.code_roots, *own)
        return self.encoder_stage.code() | code if self.encoder_stage else code

    def code_in_effect(self) -> Code:
        """As `code`, but with the older versions behind what `resume=any` has kept."""
        return self.code() | Code(self.reuse.kept)

    def use_sources(self, paths: list[Path]) -> None:
        self.sources = [path.resolve() for path in paths]
        hashes = {path: sha256(path) for path in set(paths)}
        self.source_hashes = [hashes[path] for path in paths]

    def fold_folder(self, position: int) -> Path:
        if len(self.folds) == 1:
            return self.folder
        return self.folder / f"fold-{position:0{max(2, len(str(len(self.folds) - 1)))}d}"

    def fold_seed(self, position: int) -> int:
        return self.settings.seed + 1000 * position

    def unfinished_folds(self) -> list[int]:
        positions = range(len(self.folds))
        return [p for p in positions if not (self.fold_folder(p) / "fold.json").exists()]

    def subjects(self, ids: Iterable[str]) -> list[Subject]:
        wanted = set(ids)
        return [subject for subject in self.cohort.subjects if subject.id in wanted]
