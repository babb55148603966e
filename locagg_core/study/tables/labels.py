"""Comparing the names of tasks, sessions and runs, and of units."""

import re
import unicodedata
from collections.abc import Collection

_PREFIX = re.compile(r"^(task|session|sess|ses|visit|run)([-_ ]|(?=[0-9]))")
_PADDING = re.compile(r"(?<![0-9])0+(?=[0-9])")


def same_label(first: str, second: str) -> bool:
    """Say whether two tasks, sessions or runs are the same, as ses-01 and 1 are."""
    return _bare(first) == _bare(second)


def _bare(label: str) -> str:
    return _PADDING.sub("", _PREFIX.sub("", label.strip().casefold()))


def chosen_labels(wanted: str, labels: Collection[str]) -> set[str]:
    """Return those of ``labels`` that ``wanted`` means.

    "off+hc" means both, unless a label is called just that, as BIDS allows.
    """
    if whole := {label for label in labels if same_label(label, wanted)}:
        return whole
    parts = wanted.split("+")
    return {label for label in labels if label and any(same_label(label, p) for p in parts)}


def unit_key(unit: str) -> str:
    """Return what all spellings of a unit share, such as uV^2/Hz and µV²/Hz."""
    text = unicodedata.normalize("NFKC", unit).casefold()
    text = re.sub(r"volts?", "v", text).replace("squared", "2").replace(" per ", "/")
    text = re.sub(r"micro|μ", "u", text).replace("milli", "m")
    return re.sub(r"[\s^*_()\[\]{}]", "", text)
