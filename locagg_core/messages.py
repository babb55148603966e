"""Messages whose next step is worded by whoever shows them.

A message is plain text, or a sequence of text and options::

    ("The files hold several conditions. Choose one", Option("condition"), ".")

Python then names the argument, the command its flag, and the dashboard its control.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Option:
    """A field of ``Source``, ``Recipe`` or ``Settings``, and perhaps the value to give it."""

    name: str
    value: str | bool | None = None


Message: TypeAlias = str | tuple[str | Option, ...]
#: What a front end calls an option, or "" if its user cannot set it.
Naming: TypeAlias = Callable[[Option], str]


def as_argument(option: Option) -> str:
    """Name an option as it is written in Python."""
    value = "..." if option.value is None else repr(option.value)
    return f"{option.name}={value}"


def unnamed(option: Option) -> str:
    """Name no option, for text that is stored and then shown by any front end."""
    return ""


def joined(*messages: Message | Option) -> Message:
    """Return the messages as one, which is plain text unless it names an option."""
    parts: list[str | Option] = []
    for message in messages:
        parts += message if isinstance(message, tuple) else [message]
    if any(isinstance(part, Option) for part in parts):
        return tuple(parts)
    return "".join(map(str, parts))


def worded(message: Message, naming: Naming = as_argument) -> str:
    """Return a message as text, with each option named in brackets."""
    if isinstance(message, str):
        return message
    text = ""
    for part in message:
        if isinstance(part, str):
            text += part
        elif name := naming(part):
            text += f" ({name})"
    return text
