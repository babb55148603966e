"""Telling from their paths whose recordings files are, and which task, session and run."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from ..tables.ids import unprefixed
from ..tables.participants import Table
from ..tables.text import trim

_KIND = re.compile(r"([-_. ](ave|epo|raw|eeg|meg|sss|tsss|erps?|split-[0-9]+))+$", re.IGNORECASE)
_ENTITIES = {
    "task": r"task-([^\W_]+)",
    "session": r"ses-([^\W_]+)|(?:ses|sess|session|visit)[-_ ]?([0-9]+)",
    "run": r"(?:run|block)[-_ ]?([0-9]+)",
}
_SUBJECT = re.compile(
    r"(?<![^\W_])(sub-(?:[^\W\d_]+-(?=[0-9]))?[^\W_]+"
    r"|(?:sub|subj|subject|participant)[-_ ]?[0-9]+[^\W_]*)",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W_]+")
_DATE = re.compile(r"(19|20)[0-9]{2}([-_.]?)[01][0-9]\2[0-3][0-9](?![0-9])")
_GLUED = re.compile(r"(?<=[0-9])(?=(?:run|block|ses|sess|session|visit)[0-9])", re.IGNORECASE)
_BCI2000 = re.compile(r"(S[0-9]{3})R([0-9]{2})$")
_EXPERIMENT = re.compile(r"(exp|experiment|study)[0-9]+", re.IGNORECASE)
_PLAIN = "plain"


@dataclass(frozen=True)
class Name:
    """A path, split into what it says. ``folders`` and ``stem`` are what is left of it."""

    folders: tuple[str, ...]
    stem: str
    file: str
    subject: str = ""
    task: str = ""
    session: str = ""
    run: str = ""


def parse(path: PurePosixPath) -> Name:
    """Take the task, session and run out of a path."""
    stem = PurePosixPath(path.name.removesuffix(".gz")).stem
    stem = _BCI2000.sub(r"\1_run\2", _GLUED.sub("_", _KIND.sub("", stem)))
    parts = [trim(part) for part in (*path.parent.parts, stem)]
    found = {}
    for entity, pattern in _ENTITIES.items():
        token = re.compile(rf"(?:^|[-_ ])(?:{pattern})(?![^\W_])", re.IGNORECASE)
        if marks := [mark for part in parts if (mark := token.search(part))]:
            found[entity] = next(filter(None, marks[-1].groups()))
            parts = [token.sub("", part).strip("-_ ") for part in parts]
    folders = tuple(part for part in parts[:-1] if part.lower() not in ("", "eeg", "meg"))
    return Name(folders, parts[-1], path.name, **found)


def with_subjects(names: Sequence[Name], table: Table | None) -> list[Name]:
    """Fill in the subjects. Where the paths can be read in several ways, the table decides."""
    subjects = _usual_reading(names)
    if table is not None:
        subjects = _best_reading(names, subjects, table)
    spelling = {subject.casefold(): subject for subject in sorted(subjects)}
    return [
        replace(name, subject=spelling[subject.casefold()])
        for name, subject in zip(names, subjects, strict=True)
    ]


def _usual_reading(names: Sequence[Name]) -> list[str]:
    stems = _stem_ids([name.stem for name in names])
    levels = [level for level in _folder_levels(names) if _are_people(level, names)]
    folders = max(levels, key=lambda level: len(set(level)), default=[""] * len(names))
    marked = [_SUBJECT.findall("/".join((*name.folders, name.stem))) for name in names]
    return [
        (marks[-1] if marks else "") or folder or stem or "/".join(name.folders) or name.file
        for marks, folder, stem, name in zip(marked, folders, stems, names, strict=True)
    ]


def _stem_ids(stems: list[str]) -> list[str]:
    """Cut each name after its first word that has a digit and is not common to all."""
    words = [list(_WORD.finditer(stem)) for stem in stems]
    common = set.intersection(*({w[0] for w in found} for found in words)) if words else set()

    def cut(stem: str, found: list[re.Match[str]], *, at_number: bool) -> str:
        own = [word for word in found if word[0] not in common]
        numbered = [word for word in own if at_number and _has_digit(word[0])]
        date = _DATE.match(stem)  # which people may share
        numbered = [word for word in numbered if not date or word.start() >= date.end()]
        return stem[: (numbered or own[-1:])[0].end()] if own else stem

    short = [cut(*pair, at_number=True) for pair in zip(stems, words, strict=True)]
    counts = Counter(short)
    if max(counts.values(), default=0) <= max(len(counts), 3):
        return short
    # A few ids with many files each are sites or groups, as in site1_001.
    return [cut(*pair, at_number=False) for pair in zip(stems, words, strict=True)]


def _folder_levels(names: Sequence[Name]) -> list[list[str]]:
    depth = max((len(name.folders) for name in names), default=0)
    return [["".join(name.folders[i : i + 1]) for name in names] for i in range(depth)]


def _are_people(level: list[str], names: Sequence[Name]) -> bool:
    """Say whether folders are one per person, and not one per group, site or condition."""
    pairs = [(folder, name.stem) for folder, name in zip(level, names, strict=True) if folder]
    counts, stems = Counter(folder for folder, _ in pairs), {stem for _, stem in pairs}
    if len(counts) < 2:
        return False
    numbered, many = all(map(_has_digit, counts)), len(counts) >= max(counts.values())
    if not any(map(_has_digit, stems)):
        return numbered or (many and len(stems) < len(pairs))
    repeated = all(folder.casefold() in stem.casefold() for folder, stem in pairs)
    return len(stems) == 1 or (numbered and (many or repeated))


def _has_digit(text: str) -> bool:
    return bool(re.search("[0-9]", text))


def _other_readings(names: Sequence[Name]) -> Iterator[list[str]]:
    yield [name.stem for name in names]
    yield [name.file for name in names]
    yield ["_".join((*name.folders[-1:], name.stem)) for name in names]
    yield from _folder_levels(names)
    words = [list(_WORD.finditer(name.stem)) for name in names]
    spans = [(i, i + n) for n in (3, 2, 1) for i in range(4)]
    for start, stop in (*spans, (-2, None), (-1, None)):
        yield [_text_of(found[start:stop]) for found in words]
    yield [re.sub(r"(?<=[0-9])[a-zA-Z](?![^\W_]).*", "", name.stem) for name in names]  # P01a


def _text_of(words: list[re.Match[str]]) -> str:
    return words[0].string[words[0].start() : words[-1].end()] if words else ""


def _best_reading(names: Sequence[Name], usual: list[str], table: Table) -> list[str]:
    """Return the usual reading, unless the table clearly speaks for another."""
    best, rows = usual, _rows(usual, table)
    for reading in _other_readings(names):
        if _n_named(best, rows) == len(names):
            break
        if all(map(_EXPERIMENT.fullmatch, reading)):
            continue
        reading = [subject or fallback for subject, fallback in zip(reading, usual, strict=True)]
        found = _rows(reading, table)
        if not all(_spells(name, row) for name, row in zip(names, found, strict=True) if row):
            continue
        if _is_better(found, rows, by_name=_n_named(reading, found) > _n_named(best, rows)):
            best, rows = reading, found
    return best


def _rows(reading: list[str], table: Table) -> list[str | None]:
    pairs = table.look_up(set(reading))[1]
    return [pairs.get(subject) for subject in reading]


def _n_named(reading: list[str], rows: list[str | None]) -> int:
    """Count the files whose id has the table's letters too: a bare 01 may be anything."""
    pairs = (
        (unprefixed(own), unprefixed(row or "")) for own, row in zip(reading, rows, strict=True)
    )
    return sum(own == row and bool(re.search(r"[^\W\d_]", row)) for own, row in pairs)


def _is_better(new: list[str | None], old: list[str | None], *, by_name: bool) -> bool:
    """Compare the rows that two readings give to each file."""
    before, after = len(set(old) - {None}), len(set(new) - {None})
    changes = set(zip(old, new, strict=True))
    if all(was in (None, now) for was, now in changes):
        return after > before
    if by_name and after >= before:
        return True
    if not all(old):
        return after > 2 * before
    # Run numbers recur from one person to the next. People's numbers within groups need not.
    return all(new) and len(changes) == after >= 2 * before > 2


def _spells(name: Name, row: str) -> bool:
    """Say whether a path has the letters of a table's id: pat_01 is not ctl_01."""
    path = "/".join((*name.folders, name.file)).casefold()
    return all(word in path for word in re.findall(r"[^\W\d_]+", unprefixed(row)))


def with_variants(names: Sequence[Name]) -> list[Name]:
    """Label what else tells one person's files apart: numbers as runs, and words as tasks."""
    words = [_other_words(name) for name in names]
    alike: dict[tuple[str, ...], list[set[str]]] = defaultdict(list)
    for name, found in zip(names, words, strict=True):
        alike[name.subject, name.task, name.session, name.run].append(set(found))
    telling = {w for sets in alike.values() for own in sets for w in own - own.intersection(*sets)}
    plain = _PLAIN if not all(word.isdigit() for word in telling) else ""
    labelled = []
    for name, found in zip(names, words, strict=True):
        own = [word for word in dict.fromkeys(found) if word in telling]
        task = "_".join(filter(None, (name.task, *(w for w in own if not w.isdigit())))) or plain
        run = "_".join(filter(None, (name.run, *(w for w in own if w.isdigit()))))
        labelled.append(replace(name, task=task, run=run))
    return labelled


def _other_words(name: Name) -> list[str]:
    end = r"(?![0-9])" if name.subject[-1:].isdigit() else r"(?![^\W_])"
    own = re.compile(rf"(?<![^\W_]){re.escape(name.subject)}{end}", re.IGNORECASE)
    parts = [own.sub("", part, count=1) for part in (*name.folders, name.stem)]
    return [
        word for word in _WORD.findall(" ".join(parts).casefold()) if word not in ("desc", "proc")
    ]


def same_label(first: str, second: str) -> bool:
    """Say whether two tasks, sessions or runs are the same, as ses-01 and 1 are."""
    bare = [
        re.sub(r"^(task|ses|run)-|(?<![0-9])0+(?=[0-9])", "", s.casefold()) for s in (first, second)
    ]
    return bare[0] == bare[1]
