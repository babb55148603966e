"""Telling from their paths whose recordings files are, and which task, session and run.

A file's person is the first of these that its path has (``_usual_ids``):

1. An id that is marked as one, such as sub-01 or participant12, or is where TUH puts it.
2. Its folder, if the study has a folder for each person (``_are_people``).
3. Its name, up to the first number that not all files share (``_ids_from_stems``).

A participants table overrules that only where another way to cut all paths (``_other_ids``)
clearly fits it better (``_is_better``). Whatever else tells a person's files apart then becomes
their task or run (``variants.py``).
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from ..tables.ids import unprefixed
from ..tables.participants import Table
from ..tables.text import trim

# What MNE and BIDS append to a name, as in sub-01_ave.
_KIND = re.compile(r"([-_. ](ave|epo|raw|eeg|meg|sss|tsss|erps?|split-[0-9]+))+$", re.IGNORECASE)
_ENTITIES = {
    "task": r"task-([^\W_]+(?:\+[^\W_]+)*)",
    "session": r"ses-([^\W_]+(?:\+[^\W_]+)*)|(?:ses|sess|session|visit)[-_ ]?([0-9]+)",
    "run": r"(?:run|block)[-_ ]?([0-9]+)",
}
# sub-01, sub-ctl-01, subject 7a
_SUBJECT = re.compile(
    r"(?<![^\W_])(sub-(?:[^\W\d_]+-(?=[0-9]))?[^\W_]+"
    r"|(?:sub|subj|subject|participant)[-_ ]?[0-9]+[^\W_]*)",
    re.IGNORECASE,
)
# A label of BIDS is taken as it stands, be it run1, erp or a+b.
_BIDS = re.compile(r"sub-[0-9a-zA-Z+]+(_[a-z]+-[0-9a-zA-Z+]+)*(?=_[em]eg$)")
#: How the Temple University Hospital's archive names a person, session and segment.
TUH = re.compile(r"([a-z]{8}|[0-9]{8})_s([0-9]{3})(?:_t([0-9]{3}))?(?=\.|$)")
_WORD = re.compile(r"[^\W_]+")
_LETTERS = re.compile(r"[^\W\d_]+")
_DATE = re.compile(r"(19|20)[0-9]{2}([-_.]?)[01][0-9]\2[0-3][0-9](?![0-9])")
# The gap in P01run2
_GLUED = re.compile(r"(?<=[0-9])(?=(?:run|block|ses|sess|session|visit)[0-9])", re.IGNORECASE)
_BCI2000 = re.compile(r"(S[0-9]{3})R([0-9]{2})$")  # S001R02 is person S001, run 2
_EXPERIMENT = re.compile(r"(exp|experiment|study)[0-9]+", re.IGNORECASE)
#: For each file, the id in the table that it is matched to, or None.
_Rows = list[str | None]


@dataclass(frozen=True)
class ParsedPath:
    """A path, split into what it says. ``folders`` and ``stem`` are what is left of it."""

    folders: tuple[str, ...]
    stem: str
    file: str
    subject: str = ""
    task: str = ""
    session: str = ""
    run: str = ""


def parse(path: PurePosixPath) -> ParsedPath:
    """Take the task, session and run out of a path."""
    if bids := _BIDS.match(path.name.partition(".")[0]):
        return _parse_bids(path, bids[0])
    if tuh := TUH.match(path.name):
        folders = path.parent.parts
        return ParsedPath(folders, tuh[1], path.name, tuh[1], session=tuh[2], run=tuh[3] or "")
    stem = _GLUED.sub("_", _stem_of(path.name))
    stem = _BCI2000.sub(r"\1_run\2", stem)
    parts = [trim(part) for part in (*path.parent.parts, stem)]
    found = {}
    for entity, pattern in _ENTITIES.items():
        token = re.compile(rf"(?:^|[-_ ])(?:{pattern})(?![^\W_])", re.IGNORECASE)
        if marks := [mark for part in parts if (mark := token.search(part))]:
            found[entity] = next(filter(None, marks[-1].groups()))
            parts = [token.sub("", part).strip("-_ ") for part in parts]
    folders = tuple(part for part in parts[:-1] if part.lower() not in ("", "eeg", "meg"))
    return ParsedPath(folders, parts[-1], path.name, **found)


def _stem_of(file: str) -> str:
    return _KIND.sub("", PurePosixPath(file.removesuffix(".gz")).stem)


def _parse_bids(path: PurePosixPath, stem: str) -> ParsedPath:
    labels = dict(pair.split("-") for pair in stem.split("_"))
    labels.pop("split", None)
    task, session, run = (labels.pop(key, "") for key in ("task", "ses", "run"))
    within = parse(path.with_name("eeg"))  # what the folders say
    return ParsedPath(
        folders=within.folders,
        stem="_".join(f"{key}-{label}" for key, label in labels.items()),
        file=path.name,
        subject=f"sub-{labels['sub']}",
        task=task or within.task,
        session=session or within.session,
        run=run or within.run,
    )


def with_subjects(names: Sequence[ParsedPath], table: Table | None) -> list[ParsedPath]:
    """Fill in the subjects. Where the paths can be read in several ways, the table decides."""
    subjects = _usual_ids(names)
    if table is not None:
        subjects = _listed_ids(names, subjects, table)
    spelling = {subject.casefold(): subject for subject in sorted(subjects)}
    return [
        replace(name, subject=spelling[subject.casefold()])
        for name, subject in zip(names, subjects, strict=True)
    ]


def _usual_ids(names: Sequence[ParsedPath]) -> list[str]:
    from_stems = _ids_from_stems([name.stem for name in names])
    levels = [level for level in _folder_levels(names) if _are_people(level, names)]
    from_folders = max(levels, key=lambda level: len(set(level)), default=[""] * len(names))
    ids = []
    for name, folder, stem in zip(names, from_folders, from_stems, strict=True):
        marked = _SUBJECT.findall("/".join((*name.folders, name.stem)))
        if name.subject or marked:
            ids.append(name.subject or marked[-1])
        else:
            ids.append(folder or stem or "/".join(name.folders) or name.file)
    return ids


def _ids_from_stems(stems: list[str]) -> list[str]:
    """Cut each name after its first word that has a digit and is not common to all."""
    if not stems:
        return []
    common = set.intersection(*(set(_WORD.findall(stem)) for stem in stems))
    ids = [_cut(stem, common, at_number=True) for stem in stems]
    n_files = Counter(ids)
    # A few ids with many files each are sites or groups, as in site1_001.
    if max(n_files.values()) > max(len(n_files), 3):
        return [_cut(stem, common, at_number=False) for stem in stems]
    return ids


def _cut(stem: str, common: set[str], *, at_number: bool) -> str:
    """Return a name up to its first own number, or else up to its last own word."""
    own = [word for word in _WORD.finditer(stem) if word[0] not in common]
    date = _DATE.match(stem)  # which people may share
    after_date = date.end() if date else 0
    for word in own:
        if at_number and word.start() >= after_date and _has_digit(word[0]):
            return stem[: word.end()]
    return stem[: own[-1].end()] if own else stem


def _folder_levels(names: Sequence[ParsedPath]) -> list[list[str]]:
    """Return each file's folder at each depth, or "" where it lies less deep."""
    depth = max((len(name.folders) for name in names), default=0)
    return [["".join(name.folders[i : i + 1]) for name in names] for i in range(depth)]


def _are_people(level: list[str], names: Sequence[ParsedPath]) -> bool:
    """Say whether folders are one per person, and not one per group, site or condition."""
    pairs = [(folder, name.stem) for folder, name in zip(level, names, strict=True) if folder]
    n_files = Counter(folder for folder, _ in pairs)
    stems = {stem for _, stem in pairs}
    if len(n_files) < 2:
        return False
    numbered = all(map(_has_digit, n_files))
    many = len(n_files) >= max(n_files.values())  # people outnumber the files of any one
    if not any(map(_has_digit, stems)):
        # p1/rest and p2/task; or anna/rest and ben/rest, where the files' names recur.
        return numbered or (many and len(stems) < len(pairs))
    if len(stems) == 1:  # anna/data1 and ben/data1
        return True
    # p1/p1_a and p2/p2_a are people, but site1/001 to site2/040 are not.
    repeated = all(folder.casefold() in stem.casefold() for folder, stem in pairs)
    return numbered and (many or repeated)


def _has_digit(text: str) -> bool:
    return bool(re.search("[0-9]", text))


def _other_ids(names: Sequence[ParsedPath]) -> Iterator[list[str]]:
    """Yield the other ways to give each file an id, the likeliest first."""
    yield [name.stem for name in names]
    yield [name.file for name in names]
    yield [_stem_of(name.file) for name in names]  # with its session and run
    yield ["_".join(_stem_of(name.file).split("_")[:2]) for name in names]
    yield ["_".join((*name.folders[-1:], name.stem)) for name in names]
    yield from _folder_levels(names)
    words = [list(_WORD.finditer(name.stem)) for name in names]
    # Three, two or one of the words near the start of the name, and then those at its end.
    spans = [(i, i + n) for n in (3, 2, 1) for i in range(4)]
    for start, stop in (*spans, (-2, None), (-1, None)):
        yield [_text_of(found[start:stop]) for found in words]
    yield [re.sub(r"(?<=[0-9])[a-zA-Z](?![^\W_]).*", "", name.stem) for name in names]  # P01a


def _text_of(words: list[re.Match[str]]) -> str:
    return words[0].string[words[0].start() : words[-1].end()] if words else ""


def _listed_ids(names: Sequence[ParsedPath], usual: list[str], table: Table) -> list[str]:
    """Return the ids that fit participant_id, or if few do, those that fit any other column."""
    if certain := table.certain_ids():
        ids = _best_ids(names, usual, certain)
        if 2 * sum(map(bool, _rows(ids, certain))) > len(names):
            return ids
    return _best_ids(names, usual, table)


def _best_ids(names: Sequence[ParsedPath], usual: list[str], table: Table) -> list[str]:
    """Return the usual ids, unless the table clearly speaks for others."""
    best, best_rows = usual, _rows(usual, table)
    for candidate in _other_ids(names):
        if _n_named(best, best_rows) == len(names):  # nothing can fit better
            break
        if all(map(_EXPERIMENT.fullmatch, candidate)):  # exp1 and exp2 are not people 1 and 2
            continue
        ids = [own or fallback for own, fallback in zip(candidate, usual, strict=True)]
        rows = _rows(ids, table)
        if not all(_spells(name, row) for name, row in zip(names, rows, strict=True) if row):
            continue
        more_named = _n_named(ids, rows) > _n_named(best, best_rows)
        if _is_better(rows, best_rows, more_named=more_named):
            best, best_rows = ids, rows
    return best


def _rows(ids: list[str], table: Table) -> _Rows:
    _, row_of = table.look_up(set(ids))
    return [row_of.get(subject) for subject in ids]


def _n_named(ids: list[str], rows: _Rows) -> int:
    """Count the files whose id has the table's letters too: a bare 01 may be anything."""
    n_named = 0
    for subject, row in zip(ids, rows, strict=True):
        listed = unprefixed(row or "")
        if unprefixed(subject) == listed and _LETTERS.search(listed):
            n_named += 1
    return n_named


def _is_better(new: _Rows, old: _Rows, *, more_named: bool) -> bool:
    """Say whether the new rows should replace the old. The first rule that applies decides."""
    n_old = len(set(old) - {None})
    n_new = len(set(new) - {None})
    changes = set(zip(old, new, strict=True))
    # No file loses or changes its row: any further person found is a gain.
    if all(was in (None, now) for was, now in changes):
        return n_new > n_old
    # More ids are spelled as in the table, and no fewer people are found.
    if more_named and n_new >= n_old:
        return True
    # The old ids left files unmatched: the new must find more than twice the people.
    if not all(old):
        return n_new > 2 * n_old
    # Both match every file. The old ids were groups if the new ones split them into at least
    # twice as many people, each within one group. Run numbers would recur across them.
    within_groups = len(changes) == n_new
    return all(new) and within_groups and n_old > 1 and n_new >= 2 * n_old


def _spells(name: ParsedPath, row: str) -> bool:
    """Say whether a path has the letters of a table's id: pat_01 is not ctl_01."""
    path = "/".join((*name.folders, name.file)).casefold()
    return all(word in path for word in _LETTERS.findall(unprefixed(row)))
