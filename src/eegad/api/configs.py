"""A config from overrides that were given in Python."""

from collections.abc import Iterable
from typing import Any

from eegad.commandline.messages import explain
from eegad.config.composition import compose
from eegad.config.folders import choices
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
    if isinstance(model, str):
        named = "." not in model or model in choices("model")
        return [f"model={model}"] if named else ["model=module", f"model.network={model}"]
    if not isinstance(model, type):
        raise EegadError("Give the model's class or name, and not an instance of it.")
    if "<locals>" in model.__qualname__:
        raise EegadError(f"Define {model.__name__} at the top of a module or in a notebook's cell.")
    return model_overrides(f"{model.__module__}.{model.__qualname__}")
