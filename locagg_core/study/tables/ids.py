"""Matching the ids of recordings to those of a table."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from .text import trim

_PREFIX = re.compile(r"^(?:(?:subject|subj|participant)[\W_]*|sub(?:[\W_]+|(?=[0-9])))")


def match_ids(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    """Pair each of ``ours`` with one of ``theirs``, where that can be done in only one way.

    Ever looser spellings are tried. One counts only if no other id on either side shares it.
    """
    left, right = set(ours), set(theirs)
    pairs = {name: name for name in left & right}
    for spelling in (_folded, unprefixed, _unpadded, _number):
        if len(pairs) == min(len(left), len(right)):
            break
        taken, others = set(pairs.values()), _by(spelling, right)
        for spelt, names in _by(spelling, left).items():
            partners = others.get(spelt, [])
            if not spelt or len(names) != 1 or len(partners) != 1:
                continue
            name, partner = names[0], partners[0]
            # P01 may be the table's 1, but it is not the table's C01.
            comparable = spelling is not _number or spelt in (_unpadded(name), _unpadded(partner))
            if comparable and name not in pairs and partner not in taken:
                pairs[name] = partner
    return pairs


def n_spelt_alike(pairs: Mapping[str, str]) -> int:
    """Count the pairs that chance does not explain: any count of rows has a 3, but no P3 or 003."""
    return sum(
        unprefixed(ours) == unprefixed(theirs) and not re.fullmatch("[1-9][0-9]*", theirs)
        for ours, theirs in pairs.items()
    )


def _by(spelling: Callable[[str], str], names: set[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[spelling(name)].append(name)
    return groups


def _folded(name: str) -> str:
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", trim(name).casefold())


def unprefixed(name: str) -> str:
    """Return an id in lower case, without a leading "sub-" or "subject"."""
    return _PREFIX.sub("", _folded(name))


def _unpadded(name: str) -> str:
    parts = re.findall(r"[0-9]+|[^\W\d_]+", unprefixed(name))
    return " ".join(part.lstrip("0") or "0" for part in parts)


def _number(name: str) -> str:
    numbers = re.findall("[0-9]+", _unpadded(name))
    return numbers[0] if len(numbers) == 1 else ""
