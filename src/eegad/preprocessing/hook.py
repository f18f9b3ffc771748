"""`data.preprocessing.hook`: the user's own first step, from an MNE Raw to a Raw."""

from mne.io import BaseRaw

from eegad.config.plugins import NotLoaded, loaded_function
from eegad.errors import EegadError


def apply_hook(path: str, raw: BaseRaw) -> BaseRaw:
    """What the function at `path` makes of a loaded copy of `raw`. Its module must have been
    imported: the path may come from a model's file, which never causes an import."""
    try:
        function = loaded_function(path)
    except NotLoaded as error:
        raise EegadError(f"The model {error}") from None
    result = function(raw.copy().load_data())
    if not isinstance(result, BaseRaw):
        raise EegadError(
            f"data.preprocessing.hook={path} returned {type(result).__name__}. It must take an "
            "MNE Raw and return one."
        )
    return result
