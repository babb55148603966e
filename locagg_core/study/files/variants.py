"""What a path says besides whose file it is: which version, and whether it is resting EEG."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from .naming import ParsedPath

_WORD = re.compile(r"[^\W_]+")
_PLAIN = "plain"  # the task of a file whose name lacks the word that its siblings have
_REST = re.compile(
    r"(?<![a-z])(rest(ing)?(state)?(e[oc]|eeg|open|closed?|pre|post|base(line)?|[ab])?(?![a-z])"
    r"|(rest(ing)?)?eyes.?(open|closed))",
    re.IGNORECASE,
)


def with_variants(names: Sequence[ParsedPath]) -> list[ParsedPath]:
    """Label what else tells one person's files apart: numbers as runs, and words as tasks."""
    words = [_other_words(name) for name in names]
    alike: dict[tuple[str, ...], list[set[str]]] = defaultdict(list)
    for name, found in zip(names, words, strict=True):
        alike[name.subject, name.task, name.session, name.run].append(set(found))
    telling: set[str] = set()  # words that some of a person's files have, and others lack
    for sets in alike.values():
        shared = sets[0].intersection(*sets)
        telling |= sets[0].union(*sets) - shared
    plain = "" if all(word.isdigit() for word in telling) else _PLAIN
    labelled = []
    for name, found in zip(names, words, strict=True):
        own = [word for word in dict.fromkeys(found) if word in telling]
        task = [name.task, *(word for word in own if not word.isdigit())]
        run = [name.run, *(word for word in own if word.isdigit())]
        labelled.append(replace(name, task=_label(task) or plain, run=_label(run)))
    return labelled


def _label(words: list[str]) -> str:
    return "_".join(word for word in words if word)


def _other_words(name: ParsedPath) -> list[str]:
    """Return the words of a path but for its person's id."""
    end = r"(?![0-9])" if name.subject[-1:].isdigit() else r"(?![^\W_])"
    own = re.compile(rf"(?<![^\W_]){re.escape(name.subject)}{end}", re.IGNORECASE)
    parts = [own.sub("", part, count=1) for part in (*name.folders, name.stem)]
    return [
        word for word in _WORD.findall(" ".join(parts).casefold()) if word not in ("desc", "proc")
    ]


def names_rest(path: str) -> bool:
    """Say whether a path calls its recording resting EEG. A BIDS task alone decides that."""
    task = re.search(r"(?<![^\W_])task-([^\W_]+)", path.rpartition("/")[2])
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", task[1] if task else path)
    return bool(_REST.search(words))
