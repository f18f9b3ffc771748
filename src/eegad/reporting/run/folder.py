"""A run's folder, read back."""

import csv
import math
import shlex
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, cast

import numpy as np
import yaml

from eegad.errors import EegadError
from eegad.evaluation.voting import SubjectResults
from eegad.provenance.code import Code, CodeRecord
from eegad.provenance.git import Commit
from eegad.provenance.hashes import digest
from eegad.provenance.releases import is_first_release, with_first_release_note
from eegad.storage.files import read_csv, read_json, require_format

FORMAT = 1
SCORES = {
    "subject_f1": "Subject F1",
    "subject_accuracy": "Subject accuracy",
    "subject_auroc": "Subject AUROC",
    "subject_sensitivity": "Sensitivity",
    "subject_specificity": "Specificity",
    "subject_precision": "Precision",
    "sample_f1": "Window F1",
    "sample_accuracy": "Window accuracy",
    "sample_auroc": "Window AUROC",
}
_SIMULATED = "The data is simulated."


def score_titles(positive: str | None) -> dict[str, str]:
    """The title of each score, given the name of the `positive` class."""
    about_one = ("subject_sensitivity", "subject_precision") if positive else ()
    return SCORES | {name: f"{SCORES[name]} for {positive}" for name in about_one}


class FoldRecord(TypedDict, total=False):
    """fold.json. `scores` are on the validation people, and `summary` holds learned values.
    `own_steps` are the methods of training that the user's model has replaced."""

    format: int
    folder: str
    repeat: int
    fold: int
    epochs: int
    selected_epoch: int | None
    threshold: float | None
    positive: str
    own_steps: list[str]
    summary: dict[str, float]
    scores: dict[str, float]
    parameters: int
    seconds: float
    cost: dict[str, float] | None
    device: str
    notes: list[str]
    code: CodeRecord


class RunRecord(TypedDict, total=False):
    """run.json. It grows as the job goes on, and an earlier release's has fewer entries."""

    format: int
    kind: str
    status: str
    error: str | None
    # How it was started
    invocation: str
    overrides: list[str]
    sweep: str | None
    config_dirs: list[str]
    next_command: str
    encoder: str
    wandb_id: str
    mlflow: dict[str, str | None]
    # What it is. `identity` is the hash of `job`, and `people` maps subjects to persons.
    identity: str
    job: dict[str, Any]
    model: str
    data: str
    split: str
    seed: int
    classes: list[str]
    simulated: bool
    people: dict[str, str]
    data_fingerprint: str
    test_fingerprint: str
    subject_details: str
    # What computed it. The last two kinds of note are also among the `notes`.
    code: CodeRecord
    code_when_found: dict[str, str]
    mixed_code: bool
    git: Commit | None
    versions: dict[str, str]
    notes: list[str]
    code_notes: list[str]
    rerun_notes: list[str]
    # What came of it
    positive: str | None
    parameters: int
    device: str
    train_seconds: float
    folds: list[FoldRecord]
    sites: dict[str, str]


class Decision(NamedTuple):
    """One test subject in one repeat. `label` and `predicted` index the run's classes; `votes`
    counts the windows whose top class each is."""

    dataset: str
    subject: str
    repeat: int
    fold: int
    label: int
    predicted: int
    probabilities: tuple[float, ...]
    votes: tuple[int, ...]

    @property
    def id(self) -> str:
        return f"{self.dataset}/{self.subject}"


@dataclass(frozen=True)
class Run:
    """`info` is run.json, `config` config.yaml and `metrics` metrics.json. What a job has not
    written is empty."""

    folder: Path
    info: RunRecord
    config: dict[str, Any]
    metrics: dict[str, float]
    decisions: list[Decision]

    @classmethod
    def load(cls, folder: Path | str) -> "Run":
        folder = Path(folder)
        if not (folder / "run.json").is_file():
            raise EegadError(
                f"{folder} is not a run: it has no run.json. Give the folder of one job, "
                "such as outputs/NAME or multirun/NAME/0."
            )
        with _reading(folder / "run.json") as path:
            info = cast(RunRecord, dict(read_json(path)))
            require_format(path, info.get("format"), FORMAT)
        with _reading(folder / "config.yaml") as path:
            config = dict(yaml.safe_load(path.read_bytes())) if path.exists() else {}
        with _reading(folder / "metrics.json") as path:
            metrics = {k: float(v) for k, v in read_json(path).items()} if path.exists() else {}
        with _reading(folder / "subjects.csv") as path:
            rows = read_csv(path) if path.exists() else []
            decisions = [_decision(row, info["classes"]) for row in rows]
        return cls(folder, info, config, metrics, decisions)

    @property
    def classes(self) -> list[str]:
        return list(self.info.get("classes") or [])

    @property
    def positive(self) -> int:
        """The index of the class that sensitivity refers to."""
        return self.classes.index(str(self.info["positive"]))

    @property
    def score_titles(self) -> dict[str, str]:
        """As `SCORES`, with the class named wherever a score is about one."""
        return score_titles(self.info.get("positive"))

    @property
    def folds(self) -> list[FoldRecord]:
        return list(self.info.get("folds") or [])

    @property
    def cost(self) -> dict[str, float]:
        """What scoring one window costs; see `measure_cost`. Older runs do not have it."""
        return next(filter(None, (fold.get("cost") for fold in self.folds)), {})

    @property
    def seed(self) -> int:
        return int(self.info.get("seed") or 0)

    @cached_property
    def validation(self) -> dict[tuple[int, int], dict[str, float]]:
        """The scores on each fold's own validation people, by repeat and fold."""
        return {(fold["repeat"], fold["fold"]): fold.get("scores") or {} for fold in self.folds}

    @property
    def code(self) -> list[dict[str, str]]:
        """The versions of the modules and stages, for each code that computed a fold. It is empty
        if the run recorded none."""
        records: list[Any] = [fold for fold in self.folds if "code" in fold] or [self.info]
        codes = {code.digest: code.files for code in map(Code.stored, records) if code}
        return [dict(files) for files in codes.values() if files]

    @property
    def first_release(self) -> bool:
        return is_first_release(self.info, self.code)

    @property
    def commit(self) -> str | None:
        """The git commit of the job's code, marked if the tree had uncommitted changes."""
        git = self.info.get("git")
        return f"{git['commit'][:10]}{' (dirty)' * bool(git.get('dirty'))}" if git else None

    @property
    def notes(self) -> list[str]:
        """What qualifies the scores. Simulated data comes first, and once."""
        notes = list(self.info.get("notes") or [])
        if self.first_release:
            notes = with_first_release_note(notes)
        notes += filter(None, [self.collapse])
        if not self.info.get("simulated"):
            return notes
        first = f"{_SIMULATED} Its scores show that the code runs, and nothing about patients."
        return [first, *(note for note in notes if not note.startswith(_SIMULATED))]

    @property
    def collapse(self) -> str | None:
        """A warning, if each fold's model gave all of its test people one class."""
        folds = defaultdict(list)
        for decision in self.decisions:
            folds[decision.repeat, decision.fold].append(decision)
        answers = [{d.predicted for d in tested} for tested in folds.values()]
        everywhere = set().union(*answers)
        mixed = all(len({d.label for d in tested}) > 1 for tested in folds.values())
        if len({d.label for d in self.decisions}) < 2 or max(map(len, answers)) > 1:
            return None
        if len(everywhere) > 1 and not mixed:  # a fold of one class may rightly get one answer
            return None
        called = (
            "one class in each fold" if everywhere - answers[0] else self.classes[min(everywhere)]
        )
        if self.info.get("kind") == "evaluate":
            advice = "It does not carry over to this data; `eegad calibrate` may help."
        elif any(fold.get("epochs") for fold in self.folds):
            advice = "Try optim.class_weights=balanced, more epochs or another optim.lr."
        else:
            advice = "Try vote.threshold=adaptive, another model, or more people of each class."
        return (
            f"Warning: the model has collapsed. It called every test person {called}, so its "
            f"accuracy and F1 are those of a constant answer. {advice}"
        )

    @property
    def datasets(self) -> list[str]:
        """The datasets that have test subjects."""
        return list(dict.fromkeys(decision.dataset for decision in self.decisions))

    @property
    def data(self) -> str:
        """The data's name, and that of its folder: an excerpt must not pass for the whole."""
        name, options = str(self.info.get("data")), self.config.get("data") or {}
        place = Path(str(options.get("manifest") or options.get("root") or "")).name
        return name if place in ("", "..", name) else f"{name} ({place})"

    @property
    def command(self) -> str | None:
        """The command that makes this run. None for one whose config was made in Python."""
        if not (overrides := self.info.get("overrides")):
            return None
        folders = [f"--config-dir={folder}" for folder in self.info.get("config_dirs") or []]
        return shlex.join(["eegad", str(self.info.get("kind")), *folders[:1], *map(str, overrides)])

    @property
    def title(self) -> str:
        permuted = (self.config.get("data") or {}).get("permute") is not None
        return f"{self.info.get('model')} on {self.data}" + " with permuted labels" * permuted

    @cached_property
    def ids(self) -> list[str]:
        """The test subjects, as `dataset/name`, sorted."""
        return sorted({decision.id for decision in self.decisions})

    @cached_property
    def tested(self) -> str:
        """Equal for runs that test the same people, with the same labels, in the same folds."""
        rows = ((d.repeat, d.fold, d.id, self.person(d.id), d.label) for d in self.decisions)
        return digest(sorted(rows))

    @cached_property
    def split(self) -> list[dict[str, list[str]]]:
        """Each fold's `train`, `val` and `test` names, from split.json."""
        with _reading(self.folder / "split.json") as path:
            sides = ("train", "val", "test")
            return [{side: list(fold[side]) for side in sides} for fold in read_json(path)]

    def person(self, subject_id: str) -> str:
        return str((self.info.get("people") or {}).get(subject_id, subject_id))

    def repeats(self, ids: list[str] | None = None) -> list[SubjectResults]:
        """The test results of each repeat, with subjects numbered by their place in `ids`."""
        index = {name: place for place, name in enumerate(ids or self.ids)}
        repeats = []
        for repeat in sorted({decision.repeat for decision in self.decisions}):
            rows = [
                (index[d.id], d.label, d.predicted, d.probabilities, d.votes)
                for d in self.decisions
                if d.repeat == repeat
            ]
            repeats.append(SubjectResults(*map(np.array, zip(*sorted(rows), strict=True))))
        return repeats

    def histories(self) -> list[dict[str, np.ndarray]]:
        """The columns of each fold's history.csv, with NaN for gaps."""
        histories = []
        for fold in self.folds or [{"folder": "."}]:
            with _reading(self.folder / fold["folder"] / "history.csv") as path:
                if path.exists() and (rows := read_csv(path)):
                    histories.append(
                        {k: np.array([float(r.get(k) or math.nan) for r in rows]) for k in rows[0]}
                    )
        return histories

    def interval(self, key: str, digits: int = 2) -> str:
        """The 95% interval of a metric such as `test/subject_f1`, as text; empty if it has none."""
        low, high = self.metrics.get(f"{key}_low"), self.metrics.get(f"{key}_high")
        return "" if low is None or high is None else f"{low:.{digits}f}–{high:.{digits}f}"


def _decision(row: dict[str, str], classes: list[str]) -> Decision:
    return Decision(
        row["dataset"],
        row["subject"],
        int(row["repeat"]),
        int(row["fold"]),
        classes.index(row["label"]),
        classes.index(row["predicted"]),
        tuple(float(row[f"p_{name}"]) for name in classes),
        tuple(int(row[f"votes_{name}"]) for name in classes),
    )


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except EegadError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, csv.Error, yaml.YAMLError) as error:
        cause = f"no {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise EegadError(
            f"{path} is damaged ({cause}). Restore it, or run the job again with resume=false."
        ) from None
