"""The runs of earlier releases that did something other than what was asked.

Raising the `training` stage would redo everyone's work, so these are picked out one by one."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from eegad.config.jobs import FitSettings, TrainSettings
from eegad.provenance.code import code_of
from eegad.provenance.source import find_file
from eegad.training.spec import JobSpec

# Only a model whose source has one of these words is built and looked at, which needs torch.
_SUSPECT = re.compile(
    rb"(?i)softmax|sigmoid|LightningModule|def (training_step|batch_lo|on_fit_start)"
)
# Each with the values that ask for nothing.
_MISHANDLED: dict[str, tuple[Any, ...]] = {
    "max_steps": (-1,),
    "min_steps": (0,),
    "max_time": (),
    "callbacks": ([], {}),
    "plugins": ([], {}),
}


def mishandled(spec: JobSpec[Any], record: Mapping[str, Any]) -> str | None:
    """What was got wrong in this job, if an earlier release wrote `record`: its run.json or its
    resume point."""
    settings = spec.settings
    if "job" in record or not isinstance(settings, FitSettings):
        return None
    epochs = [fold.get("epochs") for fold in record.get("folds", ())]
    if (not epochs or any(epochs)) and (key := _argument(settings, epochs)):
        return f"trainer.{key}"
    devices = str(record.get("device", "1 x"))
    if settings.optim.subject_loss and re.match(r"(?!1 )\d+ x", devices):
        return "optim.subject_loss on several processes"
    return _own_model(spec) if isinstance(settings, TrainSettings) else None


def _argument(settings: FitSettings, epochs: list[int]) -> str | None:
    options = {key: value for key, value in settings.trainer.options.items() if value is not None}
    for key, harmless in _MISHANDLED.items():
        if key in options and options[key] not in harmless:
            return key
    if not isinstance(settings, TrainSettings):
        return None
    if repr(options.get("val_check_interval", 1.0)) != "1.0":  # the whole number 1 is one batch
        return "val_check_interval"
    last, every = settings.trainer.max_epochs, options.get("check_val_every_n_epoch", 1)
    unvalidated = type(every) is int and every > 1 and last % every and last in epochs
    return "check_val_every_n_epoch" if unvalidated and settings.select.weights == "best" else None


def _own_model(spec: JobSpec[TrainSettings]) -> str | None:
    settings, cohort = spec.settings, spec.cohort
    names = (name for name in code_of(*settings.model.targets()).files if " " not in name)
    files = [find_file(name) for name in names if not name.startswith("eegad.")]
    if not any(path is None or _SUSPECT.search(path.read_bytes()) for path in files):
        return None

    import torch

    from eegad.callbacks.inputs import RawInputs, refusing_raw_inputs
    from eegad.data.batch import Batch
    from eegad.errors import EegadError
    from eegad.models.base import SignalClassifier
    from eegad.models.hooks import is_own
    from eegad.training.components import build_model
    from eegad.training.own_code import made_up_windows

    model = build_model(settings, cohort.channels, cohort.sfreq, len(cohort.classes))
    if model.trained_module() is not model:
        return "the model's own steps and hooks"
    if not isinstance(model, SignalClassifier):
        return None
    x, y = made_up_windows(model), torch.arange(4) % 2
    try:
        model.require_logits(x)
    except EegadError:
        return "the model's last activation"
    if getattr(model, "softmax_in", None):
        return "the model's last activation"
    if settings.optim.class_weights and is_own(model, "on_fit_start"):
        return "optim.class_weights"
    try:
        # The step may go on to ask for a Trainer, after it has run the network.
        with refusing_raw_inputs(model, x, "training_step"), suppress(Exception):
            vars(model)["log"] = vars(model)["log_dict"] = lambda *_, **__: None
            model.training_step(Batch(x, y, y, y, y), 0)
    except RawInputs:
        return "the model's own training_step"
    return None
