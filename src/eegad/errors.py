"""The error that a user can fix."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class EegadError(ValueError):
    """Bad input. The message names the file or option and the fix; commands print it alone."""


def require_choice(option: str, value: object, choices: Collection[object]) -> None:
    if value not in tuple(choices):
        listed = ", ".join("null" if choice is None else str(choice) for choice in choices)
        hint = suggestion(value, choices)
        raise EegadError(f"{option}={value} is not known.{hint} Choose from: {listed}.")


def suggestion(typed: object, choices: Iterable[object]) -> str:
    """A sentence that names the choice nearest to a typo, or nothing."""
    known = {str(choice).lower(): str(choice) for choice in choices}
    close = get_close_matches(str(typed).lower(), known, 1, 0.65)
    return f" Did you mean {known[close[0]]}?" if close else ""
