"""Running each fold's model on masked windows of that fold's test subjects."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from eegad.analysis.explain.importance import (
    Importance,
    Masked,
    at_amplitude_of,
    importances,
    parts,
)
from eegad.analysis.explain.spectra import (
    Activations,
    ClassSpectra,
    class_spectra,
    scale_frequencies,
)
from eegad.config.blocks import DataSettings
from eegad.config.plugins import NotLoaded, loaded_function
from eegad.data.cohort import Cohort, Subject
from eegad.data.controls import shortened
from eegad.data.windows import cut, subject_starts, window_shape
from eegad.errors import EegadError, require_choice
from eegad.provenance.reuse import Reuse
from eegad.reporting.run import Run

if TYPE_CHECKING:
    from eegad.models.checkpoint import Checkpoint

MASKS = ("swap", "zero")
MIN_WINDOWS = 2  # per subject, where the recording has as many
MAX_SUBJECTS = 200


@dataclass
class Explanation:
    """`importances` starts with the unmasked scores. `activations` is empty except for MTDNet."""

    run: Run
    mask: str
    channels: list[str]
    n_subjects: int
    n_windows: int
    importances: list[Importance]
    spectra: ClassSpectra
    activations: list[Activations]

    def of(self, kind: str) -> list[Importance]:
        """The rows of each `region`, `channel` or `band`, most important first."""
        rows = [row for row in self.importances if row.kind == kind]
        return sorted(rows, key=lambda row: -row.drop)


def explain_run(
    folder: Path | str,
    mask: str = "swap",
    seconds: float = 30.0,
    root: Path | None = None,
    cache: Path | None = None,
) -> Explanation:
    """Explain a finished training run on about `seconds` of each test subject's signal.

    `swap` fills a masked part from other people's windows and `zero` with zeros. Of a repeated
    cross-validation the first repeat is used. `root` and `cache` replace the run's own paths.
    """
    require_choice("--mask", mask, MASKS)
    if not 0 < seconds < math.inf:
        raise EegadError(f"--seconds {seconds:g} cannot be used. Give a number above 0.")
    run = _explainable(Run.load(Path(folder).expanduser()))
    cohort, data = _cohort(run, root, cache), run.config["data"]
    n_times, step = window_shape(data["window"], data["overlap"], cohort.sfreq)
    starts = {
        s.id: subject_starts(s, n_times, step, data["cross_boundaries"]) for s in cohort.subjects
    }
    source = _Windows([s for s in cohort.subjects if len(starts[s.id])], starts, n_times)
    count = max(MIN_WINDOWS, math.ceil(seconds / data["window"]))
    masks, tested = parts(cohort.channels, cohort.sfreq, n_times), _test_subjects(run, cohort)

    masked, activations = [], []
    work = tqdm(_with_models(run, tested), "Masking", len(tested), False, disable=None)
    for fold, checkpoint, subject in work:
        windows = source.spread(subject, count)
        filler = np.zeros_like(windows)
        if mask == "swap":
            filler = at_amplitude_of(windows, source.of_others(subject, len(windows)))
        predict, label = checkpoint.model.predict_windows, run.classes.index(str(subject.label))
        outputs = [predict(windows), *(predict(m.replaced(windows, filler)) for m in masks)]
        masked.append(Masked(subject.person, label, np.stack(outputs), checkpoint.vote))
        if frequencies := scale_frequencies(checkpoint.model, windows):
            activations.append(Activations(fold, label, outputs[0].argmax(1) == label, frequencies))
    return Explanation(
        run,
        mask,
        cohort.channels,
        len(masked),
        sum(subject.probabilities.shape[1] for subject in masked),
        importances(masked, masks),
        class_spectra([subject for _, subject in tested], run.classes, cohort.sfreq),
        activations,
    )


class _Windows:
    """Chosen windows of a cohort's subjects."""

    def __init__(
        self, subjects: list[Subject], starts: dict[str, np.ndarray], n_times: int
    ) -> None:
        self.subjects, self.starts, self.n_times = subjects, starts, n_times
        self.rng = np.random.default_rng(0)

    def spread(self, subject: Subject, count: int) -> np.ndarray:
        starts = self.starts[subject.id]
        return cut(subject.signal(), starts[_evenly(len(starts), count)], self.n_times)

    def of_others(self, subject: Subject, count: int) -> np.ndarray:
        """Random windows of other people, from each class in turn so that they favour none."""
        others = [other for other in self.subjects if other.person != subject.person]
        labels = self.rng.permutation(sorted({str(other.label) for other in others}))
        groups = [[other for other in others if other.label == label] for label in labels]
        windows = []
        for index in range(count):
            group = groups[index % len(groups)]
            donor = group[self.rng.integers(len(group))]
            start = self.rng.choice(self.starts[donor.id], 1)
            windows.append(cut(donor.signal(), start, self.n_times))
        return np.concatenate(windows)


def _evenly(total: int, count: int) -> np.ndarray:
    return np.linspace(0, total - 1, min(total, count)).round().astype(int)


def _explainable(run: Run) -> Run:
    if run.info.get("status") != "finished":
        raise EegadError(f"The job in {run.folder} did not finish. Run its command again.")
    if run.info.get("kind") != "train":
        raise EegadError(
            f"{run.folder} comes from `eegad {run.info.get('kind')}`. Give a run of `eegad train`."
        )
    if not (run.decisions and "data" in run.config):
        raise EegadError(
            f"{run.folder} has no test subjects in subjects.csv, or no config.yaml. "
            "Explain a run with a test split, such as split=kfold."
        )
    if run.info.get("model") == "demographics" or run.config["data"].get("permute") is not None:
        raise EegadError(
            f"{run.folder} is a control, with permuted labels or on demographics alone, so it has "
            "learned nothing from the EEG to explain. Give a run of an EEG model on true labels."
        )
    return run


def _cohort(run: Run, root: Path | None, cache: Path | None) -> Cohort:
    from eegad.data.cohort_loader import load_cohort

    data = run.config["data"] | ({"root": str(root)} if root else {})
    if hook := data["preprocessing"].get("hook"):
        try:
            loaded_function(hook)  # a folder alone causes no import
        except NotLoaded as error:
            raise EegadError(f"{run.folder} {error}") from None
    reuse = Reuse(keep=run.config.get("resume") == "any")
    try:
        cohort = load_cohort(data, cache or run.config["paths"]["cache"], reuse=reuse)
    except EegadError as error:
        raise EegadError(
            f"The data of {run.folder} cannot be read. {error}\nIf it has moved, give --root, or "
            "work from the folder in which the run was started."
        ) from None
    if cohort.fingerprint != str(run.info.get("data_fingerprint")).partition("+")[0]:
        raise EegadError(
            f"The recordings or labels are not those that {run.folder} was tested on. "
            "Give the original data with --root, or train again."
        )
    return shortened(cohort, DataSettings.parse(data, "data"))


def _test_subjects(run: Run, cohort: Cohort) -> list[tuple[int, Subject]]:
    """The first repeat's test subjects, thinned evenly within each class, in order of fold."""
    subject = {subject.id: subject for subject in cohort.subjects}
    position = {(fold["repeat"], fold["fold"]): index for index, fold in enumerate(run.folds)}
    decisions = [d for d in run.decisions if d.repeat == run.decisions[0].repeat]
    share, chosen = min(1, MAX_SUBJECTS / len(decisions)), []
    for label in range(len(run.classes)):
        own = [decision for decision in decisions if decision.label == label]
        chosen += [own[i] for i in _evenly(len(own), max(1, int(share * len(own))))]
    return sorted(((position[d.repeat, d.fold], subject[d.id]) for d in chosen), key=lambda t: t[0])


def _with_models(
    run: Run, tested: Sequence[tuple[int, Subject]]
) -> Iterator[tuple[int, "Checkpoint", Subject]]:
    from eegad.models.checkpoint import load_checkpoint

    for fold in dict.fromkeys(fold for fold, _ in tested):
        checkpoint = load_checkpoint(run.folder / run.folds[fold]["folder"] / "model.ckpt")
        yield from ((fold, checkpoint, subject) for own, subject in tested if own == fold)
