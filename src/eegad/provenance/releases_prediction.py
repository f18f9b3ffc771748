"""What prediction knows about the files of earlier releases."""

from collections.abc import Set

_EYES_CLOSED_DATASETS = {"adftd", "brainlat", "apava", "reeg_srm"}


def unrecorded_state(datasets: Set[str]) -> str | None:
    """The state of the eyes in training, for a checkpoint from before they recorded it."""
    return "closed" if datasets and datasets <= _EYES_CLOSED_DATASETS else None
