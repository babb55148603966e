"""The command that repeats an analysis. Each field of a source and of settings is one flag."""

import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import fields
from typing import Any, Literal

from ..analysis.settings import EVALUATION_FIELDS, Settings
from ..data.source import Source
from ..messages import Option

NOTHING = "none"  # the value that empties a list whose default is not empty
_ALWAYS = ("target", "folds", "repeats", "seed")  # so that a reader need not know the defaults


def flag(field: str) -> str:
    """Return the flag that sets a field."""
    return "--" + field.replace("_", "-")


def as_flag(option: Option) -> str:
    """Name an option as it is written on the command line."""
    if isinstance(option.value, str):
        return f"{flag(option.name)} {option.value}"
    return flag(f"no_{option.name}" if option.value is False else option.name)


def command_line(
    verb: Literal["fit", "evaluate"], source: Source, settings: Settings, *extra: str
) -> str:
    """Return the command for this machine's shell: PowerShell on Windows, else a POSIX shell."""
    quote = _quote_for_powershell if os.name == "nt" else shlex.quote
    return " ".join(map(quote, ["locagg", *arguments(verb, source, settings), *extra]))


def arguments(verb: Literal["fit", "evaluate"], source: Source, settings: Settings) -> list[str]:
    """Return the unquoted words that follow ``locagg``."""
    study = f"./{source.study}" if source.study.startswith("-") else source.study
    left_out = EVALUATION_FIELDS if verb == "fit" else ()
    return [
        verb,
        study,
        *_flags(settings, without=(*left_out, "target") if source.within else left_out),
        *_flags(source, without=("study", "recipe")),
        *_flags(source.recipe, without=()),
    ]


def _flags(values: Any, without: tuple[str, ...]) -> Iterator[str]:
    for field in fields(values):
        value = getattr(values, field.name)
        if field.name in without or (value == field.default and field.name not in _ALWAYS):
            continue
        if isinstance(value, bool):
            yield flag(field.name if value else f"no_{field.name}")
        elif isinstance(field.default, tuple):
            for item in value or [NOTHING]:
                yield from (flag(field.name), item)
        else:
            yield flag(field.name)
            yield from map(str, value if isinstance(value, tuple | list) else [value])


def _quote_for_powershell(word: str) -> str:
    if re.fullmatch(r"--[a-z-]+|[A-Za-z_][\w.:\\/-]*|[0-9]", word, re.ASCII):
        return word
    # PowerShell also ends a string at typographic quotes.
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
