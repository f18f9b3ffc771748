"""Scoring one recording from Python."""

from pathlib import Path
from typing import Any

from mne.io import BaseRaw

from eegad.prediction.assessment import assess
from eegad.prediction.predictor import load_predictor


def predict_recording(
    path_or_raw: Path | str | BaseRaw,
    model: Path | str | None = None,
    *,
    cleaned: bool = False,
    montage: Path | str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Score a file or an MNE Raw, which is left unchanged. For research use only.

    `model` is a checkpoint, a run's folder or a folder from `eegad calibrate`; None is the bundled
    model. `cleaned` skips ICA. `montage` is an MNE montage or a file of positions, for a cap whose
    names are not 10-20 sites. `options` are the command's other ones: `unit`, `nose`,
    `recorded_reference`, `marks`, `any_state` and `allow_truncated`.

    Returns what `eegad predict --json` prints for one file: `status` (`ok`, `uncertain` or
    `refused`), `predicted`, `probabilities` and their 95% `interval` by class, the `reasons` for a
    status other than `ok`, and `warnings`. A recording that cannot be scored is `refused`; a model
    that cannot be loaded raises `EegadError`.
    """
    return assess(path_or_raw, load_predictor(model), cleaned, montage, **options).result()
