"""People who are numbered anew in each group's folder, as patients/s01 and controls/s01 are."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...data.notes import Level, Note
from ...wording import listing, quoted
from ..tables.participants import Table
from ..tables.text import slug
from .naming import TUH, ParsedPath

_GROUP_WORD = re.compile(
    r"(patient|control|ctrl|ctl|case|normal|abnormal|group|cohort|site|cent(er|re)|(non)?responder"
    r"|male|female|adult|hc|nc|cn|td|ad|pd|sz|scz|mdd|mci|ftd|asd|adhd|ocd|ptsd)s?"
    r"|pat|healthy|norm|ill|sick|young(er)?|old(er)?|elderly|children|men|women|patienten"
    r"|kontrollen?|gesunde?|(alzheimer|parkinson|schizo|depress|epilep|dement|autis|alcoholic).*"
)
#: Headings of what a person cannot have two of, once made a ``slug``.
GROUP_COLUMN = re.compile(r"(group|grp|diagnosis|dx|cohort|site|cent(er|re)|folder)(id|name)?")


def names_a_group(text: str) -> bool:
    """Say whether a folder or part of an id names a kind of people, as "healthy_controls" does."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return any(map(_GROUP_WORD.fullmatch, re.findall(r"[^\W\d_]+", spaced)))


def told_apart(
    names: Sequence[ParsedPath], table: Table | None, task: str | None
) -> tuple[list[ParsedPath], Table | None, list[Note]]:
    """Put the group's folder before each id, in the table too, if groups share ids.

    Folders that are not known to be groups stay tasks, about which the user is asked.
    """
    for depth in range(max((len(name.folders) for name in names), default=0)):
        folders = ["".join(name.folders[depth : depth + 1]) for name in names]
        folders_of = defaultdict(set)
        for name, folder in zip(names, folders, strict=True):
            folders_of[name.subject].add(folder)
        shared = [subject for subject, own in folders_of.items() if len(own - {""}) > 1]
        labels = sorted({folder for subject in shared for folder in folders_of[subject]} - {""})
        if not shared or (task or "").casefold() in map(str.casefold, labels):
            continue
        are_groups = any(map(names_a_group, labels))
        if are_groups and all(TUH.match(name.file) for name in names):
            return _by_session(names, shared), table, []
        if table is not None:
            column, rows = table.look_up(folders_of)
            if by_group := _ids_by_group(table, column, set(folders), are_groups=are_groups):
                table = by_group
            elif not are_groups or any(subject in rows for subject in shared):
                continue  # the table has one person of that id
        elif not are_groups:
            continue
        renamed = [
            replace(name, subject=f"{folder}_{name.subject}") if folder else name
            for name, folder in zip(names, folders, strict=True)
        ]
        return renamed, table, [_note(shared, labels, min(folders_of[shared[0]] - {""}))]
    return list(names), table, []


def _by_session(names: Sequence[ParsedPath], shared: list[str]) -> list[ParsedPath]:
    """Keep apart the sessions of someone who changed groups. TUH never gives an id twice."""
    return [
        replace(name, subject=f"{name.subject}_s{name.session}") if name.subject in shared else name
        for name in names
    ]


def _ids_by_group(
    table: Table, column: str, folders: set[str], *, are_groups: bool
) -> Table | None:
    """Return the table with each row's folder before its id, if a column tells its repeated ids."""
    ids = table.cells[column]
    if not ids[ids != ""].duplicated().any():
        return None
    folder_of = {_singular(folder): folder for folder in folders if folder}
    for heading, cells in table.cells.items():
        own = cells.map(_singular).map(folder_of)
        if (are_groups or GROUP_COLUMN.fullmatch(slug(heading))) and own.nunique() > 1:
            qualified = (own + "_" + ids).fillna(ids)
            if qualified.nunique() > ids.nunique():
                return replace(table, cells=table.cells.assign(**{column: qualified}))
    return None


def _singular(word: str) -> str:
    return slug(word).removesuffix("s")


def _note(shared: list[str], folders: list[str], example: str) -> Note:
    text = (
        f"The folders {quoted(folders, 5)} were taken for groups of different people, although "
        f"ids such as {listing(shared[:2])} recur. So each id begins with its folder, as in "
        f"{example}_{shared[0]}. If they are the same people, list each once in the participants "
        "table."
    )
    # "control" may as well be a condition that everyone went through.
    certain = any(folder.casefold() != "control" for folder in folders if names_a_group(folder))
    level: Level = "info" if certain else "warning"
    return Note(level, text, code="ids_by_folder", fields={"folders": folders})
