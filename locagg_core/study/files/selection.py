"""Choosing the files of one task, session and run."""

from collections.abc import Sequence
from dataclasses import replace

from ...data.notes import Note
from ...data.recipe import ALL
from ...data.source import Source
from ...errors import InputError
from ...messages import Option
from ...wording import natural, quoted
from ..errors import OR_WITHIN, NeedsChoice
from ..prepare.conditions import matching
from ..tables.labels import chosen_labels
from .layout import Entry, Layout, labels_of

_PARTS = ("task", "session", "run")


def select(layout: Layout, source: Source) -> tuple[list[Entry], list[Note]]:
    """Return the files of the chosen task, session and run."""
    entries = layout.entries
    if source.session not in (None, ALL) and not labels_of(entries, "session"):
        entries = _with_named_session(entries, str(source.session))
    if source.task is None:
        entries = _of_one_task(entries, source)
    for field in _PARTS:
        if (wanted := getattr(source, field)) not in (None, ALL):
            entries = _with_label(entries, field, str(wanted))
    everyone = {entry.subject for entry in layout.entries if not entry.own_ids}
    lost = sorted(everyone - {entry.subject for entry in entries}, key=natural)
    text = "Left out for having no recording of the chosen task, session or run"
    return entries, [Note.about(lost, "warning", text, code="not_in_selection")] if lost else []


def chosen_parts(entries: Sequence[Entry], source: Source) -> dict[str, str]:
    """Return the task, session and run that are read: those asked for, or the only ones."""
    chosen = {}
    for field in _PARTS:
        wanted, labels = getattr(source, field), labels_of(entries, field)
        if wanted not in (None, ALL):
            chosen[field] = str(wanted)
        elif len(labels) == 1 and all(getattr(entry, field) for entry in entries):
            chosen[field] = labels[0]
    return chosen


def _with_named_session(entries: list[Entry], wanted: str) -> list[Entry]:
    """Return the files of a session that passed for a task or a run, as in p01_pre or p01_2."""
    for field in ("task", "run"):
        kept = []
        for entry in entries:
            words = getattr(entry, field).split("_")
            if found := chosen_labels(wanted, [*words, "_".join(words)]):
                label = max(found, key=len)
                others = {field: "_".join(word for word in words if word not in label.split("_"))}
                kept.append(replace(entry, session=label, **others))  # type: ignore[arg-type]
        if kept:
            return kept
    return entries


def _of_one_task(entries: list[Entry], source: Source) -> list[Entry]:
    """Ask for a task if there are several, unless they are the conditions that were asked for."""
    tasks = labels_of(entries, "task")
    if len(tasks) < 2:
        return entries
    conditions = [name for name in (source.recipe.condition, source.recipe.minus) if name]
    files = [matching(name, tasks) if name != ALL else set() for name in conditions]
    if files and all(files):  # a file per condition
        return [entry for entry in entries if any(entry.task in own for own in files)]
    example = next(entry for entry in entries if entry.task)
    raise NeedsChoice(
        (
            f"The files belong to several tasks or versions: {quoted(tasks)}. Choose one",
            Option("task"),
            f', or "{ALL}" to average them',
            *OR_WITHIN,
            ". If they are of different people, list those in the "
            f"participants table under ids that the paths spell, such as {_full_id(example)}.",
        ),
        "task",
        [*tasks, ALL],
    )


def _full_id(entry: Entry) -> str:
    folder = entry.folder.rpartition("/")[2]
    if folder.casefold() == entry.task:
        return f"{folder}_{entry.subject}"
    return entry.path.name.split(".")[0]


def _with_label(entries: Sequence[Entry], field: str, wanted: str) -> list[Entry]:
    options = labels_of(entries, field)
    chosen = chosen_labels(wanted, options)
    # A table of many people may name its sessions and runs within.
    unlabelled = [entry for entry in entries if entry.own_ids and not getattr(entry, field)]
    parts = [wanted] if any("+" in label for label in chosen) else wanted.split("+")
    unknown = [part for part in parts if not chosen_labels(part, options)]
    if unlabelled or not unknown:
        within = set(unlabelled)
        return [entry for entry in entries if getattr(entry, field) in chosen or entry in within]
    has = f"it has {quoted(options)}" if options else "its files name none"
    text = f'The study has no {field} "{unknown[0]}" ({has}). Choose another'
    message = (text, Option(field), ", or leave it empty.")
    raise NeedsChoice(message, field, options) if options else InputError(message)
