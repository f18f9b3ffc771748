"""A config from overrides that were given in Python."""

from collections.abc import Iterable
from typing import Any

from eegad.commandline.messages import explain
from eegad.composition import compose
from eegad.config_folders import choices
from eegad.errors import EegadError


def composed(command: str, overrides: Iterable[str]) -> dict[str, Any]:
    """As `compose`, with every mistake raised as an `EegadError`."""
    overrides = list(overrides)
    if wrong := [override for override in overrides if not isinstance(override, str)]:
        raise EegadError(f'Each override is one string, such as "seed=1", and not {wrong[0]!r}.')
    try:
        return compose(command, overrides)
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        raise EegadError(message.removesuffix("\nRun with --help to see every option.")) from None


def model_overrides(model: str | type) -> list[str]:
    """The overrides that choose a model, given by its config's name, dotted path or class."""
    from eegad.models.base import Classifier
    from eegad.plugins import resolve

    if isinstance(model, str) and ("." not in model or model in choices("model")):
        return [f"model={model}"]
    kind = resolve(model, "model") if isinstance(model, str) else model
    if not isinstance(kind, type):
        raise EegadError("Give the model's class or name, and not an instance of it.")
    if "<locals>" in kind.__qualname__:
        raise EegadError(f"Define {kind.__name__} at the top of a module or in a notebook's cell.")
    path = f"{kind.__module__}.{kind.__qualname__}"
    if issubclass(kind, Classifier):
        return ["~model", f"+model._target_={path}"]
    return ["model=module", f"model.network={path}"]
