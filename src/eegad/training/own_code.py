"""What a user's model takes over from eegad, and the options that then have no effect."""

import torch
from pytorch_lightning import LightningModule

from eegad.config.blocks import OptimSettings, TrainerSettings
from eegad.config.jobs import FitSettings, PretrainSettings
from eegad.errors import EegadError
from eegad.models.base import Classifier, SignalClassifier
from eegad.models.hooks import NEVER_CALLED, is_own, own_hooks, require_runnable

_OF_THE_LOSS = ("class_weights", "subject_loss")


def check_own_model(model: Classifier, settings: FitSettings) -> list[str]:
    """Refuse a model that cannot be trained as it is written, and return the notes on the rest.
    The model is run, so give one that is not trained afterwards."""
    module = model.trained_module()
    name, hooks = type(module).__name__, own_hooks(module)
    if isinstance(settings, PretrainSettings):
        unused = f"Pretraining uses its objective's steps, and calls none of the hooks of {name}."
        return [unused] if hooks else []
    network = getattr(model, "network", model)
    require_runnable(network)
    if isinstance(model, SignalClassifier) and (
        network is not model or not type(model).__module__.startswith("eegad.")
    ):
        model.require_logits(made_up_windows(model))
    if module is not model and settings.trainer.compile == "graph":
        raise EegadError(
            f"trainer.compile=graph captures eegad's training step, and {name} has its own. "
            "Use trainer.compile=true."
        )
    notes = _unused_optim(model, settings.optim) + _manual_optimization(module, settings.trainer)
    if idle := [hook for hook in hooks if hook in NEVER_CALLED]:
        notes.append(
            f"eegad makes the batches, and predicts by forward. It does not call {name}'s "
            f"{', '.join(idle)}."
        )
    if "train" in getattr(model, "softmax_in", ()):
        own = " Its own training_step gets the probabilities." * is_own(module, "training_step")
        notes.append(f"{type(network).__name__} ends in a softmax, so eegad adds none.{own}")
    return notes


def made_up_windows(model: Classifier) -> torch.Tensor:
    """A few windows of noise, in µV."""
    generator = torch.Generator().manual_seed(0)
    return 20 * torch.randn(4, model.n_channels, model.n_times, generator=generator)


def _unused_optim(model: Classifier, optim: OptimSettings) -> list[str]:
    module, usual = model.trained_module(), OptimSettings().plain()
    changed = [key for key, value in optim.plain().items() if value != usual[key]]
    of_optimizer = [f"optim.{key}" for key in changed if key not in _OF_THE_LOSS]
    of_loss = [f"optim.{key}" for key in changed if key in _OF_THE_LOSS]
    name, notes = type(module).__name__, []
    if _replaces(model, "configure_optimizers", "recipe"):
        unused = ", ".join(of_optimizer) or "optim.lr and the other options of the optimiser"
        notes.append(f"{name} has its own configure_optimizers. Not used: {unused}.")
    steps = ("training_step", "batch_loss", "loss") if module is model else ("training_step",)
    own = [step for step in steps if _replaces(model, step, "recipe", "loss", "batch_loss")]
    if own and of_loss:
        notes.append(f"{name} has its own {own[0]}. Not used: {', '.join(of_loss)}.")
    return notes


def _replaces(model: Classifier, method: str, *uses: str) -> bool:
    """Whether the user's `method` does without eegad's: it names no `super` and none of `uses`."""
    module = model.trained_module()
    if not is_own(module, method):
        return False
    names = getattr(getattr(getattr(module, method), "__code__", None), "co_names", ())
    return module is not model or not {"super", *uses} & set(names)


def _manual_optimization(module: LightningModule, trainer: TrainerSettings) -> list[str]:
    if module.automatic_optimization:
        return []
    name, clip = type(module).__name__, trainer.gradient_clip_val
    if trainer.options.get("accumulate_grad_batches", 1) != 1:
        raise EegadError(
            f"{name} optimises manually, so it must accumulate gradients itself. Remove "
            "trainer.accumulate_grad_batches."
        )
    unused = f"{name} optimises manually, so trainer.gradient_clip_val={clip} is not used."
    return [unused] if clip else []
