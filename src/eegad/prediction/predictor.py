"""A checkpoint, or the checkpoints of a cross-validation run, with their calibration."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration, as_logits
from eegad.models.checkpoint import Checkpoint, find_checkpoints, load_checkpoint
from eegad.models.screener import Screener
from eegad.reporting.run import Run

BUNDLED = Path(__file__).with_name("screener.ckpt")
_FEW_PEOPLE = 20
_SHARED = ("name", "classes", "channels", "sfreq", "preprocessing", "window", "overlap")


@dataclass(frozen=True)
class Predictor:
    """`members` share their classes, preprocessing and windows. `eyes_closed` is true where the
    training recordings are known to have been made that way."""

    members: list[Checkpoint]
    calibration: Calibration
    eyes_closed: bool = False

    @property
    def first(self) -> Checkpoint:
        return self.members[0]

    @property
    def name(self) -> str:
        folds = f" (ensemble of {len(self.members)})" if len(self.members) > 1 else ""
        return self.first.name + folds

    def warnings(self, signatures: tuple[str, ...]) -> list[str]:
        """What the user should know about the model, for a recording with these signatures."""
        warnings, people = [], self.calibration.n_people
        if self.first.simulated:
            warnings.append(
                "The model was trained on simulated data, so its output says nothing about people."
            )
        seen = (one for member in self.members for one in member.seen)
        if same := next((one["id"] for one in seen if {*one["signatures"]} & {*signatures}), None):
            warnings.append(
                f"The model has seen this recording in training, as {same}, so this is no test."
            )
        if not people:
            warnings.append("The probabilities are not calibrated: no people were held out.")
        elif people < _FEW_PEOPLE:
            warnings.append(f"The calibration is rough: it rests on {people} held-out people.")
        return warnings


def load_predictor(path: Path | str | None = None) -> Predictor:
    """Load a checkpoint or a run folder; the bundled screener for None. The last one is kept."""
    source = BUNDLED if path is None else Path(path).expanduser()
    found = [(file.absolute(), file.stat().st_mtime_ns) for file in find_checkpoints(source)]
    return _load(source, tuple(found))


@lru_cache(maxsize=1)
def _load(source: Path, stamped: tuple[tuple[Path, int], ...]) -> Predictor:
    members = [load_checkpoint(file) for file, _ in stamped]
    for key in _SHARED:
        if any(getattr(member, key) != getattr(members[0], key) for member in members):
            raise EegadError(
                f"The checkpoints in {source} differ in their {key}, so they are no ensemble. "
                "Give one of them."
            )
    probabilities, labels = _out_of_fold(source) if len(members) > 1 else held_out(members[0])
    return Predictor(members, Calibration.fit(as_logits(probabilities), labels), source == BUNDLED)


def held_out(checkpoint: Checkpoint) -> tuple[np.ndarray, np.ndarray]:
    """Mean window probabilities and labels of people scored without training on them."""
    model, validation = checkpoint.model, checkpoint.validation
    if validation is not None:
        return np.asarray(validation["probabilities"]), np.asarray(validation["labels"])
    if isinstance(model, Screener):
        return model.held_out_probabilities.numpy(), model.held_out_labels.numpy()
    return np.zeros((0, len(checkpoint.classes))), np.zeros(0, int)


def _out_of_fold(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """A row per person, however many repeats and recordings tested them."""
    run = Run.load(folder)
    if not run.decisions:
        raise EegadError(
            f"{folder} is not a finished run. Finish it, or give one fold's model.ckpt."
        )
    rows: dict[tuple[str, int], list[tuple[float, ...]]] = {}
    for tested in run.decisions:
        rows.setdefault((run.person(tested.id), tested.label), []).append(tested.probabilities)
    means = np.array([np.mean(own, axis=0) for own in rows.values()])
    return means, np.array([label for _, label in rows])
