"""The five labs' recordings, and fitting the bundled model to them.

They go through the same steps as a recording that is given to `eegad predict`.
"""

import csv
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import numpy as np

from eegad.datasets.formats import read_recording
from eegad.datasets.records import Done
from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration
from eegad.features.markers import SITES, mean_markers, slowing
from eegad.features.reference import Profile, profile, summarise_profiles
from eegad.models.marker_regression import fit_markers
from eegad.prediction.assessment import Prepared
from eegad.prediction.marker_predictor import recording_power, select_sites
from eegad.prediction.stored import (
    MARKER_CLASSES,
    RANGE_PERCENTILES,
    Group,
    MarkerModel,
    Seen,
    StoredCalibration,
)
from eegad.storage.files import read_csv

#: The home lab is the only one whose patients may be trained on.
HOME, APAVA, HEADSET = "adftd", "apava", "headset"
#: The outside labs, by the names that tables give them.
OUTSIDE = {"eegmat": "eegmat", "mumtaz": "Mumtaz", APAVA: "APAVA", HEADSET: "Headset"}
_ADFTD_LABELS = {"A": "AD", "C": "HC"}
NAME = "markers"
MARKER_SET: Final = 2
#: No ICA: blinks hardly reach the six electrodes, and 8 s are too short for it anyway.
PREPROCESSING: dict[str, Any] = {
    "channels": "standard",
    "montage": "auto",
    "l_freq": 0.5,
    "h_freq": 45.0,
    "notch": "auto",
    "reference": "average",
    "ica": False,
    "sfreq": 128.0,
}
_FOLDS = 10
_DECIMALS = 4


@dataclass(frozen=True)
class LabRecording:
    """`label` is HC for anyone without dementia, which includes people with depression."""

    lab: str
    name: str
    label: str
    path: Path
    eyes_open: bool = False
    interference: bool = False

    @property
    def trains(self) -> bool:
        """APAVA and the headset recordings have no known licence, so they are only measured on."""
        return self.lab not in (APAVA, HEADSET) and not self.eyes_open


def list_labs(
    adftd: Path, eegmat: Path, mumtaz: Path, apava: Path, headset: Path | None = None
) -> list[LabRecording]:
    recordings = []
    with (adftd / "participants.tsv").open(encoding="utf-8-sig", newline="") as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            if label := _ADFTD_LABELS.get(row["Group"]):
                name = row["participant_id"]
                path = adftd / "derivatives" / name / "eeg" / f"{name}_task-eyesclosed_eeg.set"
                recordings.append(LabRecording(HOME, name, label, path))
    if not (resting := sorted(eegmat.glob("*_1.edf"))):
        raise EegadError(f"{eegmat} has no file like Subject00_1.edf. Check --eegmat.")
    recordings += [LabRecording("eegmat", path.stem, "HC", path) for path in resting]
    for table, eyes_open in (("eyes_closed.csv", False), ("eyes_open.csv", True)):
        for row in read_csv(mumtaz / table):
            path, line = mumtaz / row["path"], row["theta_line"] == "1"
            recordings.append(LabRecording("mumtaz", row["subject"], "HC", path, eyes_open, line))
    for lab, folder in [(APAVA, apava), *([(HEADSET, headset)] if headset else [])]:
        for row in read_csv(folder / "subjects.csv"):
            recordings.append(LabRecording(lab, row["subject"], row["label"], folder / row["path"]))
    return recordings


@dataclass(frozen=True)
class Example:
    """What fitting needs of one recording."""

    recording: LabRecording
    markers: np.ndarray
    profile: Profile
    signatures: tuple[str, ...]


def prepare_recording(recording: LabRecording) -> Prepared:
    return Prepared(read_recording(recording.path), PREPROCESSING, Done())


def example_of(recording: LabRecording, prepared: Prepared) -> Example:
    cleaned = select_sites(prepared.raw, prepared.cleaned).cleaned
    power = recording_power(cleaned, MARKER_SET)[0]
    (values,) = mean_markers([power], cleaned.channels, cleaned.sfreq, MARKER_SET)
    described = profile(cleaned.signal, cleaned.segments, cleaned.sfreq)
    return Example(recording, values, described, prepared.signatures)


def fit(examples: Sequence[Example]) -> MarkerModel:
    """Fit the regression, and calibrate it on its own cross-validation."""
    if barred := [e.recording.path for e in examples if not e.recording.trains]:
        raise ValueError(f"{barred[0]} is for measuring only")
    recordings = [example.recording for example in examples]
    values = np.stack([example.markers for example in examples])
    y = np.array([MARKER_CLASSES.index(recording.label) for recording in recordings])
    usual, spread = np.median(values[y == 0], 0).tolist(), values[y == 0].std(0).tolist()
    x = slowing(values, usual, spread)
    shares, fold = _person_shares(recordings), np.arange(len(y)) % _FOLDS
    held_out = np.zeros((len(y), len(MARKER_CLASSES)))
    for index in range(_FOLDS):
        rest = fold != index
        held_out[~rest] = fit_markers(x[rest], y[rest], shares[rest])(x[~rest])
    linear = fit_markers(x, y, shares)
    profiles = {c: [e.profile for e in examples if e.recording.label == c] for c in MARKER_CLASSES}
    at_home = np.array([recording.lab == HOME for recording in recordings])
    kinds = (
        ("Older controls", "HC", at_home & (y == 0)),
        ("Controls of other labs", "HC", ~at_home),
        ("Patients with AD", "AD", y == 1),
    )
    return MarkerModel(
        name=NAME,
        marker_set=MARKER_SET,
        preprocessing=PREPROCESSING,
        usual=usual,
        spread=spread,
        weights=np.diff(linear.weight)[:, 0].tolist(),
        bias=float(np.diff(linear.bias)[0]),
        calibration=StoredCalibration.of(Calibration.fit(held_out, y)),
        controls=_group("Controls", "HC", values[y == 0]),
        groups=[_group(title, label, values[own]) for title, label, own in kinds if own.any()],
        reference={k: _plain(v) for k, v in summarise_profiles(profiles, SITES).items()},
        seen=[
            Seen(id=f"{e.recording.lab}/{e.recording.name}", signatures=list(e.signatures))
            for e in examples
        ],
    )


def _person_shares(recordings: Sequence[LabRecording]) -> np.ndarray:
    """Patients and controls weigh the same. Half of the controls' weight stays with those of the
    patients' own age and lab, and the other labs divide the rest equally."""
    sizes = Counter((recording.lab, recording.label) for recording in recordings)
    others = len({lab for lab, _ in sizes} - {HOME})

    def of_group(lab: str, label: str) -> float:
        if label == "AD" or not others:
            return 0.5
        return 0.25 if lab == HOME else 0.25 / others

    return np.array([of_group(r.lab, r.label) / sizes[r.lab, r.label] for r in recordings])


def _group(title: str, label: str, values: np.ndarray) -> Group:
    ranges = _plain(np.percentile(values, RANGE_PERCENTILES, axis=0).T)
    return Group(title=title, label=label, people=len(values), ranges=ranges)


def _plain(value: Any) -> Any:
    return value.round(_DECIMALS).tolist() if isinstance(value, np.ndarray) else value
