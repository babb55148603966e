"""Names, lists and numbers as people read them. The command loads this before NumPy."""

import re
from collections.abc import Iterable
from dataclasses import fields
from numbers import Real
from typing import Any

DISCLAIMER = "locagg is a research tool, not a diagnostic device."


def natural(name: object) -> tuple[list[tuple[int, str]], str]:
    """Return a sort key that puts sub-2 before sub-10."""
    text = str(name)
    parts = re.split(r"([0-9]+)", text.casefold())
    digits = [part.lstrip("0") for part in parts]
    return [(len(digits[i]), digits[i]) if i % 2 else (0, p) for i, p in enumerate(parts)], text


def listing(names: Iterable[object], most: int = 20) -> str:
    """Join names with commas, counting those beyond the first ``most``."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def quoted(names: Iterable[object], most: int = 20) -> str:
    """Join names as ``listing`` does, each in quotation marks."""
    return listing((f'"{name}"' for name in names), most)


def count(n: int, singular: str, plural: str = "") -> str:
    """Return "1 file" or "2 files"."""
    return f"{n:,} {singular if n == 1 else plural or singular + 's'}"


def people(n: int) -> str:
    """Return "1 person" or "2 people"."""
    return count(n, "person", "people")


def true_minus(number: str) -> str:
    """Return a formatted number with a minus sign in place of the hyphen."""
    return number.replace("-", "−")


def short_number(value: float) -> str:
    """Write a latency or a frequency."""
    return true_minus(f"{value:z.{0 if abs(value) >= 100 else 1}f}".removesuffix(".0"))


def printable(text: object) -> str:
    """Return a user's text without the characters that would steer a terminal or break a file."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", str(text))


def shortest_call(options: Any) -> str:
    """Return the call that makes a dataclass, without the fields that have their default."""
    values = ((field, getattr(options, field.name)) for field in fields(options))
    given = (f"{field.name}={value!r}" for field, value in values if value != field.default)
    return f"{type(options).__name__}({', '.join(given)})"


def label(value: object) -> str:
    """Return a name or a code as text, 1.0 as "1"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(float(value)).removesuffix(".0")
    return str(value).strip()
