"""Trying a job's model, optimiser and trainer before the slow work. These import torch."""

from eegad.errors import EegadError
from eegad.models.recipe import Recipe
from eegad.plugins import resolve as find_class
from eegad.preprocessing.names import STANDARD
from eegad.provenance.code import code_of
from eegad.settings.jobs import FitSettings
from eegad.training.devices.hardware import resolve
from eegad.training.fold.components import build_callbacks, build_model, resolved_model
from eegad.training.fold.runner import check_trainer_options


def check_training(settings: FitSettings) -> None:
    check_trainer_options(settings.trainer)
    iterative = find_class(resolved_model(settings.model).target, "model._target_").iterative
    if (
        processes := resolve(settings.trainer, iterative).world_size
    ) * 2 > settings.data.batch_size:
        raise EegadError(
            f"data.batch_size is shared by {processes} processes. "
            f"Raise it to {2 * processes} or more."
        )
    Recipe.of(settings.optim).check()
    build_callbacks(settings.active_callbacks(pretrained=True).items())


def check_before_preprocessing(settings: FitSettings, n_classes: int) -> None:
    """The model is tried too where its channels are known in advance."""
    check_training(settings)
    steps = settings.data.preprocessing
    if steps.get("channels") == "standard" and steps.get("sfreq") and settings.data.window <= 60:
        build_model(settings, STANDARD, steps["sfreq"], n_classes)
    code_of(*settings.targets())  # read now, since the user may edit while the job preprocesses
