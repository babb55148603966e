"""The error that is shown to users as it is."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the next step."""
