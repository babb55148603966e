"""What people mean by cells that are not quite numbers, and by their words for groups."""

import re
from collections.abc import Sequence

from .text import slug

_CEILING = re.compile(r"([0-9]+) ?\+|(?:>=?|≥) ?([0-9]+)")
_NEGATIVE = re.compile(r"\( ?([0-9.,' ]*[0-9]) ?\)|([0-9.,' ]*[0-9])[-−]")
_NUMBER = re.compile(r"[-+.,0-9]*[0-9]")
_NO_ID = re.compile(r"|[-–—#]+|n/?a|units?:?|einheit|text|string|[(\[].*[)\]]", re.I)
# The spellings of BIDS, and other everyday ones.
_SEX = {
    "male": ("m", "man", "men", "boy", "männlich", "masculine"),
    "female": ("f", "w", "woman", "women", "girl", "weiblich", "feminine"),
    "other": ("o",),
}
_HANDEDNESS = {"left": ("l",), "right": ("r",), "ambidextrous": ("a",)}


def as_negative(cell: str) -> str:
    """Return an accountant's (1.5) or 1.5- as -1.5, and any other cell as it is."""
    found = _NEGATIVE.fullmatch(cell)
    return f"-{found[1] or found[2]}" if found else cell


def as_ceiling(cell: str) -> str:
    """Return 89+ or >89 as 89, and any other cell as it is."""
    found = _CEILING.fullmatch(cell)
    return found[1] or found[2] if found else cell


def group_key(heading: str, cell: str) -> str:
    """Return what all spellings of a group share, such as M and male in a column for sex."""
    name, word = slug(heading), cell.casefold()
    synonyms: dict[str, tuple[str, ...]] = {}
    if re.search("sex$|^sex(at|assigned)|gender|geschlecht", name):
        synonyms = _SEX
    elif name in ("hand", "handedness"):
        synonyms = dict(_HANDEDNESS)
    for meaning, spellings in synonyms.items():
        if word.rstrip(".") in spellings:
            return meaning
    return word


def is_row_of_units(row: Sequence[str], below: Sequence[Sequence[str]], id_column: int) -> bool:
    """Say whether the row under a header is nobody's, and has words above columns of numbers."""
    if any(map(_NUMBER.fullmatch, row)) or not _NO_ID.fullmatch("".join(row[id_column:][:1])):
        return False
    for i, unit in enumerate(row):
        cells = [other[i] for other in below if len(other) > i and other[i]]
        n_numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        if re.search(r"[^\W\d]|%", unit) and unit != "n/a" and n_numbers > len(cells) / 2:
            return True
    return False
