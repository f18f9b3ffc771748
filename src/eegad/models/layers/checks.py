"""Checks of the sizes that a model is given."""

from collections.abc import Sequence

from eegad.errors import EegadError


def require_sizes(**sizes: object) -> None:
    for name, size in sizes.items():
        if not _is_size(size):
            raise EegadError(f"model.{name}={size} is not a size. Give a whole number above 0.")


def require_size_lists(**lists: object) -> None:
    for name, sizes in lists.items():
        if not isinstance(sizes, Sequence) or not all(map(_is_size, sizes)):
            raise EegadError(
                f"model.{name}={sizes} is not a list of sizes. "
                "Give whole numbers above 0 in square brackets."
            )


def require_switches(**switches: object) -> None:
    for name, switch in switches.items():
        if not isinstance(switch, bool):
            raise EegadError(f"model.{name}={switch} is not a switch. Give true or false.")


def require_rate(p: object) -> None:
    if not isinstance(p, int | float) or not 0 <= p < 1:
        raise EegadError(f"model.dropout={p} is not a rate. Give at least 0 and less than 1.")


def _is_size(size: object) -> bool:
    return isinstance(size, int) and not isinstance(size, bool) and size > 0
