"""The error that a user can fix."""

from collections.abc import Collection


class EegadError(ValueError):
    """Bad input. The message names the file or option and the fix; commands print it alone."""


def require_choice(option: str, value: object, choices: Collection[object]) -> None:
    if value not in tuple(choices):
        listed = ", ".join("null" if choice is None else str(choice) for choice in choices)
        raise EegadError(f"{option}={value} is not known. Choose from: {listed}.")
