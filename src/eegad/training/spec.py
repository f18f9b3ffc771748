"""Everything about a job that is settled before training: its people, folds and identity."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from eegad.data.cohort import Cohort, Subject
from eegad.data.splits import Fold
from eegad.data.windows import stretches, subject_starts, window_shape
from eegad.errors import EegadError
from eegad.files import digest

# Settings that change how a job runs and not what it computes. Paths count through their content.
_INCIDENTAL = {"paths", "logger", "resume", "ckpt_path", "pretrained", "checkpoint", "selection"}
HARDWARE = {"accelerator", "devices", "num_nodes", "compile", "enable_progress_bar"}
_WINDOWING = (
    "window",
    "overlap",
    "cross_boundaries",
    "max_windows",
    "batch_size",
    "drop_last",
    "group_size",
)


@dataclass
class JobSpec:
    """`sources` are the checkpoints that the job starts from or tests, by fold position, and
    `source_hashes` their contents. `resume_points` are the `ckpt_path`, by fold position."""

    cfg: dict[str, Any]
    folder: Path
    cohort: Cohort
    folds: list[Fold]
    notes: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    source_hashes: list[str] = field(default_factory=list)
    resume_points: dict[int, Path] = field(default_factory=dict)
    iterative: bool = True

    @property
    def identity(self) -> str:
        """Equal for two jobs exactly when one may continue the other."""
        cfg = {key: value for key, value in self.cfg.items() if key not in _INCIDENTAL}
        cfg["data"] = {key: cfg["data"][key] for key in _WINDOWING}
        cfg["trainer"] = {k: v for k, v in cfg.get("trainer", {}).items() if k not in HARDWARE}
        folds = [asdict(fold) for fold in self.folds]
        return digest([cfg, self.cohort.fingerprint, folds, self.source_hashes])

    def fold_identity(self, position: int) -> str:
        """What a resume point must share with the fold that it continues."""
        cfg, data = self.cfg, self.cfg["data"]
        network = [cfg["model"], cfg.get("objective"), data["window"], self.source_hashes]
        return digest([network, self.cohort.fingerprint, asdict(self.folds[position])])

    def fold_folder(self, position: int) -> Path:
        if len(self.folds) == 1:
            return self.folder
        return self.folder / f"fold-{position:0{max(2, len(str(len(self.folds) - 1)))}d}"

    def fold_seed(self, position: int) -> int:
        return self.cfg["seed"] + 1000 * position

    def subjects(self, ids: Iterable[str]) -> list[Subject]:
        wanted = set(ids)
        return [subject for subject in self.cohort.subjects if subject.id in wanted]


def without(cohort: Cohort, ids: Iterable[str]) -> Cohort:
    gone = set(ids)
    return replace(
        cohort,
        subjects=[subject for subject in cohort.subjects if subject.id not in gone],
        roster=[member for member in cohort.roster if member.id not in gone],
    )


def require_windows(cohort: Cohort, data: Mapping[str, Any]) -> Cohort:
    """Refuse subjects who have no window or, under `data.skip_bad`, leave them out with a note."""
    shape = window_shape(data["window"], data["overlap"], cohort.sfreq)
    crossing = data["cross_boundaries"]
    empty = [s for s in cohort.subjects if not len(subject_starts(s, *shape, crossing))]
    if not empty:
        return cohort
    names = ", ".join(subject.id for subject in empty)
    if data["skip_bad"] and len(empty) < len(cohort.subjects):
        note = f"Skipped, having no stretch as long as the {data['window']:g} s window: {names}."
        return replace(without(cohort, (s.id for s in empty)), notes=[*cohort.notes, note])
    fitting = min(_longest(subject, crossing) for subject in empty) / cohort.sfreq
    fixes = [f"Lower data.window to {fitting:.4g} or less"]
    if not crossing and all(_longest(subject, True) >= shape[0] for subject in empty):
        fixes.append("set data.cross_boundaries=true")
    if len(empty) < len(cohort.subjects):
        fixes.append("leave them out with data.skip_bad=true")
    listed = ", ".join(s.id for s in empty[:5]) + (", ..." if len(empty) > 5 else "")
    raise EegadError(
        f"data.window={data['window']:g} s is longer than every unbroken stretch in the recordings "
        f"of {len(empty)} of {len(cohort.subjects)} subjects ({listed}). {', or '.join(fixes)}."
    )


def _longest(subject: Subject, crossing: bool) -> int:
    cuts = () if crossing else subject.boundaries
    return max((b - a for a, b in stretches(subject.segments, cuts)), default=0)
