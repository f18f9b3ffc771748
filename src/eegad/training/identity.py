"""What a job is: its data, its folds and the settings that affect its result. Where it runs, where
it logs and its place in a sweep do not count."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eegad.files import digest, sha256
from eegad.plugins import constructor_arguments, resolve
from eegad.settings import trainer
from eegad.settings.components import ModelSettings
from eegad.settings.data import Batching, Windowing
from eegad.settings.jobs import FitSettings, JobSettings
from eegad.training.spec import JobSpec

# Paths count through their content, and the data's options through the cohort's fingerprint.
INCIDENTAL = frozenset(
    {"paths", "logger", "resume", "imports", "ckpt_path", "pretrained", "checkpoint", "selection"}
)


def job_identity(spec: JobSpec[Any]) -> str:
    """Equal for two jobs exactly when one may continue the other, given the same code."""
    folds = [asdict(fold) for fold in spec.folds]
    settings, files = decisive_settings(spec.settings), _weight_files(spec.settings)
    return digest([settings, spec.cohort.fingerprint, folds, spec.source_hashes, files])


def subject_details(spec: JobSpec[Any]) -> str:
    """Stands for the ages, sites and the like. The results show them, and no model sees them."""
    return digest([subject.info for subject in spec.cohort.subjects])


def fold_identity(spec: JobSpec[Any], position: int, model: Mapping[str, Any] | None = None) -> str:
    """What a resume point must share with the fold that it continues."""
    given = spec.settings.given()
    model = given["model"] if model is None else model
    network = [model, given.get("objective"), spec.settings.data.window, spec.source_hashes]
    return digest([network, spec.cohort.fingerprint, asdict(spec.folds[position])])


def decisive_settings(settings: JobSettings) -> dict[str, Any]:
    values = {key: value for key, value in settings.plain().items() if key not in INCIDENTAL}
    cutting = {*Windowing.model_fields, *Batching.model_fields} - {"workers"}
    values["data"] = {key: value for key, value in values["data"].items() if key in cutting}
    values["trainer"] = {k: v for k, v in values["trainer"].items() if k not in trainer.INCIDENTAL}
    return _one_spelling(values)


def options_known_then(model: ModelSettings, known: Mapping[str, Any]) -> dict[str, Any]:
    """The model's options without those that an earlier release lacked and that are at their
    default. `known` holds the options that it had."""
    options = model.given()
    if added := set(model.options) - set(known):
        arguments = constructor_arguments(resolve(model.target, "model._target_"))
        for key in added & set(arguments):
            if _one_spelling(arguments[key].default) == _one_spelling(options[key]):
                del options[key]
    return options


def _weight_files(settings: JobSettings) -> dict[str, str]:
    """The content of each file that a model's option names, such as `model.weights`."""
    options = settings.model.options if isinstance(settings, FitSettings) else {}
    found = {}
    for key, value in options.items():
        if isinstance(value, str) and Path(value).suffix:
            with suppress(OSError, RuntimeError):
                found[key] = sha256(Path(value).expanduser())
    return found


def _one_spelling(value: Any) -> Any:
    """2.0 is 2. The exception is 1.0, which as a limit on batches means all of them."""
    if isinstance(value, dict):
        limits = {k: repr(v) for k, v in value.items() if str(k).startswith("limit_")}
        return {str(key): _one_spelling(item) for key, item in value.items()} | limits
    if isinstance(value, list | tuple):
        return [_one_spelling(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
