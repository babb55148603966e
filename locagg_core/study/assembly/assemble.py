"""The decisions that look at everyone's matrices at once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...data.cohort import Grid
from ...data.notes import Note
from ...data.recipe import ALL, Recipe
from ...data.source import Source
from ...errors import InputError
from ...messages import Option, joined
from ...wording import listing, quoted
from ..electrodes.placement import Places, place, require_same_cap
from ..errors import OR_WITHIN, NeedsChoice, Problem, RecordingError
from ..files.companions import chosen_electrodes, find_electrodes
from ..files.layout import Entry, Layout
from ..formats.uci_trials import FILE_NAME
from ..prepare.cap import Cap
from ..prepare.conditions import matching
from ..prepare.matrix import Matrix
from ..prepare.reference import reference_notes
from ..prepare.rereference import require_enough
from ..tables.labels import unit_key
from .align import all_channels, misfit, shared_channels, shared_times, usual_times


def without_empty(matrices: Sequence[Matrix]) -> tuple[list[Matrix], list[Note]]:
    """Leave out recordings in which most channels have missing values."""
    sound = [matrix for matrix in matrices if matrix.finite.mean() >= 0.5]
    empty = [matrix.subject for matrix in matrices if matrix.finite.mean() < 0.5]
    text = "Recordings left out for having NaN, or no signal, on most channels"
    if empty and not sound:
        raise InputError(f"{text}: {listing(empty)}. Nothing is left; export them again.")
    return sound, [Note.about(empty, "warning", text, code="mostly_nan")] if empty else []


def without_dead_runs(matrices: Sequence[Matrix]) -> tuple[list[Matrix], list[Note]]:
    """Keep what is flat in one of a person's runs, but not in all, from shrinking their mean."""
    alive: dict[tuple[str, bool], set[str]] = defaultdict(set)
    for matrix in matrices:
        alive[matrix.subject, matrix.subtracted] |= set(matrix.names) - matrix.flat
    kept, dead = [], []
    for matrix in matrices:
        failed = matrix.flat & alive[matrix.subject, matrix.subtracted]
        if len(failed) > len(matrix.names) / 2:
            dead.append(matrix)
        elif failed:
            data = np.where(np.isin(matrix.names, list(failed))[:, None], np.nan, matrix.data)
            kept.append(replace(matrix, data=data))
        else:
            kept.append(matrix)
    if not dead:
        return kept, []
    files = [file for matrix in dead for file in matrix.files]
    text = f"Flat, and so left out of the mean: {listing(files)}, of"
    return kept, [
        Note.about((m.subject for m in dead), "warning", text, code="flat_runs", files=files)
    ]


def require_one_condition_each(matrices: Sequence[Matrix]) -> None:
    """Refuse to average a person's files as runs if each holds another condition."""
    held: dict[str, dict[str, str]] = defaultdict(dict)
    for matrix in matrices:
        if matrix.recipe.condition not in (None, ALL):
            held[matrix.subject][str(matrix.recipe.condition)] = matrix.files[0]
    for subject, files in held.items():
        if not all(matching(name, files) == set(files) for name in files):
            raise NeedsChoice(
                (
                    f"The files of {subject} ({listing(files.values(), 5)}) hold different "
                    f"conditions: {quoted(files)}. Choose one",
                    Option("condition"),
                    f', or "{ALL}" to average them',
                    *OR_WITHIN,
                    ".",
                ),
                "condition",
                [*files, ALL],
            )


def of_one_kind(matrices: Sequence[Matrix]) -> tuple[list[Matrix], list[Problem]]:
    """Keep the recordings that are of the commonest kind and unit."""
    spelling: dict[str, str] = {}
    for written, _ in Counter(matrix.unit for matrix in matrices).most_common():
        spelling.setdefault(unit_key(written), written)
    matrices = [replace(matrix, unit=spelling[unit_key(matrix.unit)]) for matrix in matrices]
    axis, unit = Counter((m.axis, m.unit) for m in matrices).most_common(1)[0][0]
    if any(matrix.axis != axis for matrix in matrices):
        odd = listing((m.files[0] for m in matrices if m.axis != axis), 5)
        raise NeedsChoice(
            (
                f"Some recordings look like resting EEG and others like ERPs "
                f"(unlike the rest: {odd}). "
                "Choose which to make of all of them",
                Option("kind"),
                ".",
            ),
            "kind",
            ["erp", "spectrum"],
        )
    problems = []
    for matrix in matrices:
        if matrix.unit != unit:
            cause = (
                f"is in {matrix.unit}, and the others are in {unit}. Convert it, or leave it out."
            )
            error = RecordingError(cause, code="other_unit", unit=matrix.unit, usual=unit)
            problems.append(matrix.problem(error))
    return [matrix for matrix in matrices if matrix.unit == unit], problems


def fitting(
    matrices: Sequence[Matrix], names: Sequence[str], times: Floats, *, strict: bool
) -> tuple[list[Matrix], list[Problem]]:
    """Keep the recordings that can be brought onto these channels and times."""
    kept, problems = [], []
    for matrix in matrices:
        if problem := misfit(matrix, names, times, strict=strict):
            problems.append(problem)
        else:
            kept.append(matrix)
    return kept, problems


def placed(matrices: Sequence[Matrix], layout: Layout, source: Source) -> tuple[Places, list[Note]]:
    """Return the position of every channel that has one."""
    if source.electrodes:
        electrodes = chosen_electrodes(source.electrodes, layout.access)
    elif matrices[0].recipe.sensor == "eeg":
        electrodes = find_electrodes(layout.others, len({matrix.subject for matrix in matrices}))
    else:
        electrodes = []
    distinct = {(m.names, m.positions.tobytes()): m for m in matrices}.values()
    recorded = (dict(zip(m.names, m.positions, strict=True)) for m in distinct)
    chosen = bool(source.electrodes)
    return place(all_channels(matrices), electrodes, recorded, layout.access, chosen=chosen)


def shared_cap(
    matrices: Sequence[Matrix], layout: Layout, source: Source
) -> tuple[Cap, list[Note]]:
    """Return the electrodes that the cohort will have, from the lists of everyone's channels."""
    places, notes = placed(matrices, layout, source)
    alike, _ = usual_fit(matrices, places)
    grid, dropped = shared_grid(alike or matrices, places, source)
    cap = Cap.of(list(grid.ch_names), grid.positions)
    require_enough(cap, source.recipe)
    return cap, notes + dropped


def require_cap_of(grid: Grid, matrices: Sequence[Matrix], layout: Layout, source: Source) -> None:
    """Refuse recordings whose own positions, if they have any, are not those of ``grid``."""
    try:
        places, _ = placed(matrices, layout, source)
    except InputError:
        if source.electrodes:
            raise
        return  # the grid's positions are all that is needed
    require_same_cap(places, dict(zip(grid.ch_names, grid.positions, strict=True)))


def usual_fit(matrices: Sequence[Matrix], places: Places) -> tuple[list[Matrix], list[Problem]]:
    """Keep the recordings that are like enough to most to be aligned with them."""
    names, _ = shared_channels(matrices, list(places), by_all=False)
    return fitting(matrices, names, usual_times(matrices), strict=False)


def with_both_conditions(
    matrices: Sequence[Matrix], recipe: Recipe
) -> tuple[list[Matrix], list[Problem]]:
    """Keep the people who have both sides of the difference, if the recipe asks for one."""
    if not recipe.minus:
        return list(matrices), []
    sides = {(matrix.subject, matrix.subtracted) for matrix in matrices}
    halves = {m.subject: m for m in matrices if (m.subject, not m.subtracted) not in sides}
    problems = []
    for subject, matrix in halves.items():
        option = "condition" if matrix.subtracted else "minus"
        lacking = getattr(recipe, option)
        cause = (f'has no usable trial of "{lacking}". Choose another condition', Option(option))
        error = RecordingError(
            cause, code="half_a_difference", or_leave_out=subject, wanted=lacking
        )
        problems.append(matrix.problem(error))
    return [matrix for matrix in matrices if matrix.subject not in halves], problems


def shared_grid(
    matrices: Sequence[Matrix], places: Places, source: Source
) -> tuple[Grid, list[Note]]:
    """Return the channels and times that all of ``matrices`` will be given."""
    # Spherical splines describe potentials, not magnetic fields.
    by_all = source.missing_channels == "drop" or matrices[0].recipe.sensor != "eeg"
    names, dropped = shared_channels(matrices, list(places), by_all=by_all)
    times, shortened = shared_times(matrices)
    return Grid(names, np.array([places[name] for name in names]), times), dropped + shortened


def shared_recipe(matrices: Sequence[Matrix], asked: Recipe) -> Recipe:
    """Return ``asked`` with the choices that all files made alike."""
    choices = {
        name: {getattr(matrix.recipe, name) for matrix in matrices}
        for name in ("kind", "condition", "window", "baseline", "sensor")
    }
    return replace(asked, **{name: made.pop() for name, made in choices.items() if len(made) == 1})


def columns(people: dict[str, list[Matrix]], entries: Sequence[Entry]) -> dict[str, dict[str, str]]:
    """Return what the files say of each person, and their folder if people are sorted into some."""
    folder_of = {entry.name: entry.folder for entry in entries}
    folders = {subject: folder_of[own[0].files[0]] for subject, own in people.items()}
    grouped = 1 < len(set(folders.values())) < len(people)
    return {
        subject: {**own[0].columns, **({"folder": folders[subject]} if grouped else {})}
        for subject, own in people.items()
    }


def require_one_table_each(matrices: Sequence[Matrix], entries: Sequence[Entry]) -> None:
    """Refuse to average files that hold the same people under names such as pre and post."""
    holding = {entry.name: entry for entry in entries if entry.own_ids}
    files: dict[str, dict[str, Entry]] = defaultdict(dict)
    for matrix in matrices:
        if (entry := holding.get(matrix.files[0])) and not matrix.n_trials:
            files[matrix.subject][re.sub("[0-9]", "", entry.name)] = entry
    for subject, own in files.items():
        if len(own) > 1:
            raise NeedsChoice(
                f"{subject} is in several files: {listing(e.name for e in own.values())}. "
                "Open one of them as the study.",
                "study",
                [str(entry.path) for entry in own.values()],
            )


def merged_notes(people: dict[str, list[Matrix]]) -> Iterator[Note]:
    """Yield what was said of each recording once, naming the people unless it is everyone."""
    said: dict[Note, dict[str, None]] = defaultdict(dict)
    for subject, matrices in people.items():
        for matrix in matrices:
            for note in matrix.notes:
                said[note][subject] = None
    for note, who in said.items():
        if len(who) == len(people):
            yield note
        else:
            message = joined(note.message, " This concerns")
            yield replace(note, message=message, subjects=tuple(who), mention="list")
    yield from _averaged(people)
    yield from _other_conditions(people)
    yield from reference_notes(people)


def _averaged(people: dict[str, list[Matrix]]) -> Iterator[Note]:
    several = {}
    for subject, matrices in people.items():
        files = [file for matrix in matrices if not matrix.subtracted for file in matrix.files]
        if len(files) > 1 and not all(FILE_NAME.search(file) for file in files):
            several[subject] = list(dict.fromkeys(files))
    if several:
        example = listing(next(iter(several.values())), 3)
        text = (
            f"Several recordings of one person, as in {example}, were averaged. If they are "
            "sessions or runs, one can be chosen instead. This concerns"
        )
        labelled = all(re.search("(?i)run|ses|visit|block", own[-1]) for own in several.values())
        yield Note.about(
            several, "info" if labelled else "warning", text, code="recordings_averaged"
        )


def _other_conditions(people: dict[str, list[Matrix]]) -> Iterator[Note]:
    named = {subject: own[0].recipe.condition for subject, own in people.items()}
    counts = Counter(filter(None, named.values()))
    if len(counts) > 1:
        usual = counts.most_common(1)[0][0]
        text = (
            f"The files name their condition differently ({quoted(counts, 5)}). Check that it is "
            f'the same one. It is not "{usual}" for'
        )
        yield Note.about(
            (s for s, name in named.items() if name not in (None, usual)),
            "warning",
            text,
            code="conditions_differ",
            usual=usual,
        )
