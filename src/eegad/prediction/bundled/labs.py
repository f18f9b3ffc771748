"""The recordings of the four labs on which the bundled model is fitted or measured."""

import csv
from dataclasses import dataclass
from pathlib import Path

from eegad.errors import EegadError
from eegad.files import read_csv

HOME, APAVA = "adftd", "apava"
#: The outside labs, by the names that tables give them.
OUTSIDE = {"eegmat": "eegmat", "mumtaz": "Mumtaz", APAVA: "APAVA"}
_ADFTD_LABELS = {"A": "AD", "C": "HC"}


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
        """APAVA states no licence, so it is only measured on."""
        return self.lab != APAVA and not self.eyes_open


def list_labs(adftd: Path, eegmat: Path, mumtaz: Path, apava: Path) -> list[LabRecording]:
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
    for row in read_csv(apava / "subjects.csv"):
        recordings.append(LabRecording(APAVA, row["subject"], row["label"], apava / row["path"]))
    return recordings
