"""What a study consists of, before any recording is read."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...data.notes import Note
from ...data.recipe import ALL, Recipe
from ...data.source import Source
from ...errors import InputError
from ...messages import Option, joined
from ...progress import Progress
from ...wording import listing, natural, quoted
from ..errors import NeedsChoice, Problem, StudyError
from ..formats.registry import FORMATS, UNSUPPORTED, suffix_of
from ..prepare.conditions import matching
from ..tables.participants import Table, read_table
from .companions import Neighbours, find_table
from .fence import FileAccess
from .naming import ParsedPath, parse, same_label, with_subjects, with_variants
from .scan import File, Inventory, scan

_GRAND = re.compile(r"^(grand[-_ ]?(av|mean)|sub-average)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One file of recordings. If it has ``own_ids``, ``subject`` stands in until it is read."""

    path: Path
    name: str
    subject: str
    own_ids: bool
    task: str
    session: str
    run: str
    folder: str
    namesakes: tuple[Path, ...]
    sidecars: tuple[Path, ...]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The recordings of a study and the files around them."""

    entries: list[Entry]
    others: list[File]
    table: Table | None
    access: FileAccess
    problems: list[Problem]
    notes: list[Note]

    def labels(self, field: str) -> list[str]:
        """Return the tasks, sessions or runs that the paths name."""
        return sorted({getattr(entry, field) for entry in self.entries} - {""}, key=natural)


def lay_out(source: Source, root: Path | None, progress: Progress) -> Layout:
    """Find the files of a study, and work out whose each recording is."""
    access = FileAccess(() if root is None else (root,))
    study = _absolute(source.study)
    inventory = scan(study, access, progress)
    if not inventory.recordings:
        raise _nothing_found(study, inventory)
    path = _absolute(source.participants) if source.participants else find_table(inventory.others)
    table = None if path is None else read_table(access.admit(path))
    entries, notes = _entries(inventory, table, source.recipe)
    unread = [f.name for f in inventory.others if suffix_of(f.path) in UNSUPPORTED]
    if unread and study.is_dir():
        text = f"These files were not read: {listing(unread, 10)}."
        notes.append(Note("info", text, code="unsupported_files"))
    return Layout(
        entries=entries,
        others=inventory.others,
        table=table,
        access=access,
        problems=inventory.problems,
        notes=inventory.notes + notes,
    )


def _absolute(path: str) -> Path:
    if not path.strip() or "\0" in path:
        raise InputError("The name of the study or table is empty or invalid. Give its path.")
    return Path(os.path.normpath(Path(path).expanduser().absolute()))


def _nothing_found(study: Path, inventory: Inventory) -> InputError:
    if inventory.problems:
        return StudyError(inventory.problems, can_skip=False)
    endings = Counter(suffix_of(file.path) or "no ending" for file in inventory.others)
    has = listing(f"{n} × {ending}" for ending, n in endings.most_common(8)) or "no files"
    return InputError(
        f"{study.name} holds no recordings (it has {has}). locagg reads {FORMATS}. "
        "Choose the folder that has the recordings, or export them to one of these formats.",
        *(joined(" ", note.message) for note in inventory.notes[:3]),
    )


def _entries(
    inventory: Inventory, table: Table | None, recipe: Recipe
) -> tuple[list[Entry], list[Note]]:
    files = sorted(inventory.recordings, key=lambda file: natural(str(file.name)))
    files, grand = _without_grand_averages(files)
    by_path = [file for file in files if not inventory.recordings[file].own_ids]
    names = dict(zip(by_path, with_subjects([parse(f.name) for f in by_path], table), strict=True))
    names, stages = _one_stage(names, recipe)
    names = dict(zip(names, with_variants(list(names.values())), strict=True))
    for file in files:
        if (who := inventory.recordings[file]).own_ids:
            name = parse(file.name)
            names[file] = replace(name, subject=who.subject or name.stem or name.file)
    neighbours = Neighbours(inventory.others)
    entries = [
        Entry(
            path=file.path,
            name=str(file.name),
            subject=name.subject,
            own_ids=inventory.recordings[file].own_ids,
            task=name.task,
            session=name.session,
            run=name.run,
            folder="/".join(f for f in name.folders if name.subject.casefold() not in f.casefold()),
            namesakes=neighbours.namesakes(file.path),
            sidecars=neighbours.sidecars(file.path),
        )
        for file, name in names.items()
    ]
    return entries, grand + stages


def _without_grand_averages(files: list[File]) -> tuple[list[File], list[Note]]:
    """Leave out averages over people, unless there is nothing else."""
    grand = {file: str(file.name) for file in files if _GRAND.search(file.name.name)}
    if len(grand) in (0, len(files)):
        return files, []
    text = f"Not read, being named as averages over people: {listing(grand.values(), 5)}."
    note = Note("info", text, code="grand_averages", fields={"files": list(grand.values())})
    return [file for file in files if file not in grand], [note]


def _one_stage(
    names: dict[File, ParsedPath], recipe: Recipe
) -> tuple[dict[File, ParsedPath], list[Note]]:
    """Of a person's raw, epoched and averaged copies, keep the last that suits the recipe."""
    order = ["", "epo", "ave"]
    if recipe.kind == "spectrum" or recipe.reject:
        order = ["ave", "", "epo"]
    stages: dict[tuple[str, ...], dict[File, int]] = defaultdict(dict)
    for file, name in names.items():
        found = re.search(r"[-_](ave|epo)\.fif|\.erp$", name.file.lower())
        stage = (found[1] or "ave") if found else ""
        stages[name.subject, name.task, name.session][file] = order.index(stage)
    dropped = {f for ranks in stages.values() for f in ranks if ranks[f] < max(ranks.values())}
    if not dropped:
        return names, []
    skipped = listing(sorted((str(file.name) for file in dropped), key=natural), 5)
    text = f"Not read, being other stages of the same data: {skipped}."
    kept = {file: name for file, name in names.items() if file not in dropped}
    return kept, [Note("info", text, code="other_stages")]


def select(layout: Layout, source: Source) -> tuple[list[Entry], list[Note]]:
    """Return the files of the chosen task, session and run."""
    tasks = layout.labels("task")
    entries = layout.entries
    conditions = [name for name in (source.recipe.condition, source.recipe.minus) if name]
    files = [matching(name, tasks) if name != ALL else set() for name in conditions]
    if source.task is None and len(tasks) > 1 and files and all(files):  # a file per condition
        entries = [entry for entry in entries if any(entry.task in own for own in files)]
    elif source.task is None and len(tasks) > 1:
        raise NeedsChoice(
            (
                f"The files belong to several tasks or versions: {quoted(tasks)}. Choose one",
                Option("task"),
                f', or "{ALL}" to average them. Files of different people need different ids.',
            ),
            "task",
            [*tasks, ALL],
        )
    for field in ("task", "session", "run"):
        if (wanted := getattr(source, field)) not in (None, ALL):
            entries = _with_label(entries, field, str(wanted))
    lost = {e.subject for e in layout.entries if not e.own_ids} - {e.subject for e in entries}
    text = "Left out for having no recording of the chosen task, session or run"
    return entries, [
        Note.about(sorted(lost, key=natural), "warning", text, code="not_in_selection")
    ] if lost else []


def _with_label(entries: Sequence[Entry], field: str, wanted: str) -> list[Entry]:
    labels = {entry: str(getattr(entry, field)) for entry in entries}
    # A table of many people may name its sessions and runs within.
    kept = [
        e for e, label in labels.items() if same_label(label, wanted) or (e.own_ids and not label)
    ]
    if kept:
        return kept
    options = sorted(set(labels.values()) - {""}, key=natural)
    has = f"it has {quoted(options)}" if options else "its files name none"
    text = f'The study has no {field} "{wanted}" ({has}). Choose another'
    message = (text, Option(field), ", or leave it empty.")
    raise NeedsChoice(message, field, options) if options else InputError(message)
