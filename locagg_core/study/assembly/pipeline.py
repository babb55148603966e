"""From one selection of a study's files to a cohort: collect, settle problems, align, stack."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from ...data.cohort import SIMULATED, Cohort, Grid
from ...data.notes import Note
from ...data.source import Source
from ...errors import InputError
from ...messages import Option, joined
from ...progress import Progress
from ...wording import listing, natural, quoted
from ..errors import NeedsChoice, Problem, StudyError, once_per_file, whose_file
from ..files.layout import Entry, Layout
from ..files.selection import chosen_parts, select
from ..prepare.cap import Cap, needs_cap
from ..prepare.conditions import distinct, lacks_condition
from ..prepare.matrix import Matrix
from . import assemble
from .align import stack
from .collect import Collected, Request, collect
from .coupling import stack_coupling
from .hints import hints
from .quality import quality_notes
from .recordings import recording_tables
from .roster import Roster

_SIMULATED_NOTE = Note("info", f"{SIMULATED}: these data are not of real people.", code="simulated")


def read_selection(
    layout: Layout, source: Source, onto: Grid | None, n_jobs: int | None, progress: Progress
) -> Cohort:
    """Read the task, session, run and condition that ``source`` selects."""
    entries, notes = select(layout, source)
    named = [entry.subject for entry in layout.entries if not entry.own_ids]
    roster = Roster(named, layout, source)
    if len(named) == len(layout.entries):
        roster.require_someone()
    wanted = [entry for entry in entries if entry.own_ids or roster.wants(entry.subject)]
    cap = None
    if needs_cap(source.recipe) and onto:
        cap = Cap.of(list(onto.ch_names), onto.positions)
    elif needs_cap(source.recipe):
        cap, placing = study_cap(wanted, layout, source, n_jobs, progress)
        notes += placing
    collected = collect(wanted, Request(source, cap), layout.access, n_jobs, progress)
    within = [m.subject for m in collected.matrices] + [p.subject for p in collected.absent]
    roster = Roster(named + within, layout, source)
    roster.require_someone()
    assemble.require_one_table_each(collected.matrices, entries)
    matrices, problems = _wanted(collected, roster, source, set(named + within))
    problems = layout.problems + problems
    notes = layout.notes + notes
    if collected.empty:
        text = f"These files hold no EEG: {listing(collected.empty)}."
        notes.append(Note("warning", text, code="no_eeg", fields={"files": collected.empty}))
    if not matrices:
        raise _nothing_read(collected, problems, source)
    if source.within:
        lacking = [problem for problem in problems if problem.code == "no_condition"]
        problems = [problem for problem in problems if problem not in lacking]
        notes.append(Note.about((p.subject for p in lacking), "info", "", "not_in_selection"))
    matrices, grid, aligning = _aligned(matrices, problems, layout, source, onto, cap)
    if onto is None:
        aligning += hints(matrices)
    return _cohort(_by_person(matrices), grid, roster, entries, source, notes + aligning)


def study_cap(
    entries: list[Entry], layout: Layout, source: Source, n_jobs: int | None, progress: Progress
) -> tuple[Cap, list[Note]]:
    """Look through the files for their channels, and return those that the cohort will have."""
    listed = collect(entries, Request(source, channels_only=True), layout.access, n_jobs, progress)
    if not listed.matrices:
        raise _nothing_read(listed, listed.problems + listed.absent, source)
    return assemble.shared_cap(listed.matrices, layout, source)


def _wanted(
    collected: Collected, roster: Roster, source: Source, known: set[str]
) -> tuple[list[Matrix], list[Problem]]:
    """Return what concerns the people who are wanted, under the ids that the cohort uses."""
    matrices = [matrix for matrix in collected.matrices if roster.wants(matrix.subject)]
    present = {matrix.subject for matrix in matrices}
    # Having no trial in one file matters only to those who have none in any. Their first is shown.
    absent: dict[str, Problem] = {}
    for problem in reversed(collected.absent):
        if problem.subject not in present:
            absent[problem.subject] = problem
    problems = []
    for problem in (*collected.problems, *reversed(absent.values())):
        # An unreadable file of many people goes by its own name, which no table lists.
        is_person = problem.subject in known or problem.subject in source.exclude
        if roster.wants(problem.subject) or not is_person:
            problems.append(replace(problem, subject=roster.id_of(problem.subject)))
    return [replace(m, subject=roster.id_of(m.subject)) for m in matrices], problems


def _nothing_read(collected: Collected, problems: list[Problem], source: Source) -> InputError:
    if not collected.problems and (choice := _other_condition(collected.absent)):
        return choice
    if problems:
        return StudyError(once_per_file(problems, ()), can_skip=False)
    if collected.empty:
        return InputError(
            f"No EEG was found in {listing(collected.empty, 5)}. A MATLAB file must hold a "
            "FieldTrip, EEGLAB or ERPLAB structure, or X, subjects, ch_names and times. "
            "If they hold a bare matrix of EEG, give its rate",
            Option("rate"),
            " and channel names",
            Option("channel_names"),
            ".",
        )
    return InputError(
        f"Nobody in {Path(source.study).name} has a recording of the chosen task, session and "
        "run. Choose others, or leave them empty."
    )


def _other_condition(absent: list[Problem]) -> NeedsChoice | None:
    """Return the choice to make if all that is wrong is a condition that nobody has."""
    if any(problem.code != "no_condition" for problem in absent):
        return None
    options = distinct(name for problem in absent for name in problem.fields["conditions"])
    if not options:
        return None
    first = absent[0]
    text = (
        f"{whose_file(first.subject, first.file)} {lacks_condition(**first.fields)} "
        f"Nobody else has it either. Choose one of {quoted(options)}"
    )
    return NeedsChoice((text, Option("condition"), "."), "condition", options)


def _aligned(
    matrices: list[Matrix],
    problems: list[Problem],
    layout: Layout,
    source: Source,
    onto: Grid | None,
    cap: Cap | None,
) -> tuple[list[Matrix], Grid, list[Note]]:
    """Return the usable matrices and their grid, once every problem is settled."""
    matrices, empty = assemble.without_empty(matrices)
    matrices, dead = assemble.without_dead_runs(matrices)
    matrices, unlike = assemble.of_one_kind(matrices)
    assemble.require_one_condition_each(matrices)
    if onto is None:
        if cap:
            places, remarks = dict(zip(cap.names, cap.positions, strict=True)), list[Note]()
        else:
            places, remarks = assemble.placed(matrices, layout, source)
        matrices, misfits = assemble.usual_fit(matrices, places)
    else:
        assemble.require_cap_of(onto, matrices, layout, source)
        remarks = []
        matrices, misfits = assemble.fitting(matrices, onto.ch_names, onto.times, strict=True)
    matrices, halves = assemble.with_both_conditions(matrices, source.recipe)
    problems = sorted(problems + unlike + misfits + halves, key=lambda p: natural(p.file))
    problems = once_per_file(problems, {file for matrix in matrices for file in matrix.files})
    if problems and not (source.skip_unreadable and matrices):
        raise StudyError(problems, can_skip=bool(matrices))
    notes = [_skipped(p) for p in problems]
    notes += empty + dead + remarks
    if onto is None:
        onto, remarks = assemble.shared_grid(matrices, places, source)
        notes += remarks
    return matrices, onto, notes


def _by_person(matrices: list[Matrix]) -> dict[str, list[Matrix]]:
    people = defaultdict(list)
    for matrix in matrices:
        people[matrix.subject].append(matrix)
    # One file keeps its own order. Otherwise the order of the files must not matter.
    if len({matrix.files[0] for matrix in matrices}) > 1:
        return {subject: people[subject] for subject in sorted(people, key=natural)}
    return people


def _skipped(problem: Problem) -> Note:
    message = joined("Skipped: ", problem.message)
    fields = {"file": problem.file, "problem": problem.code}
    subjects = (problem.subject,)
    return Note("warning", message, subjects, code="skipped", fields=fields, mention="inline")


def _cohort(
    people: dict[str, list[Matrix]],
    grid: Grid,
    roster: Roster,
    entries: list[Entry],
    source: Source,
    notes: list[Note],
) -> Cohort:
    matrices = [matrix for own in people.values() for matrix in own]
    X, n_trials, changes = stack(people, grid)
    coupling, too_short = stack_coupling(people, grid)
    columns = assemble.columns(people, entries)
    participants, remarks = roster.participants(columns, chosen_parts(entries, source))
    simulated = any(matrix.simulated for matrix in matrices)
    label = [_SIMULATED_NOTE] if simulated else []
    cohort = Cohort(
        X=X,
        subjects=list(people),
        ch_names=list(grid.ch_names),
        times=grid.times,
        positions=grid.positions,
        participants=participants,
        axis=matrices[0].axis,
        unit=matrices[0].unit,
        recipe=assemble.shared_recipe(matrices, source.recipe),
        simulated=simulated,
        n_trials=n_trials if n_trials.all() and n_trials.max() > 1 else None,
        coupling=coupling,
    )
    recordings, channel_status = recording_tables(people, cohort)
    cohort = replace(cohort, recordings=recordings, channel_status=channel_status)
    notes = [*label, *remarks, *assemble.merged_notes(people), *notes, *changes, *too_short]
    return replace(cohort, notes=(*notes, *quality_notes(cohort, n_trials)))
