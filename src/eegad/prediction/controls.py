"""From a lab's control recordings to a folder that holds a model and its threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eegad.errors import EegadError
from eegad.evaluation.conformal import require_controls
from eegad.prediction.base import Predictor
from eegad.prediction.batch import Request
from eegad.prediction.stored import THRESHOLD_FILE, Control, LabThreshold, StoredCalibration
from eegad.provenance.hashes import sha256
from eegad.storage.files import write_bytes

_NAMED = 5


@dataclass(frozen=True)
class Scored:
    """A refused file has no `control`. `doubts` are the reasons for a status other than `ok`."""

    file: str
    control: Control | None
    doubts: list[str]
    trained_on: bool = False


def check_target(folder: Path, predictor: Predictor, healthy: str) -> None:
    """Whatever can be refused before the controls are scored."""
    if healthy not in predictor.classes:
        raise EegadError(
            f"The model has no class {healthy}; its classes are {', '.join(predictor.classes)}. "
            "Name the class of its controls with --healthy."
        )
    if folder.exists() and not folder.is_dir():
        raise EegadError(f"--out {folder} is a file. Give a folder.")
    if any((folder / name).exists() for name in ("model.ckpt", "run.json")):
        raise EegadError(
            f"--out {folder} holds a trained model, whose decisions would change. "
            "Give a new folder."
        )
    if (folder / THRESHOLD_FILE).exists():
        _earlier(folder)


def score_control(request: Request, healthy: str, file: str) -> Scored:
    assessment = request.assess(file)
    if (evidence := assessment.evidence) is None:
        return Scored(file, None, assessment.reasons)
    predictor = assessment.predictor
    risk = 1 - float(evidence.score.probabilities[predictor.classes.index(healthy)])
    control = Control(file=Path(file).name, risk=risk, signatures=list(evidence.signatures))
    return Scored(file, control, assessment.reasons, bool(predictor.trained_on(control.signatures)))


def usable_controls(scored: Sequence[Scored], rate: float) -> tuple[list[Control], list[str]]:
    """The controls that count, and notes for the user. Uncertain ones count: leaving out those that
    look odd would make the rest unlike new controls, and void the guarantee."""
    kept, notes, trained_on = [], [], []
    owner: dict[str, str] = {}
    for one in scored:
        if one.control is None:
            notes.append(f"Left out {one.file}: {one.doubts[0]}")
        elif same := next((owner[s] for s in one.control.signatures if s in owner), None):
            notes.append(f"Left out {one.file}: it holds the same signal as {same}.")
        else:
            owner |= dict.fromkeys(one.control.signatures, one.file)
            kept.append(one.control)
            trained_on += [one.control.file] * one.trained_on
    require_controls(len(kept), rate, "usable", notes)
    if trained_on:
        notes.append(
            f"The model has seen {len(trained_on)} of these controls in training "
            f"({', '.join(trained_on[:_NAMED])}{', ...' * (len(trained_on) > _NAMED)}). They may "
            "score lower than new people, and then the guarantee does not hold."
        )
    return kept, notes


def write_folder(
    folder: Path,
    predictor: Predictor,
    controls: list[Control],
    rate: float,
    healthy: str,
    cleaned: bool,
) -> LabThreshold:
    """Copy the model beside its threshold, so that neither retraining nor an upgrade parts them.

    Copies are named by their content and the JSON is written last, so a folder that is calibrated
    again stays usable throughout.
    """
    earlier = _earlier(folder).models if (folder / THRESHOLD_FILE).exists() else []
    names = [f"model/{sha256(file)[:16]}{_suffix(file)}" for file in predictor.files]
    for name, file in zip(names, predictor.files, strict=True):
        write_bytes(folder / name, file.read_bytes())
    threshold = LabThreshold(
        false_alarms=rate,
        healthy=healthy,
        controls=controls,
        cleaned=cleaned,
        models=names,
        calibration=StoredCalibration.of(predictor.calibration),
        eyes_closed=predictor.eyes_closed,
        elsewhere=predictor.elsewhere,
    )
    threshold.write(folder / THRESHOLD_FILE)
    for name in set(earlier) - set(names):
        (folder / name).unlink(missing_ok=True)
    return threshold


def _earlier(folder: Path) -> LabThreshold:
    return LabThreshold.read(folder / THRESHOLD_FILE, "Remove it, or give another --out.")


def _suffix(file: Path) -> str:
    return ".json" if file.suffix == ".json" else ".ckpt"
