"""Lists and counts as they read in a message."""

import re
from collections.abc import Iterable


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
