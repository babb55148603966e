"""The error that is shown to users as it is, and the checks of arguments that raise it."""

from collections.abc import Collection

from .wording import listing


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the next step."""


def check_choice(argument: str, value: object, allowed: Collection[str]) -> None:
    """Refuse a value that is not one of those allowed."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{argument} must be one of {listing(allowed)}; it is {value!r}.")
