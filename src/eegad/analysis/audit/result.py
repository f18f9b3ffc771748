"""What an audit finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from eegad.evaluation.balance import Difference, Person
from eegad.evaluation.subgroups import Subgroup

Status = Literal["pass", "warning", "fail", "info", "skipped"]


@dataclass(frozen=True)
class Check:
    """`values` are the check's figures, and `findings` has a row per subject or pair it names."""

    name: str
    title: str
    status: Status
    summary: str
    values: dict[str, Any] = field(default_factory=dict)
    findings: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Demography:
    """`differences` are between the classes, by trait. `subgroups` have the scores of the probe of
    the spectra, and `split` the ids on each side of one repeat's folds."""

    subjects: list[Person]
    classes: list[str]
    differences: dict[str, Difference]
    subgroups: list[Subgroup]
    split: list[dict[str, list[str]]] = field(default_factory=list)
    about_split: str = ""
    positive: str | None = None


@dataclass(frozen=True)
class Audit:
    """`people` counts people by class. `spectra` holds each class's median spectrum before
    filtering, in log10 µV²/Hz at `freqs`, with None where the files hold nothing."""

    datasets: list[str]
    subjects: int
    people: dict[str, int]
    simulated: bool
    seed: int
    checks: list[Check]
    notes: list[str]
    freqs: list[float]
    spectra: dict[str, list[float | None]]
    demography: Demography | None = None

    @property
    def verdict(self) -> Status:
        statuses = {check.status for check in self.checks}
        return "fail" if "fail" in statuses else "warning" if "warning" in statuses else "pass"


def some(names: Sequence[str], most: int = 3) -> str:
    """The first few names, for a one-line summary."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
