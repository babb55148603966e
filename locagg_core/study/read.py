"""From files to a cohort."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from ..data.cohort import SIMULATED, Cohort, Grid
from ..data.notes import Note
from ..data.recipe import Recipe
from ..data.source import Source, as_ids, as_names
from ..errors import InputError
from ..messages import Option, joined
from ..progress import Progress, silent
from ..wording import listing, natural, quoted
from .assembly import assemble
from .assembly.align import stack
from .assembly.change import change_between, sessions_to_subtract
from .assembly.collect import Collected, Request, collect
from .assembly.coupling import stack_coupling
from .assembly.hints import hints
from .assembly.identity import with_person_ids
from .assembly.quality import quality_notes
from .assembly.recordings import recording_tables
from .assembly.roster import Roster
from .assembly.within import has_open_level, level_sources, read_levels
from .errors import NeedsChoice, Problem, StudyError, once_per_file, whose_file
from .files.companions import located
from .files.layout import Entry, Layout, lay_out
from .files.selection import chosen_parts, select
from .prepare.cap import Cap, needs_cap
from .prepare.conditions import distinct, lacks_condition
from .prepare.matrix import Matrix
from .survey import survey_of

_SIMULATED_NOTE = Note("info", f"{SIMULATED}: these data are not of real people.", code="simulated")


def read_cohort(
    study: str | os.PathLike[str],
    participants: str | os.PathLike[str] | None = None,
    electrodes: str | os.PathLike[str] | None = None,
    *,
    recipe: Recipe | None = None,
    task: str | None = None,
    session: str | None = None,
    minus_session: str | None = None,
    run: str | None = None,
    within: Iterable[str] = (),
    missing_channels: Literal["interpolate", "drop"] = "interpolate",
    exclude: Iterable[str] = (),
    skip_unreadable: bool = False,
    keep_unlisted: bool = False,
    rate: float | None = None,
    channel_names: Iterable[str] | str | os.PathLike[str] | None = None,
    unit: str | None = None,
    marker_channel: str | None = None,
    onset_unit: Literal["s", "ms", "samples"] | None = None,
    sample_bits: int | None = None,
    n_jobs: int | None = None,
    progress: Progress = silent,
) -> Cohort:
    """Read a study into one matrix per person.

    Parameters
    ----------
    study : path
        A folder, an archive or a single file.
    participants : path | None
        The participants table, if it does not lie beside the recordings.
    electrodes : path | str | None
        An electrode file, or the name of one of MNE's caps. By default an electrode file in the
        study, else the positions in the recordings, else those of the standard names.
    recipe : Recipe | None
        How each recording becomes a matrix. By default it follows from the files.
    task, session, run : str | None
        The part of the study to read; "off+hc" reads both. A person's sessions and runs are
        otherwise averaged.
    minus_session : str | None
        A session to subtract from ``session``, so that the change is the predictor.
    within : iterable of str
        Two or more conditions, tasks, sessions or runs to compare within people. The cohort then
        has a row for each person and level, and the outcome is ``Settings(target="within")``.
    missing_channels : "interpolate" | "drop"
        Whether a channel that some people lack is estimated for them or dropped for all.
    exclude : iterable of str
        People to leave out.
    skip_unreadable : bool
        Whether to go on without the files that cannot be used.
    keep_unlisted : bool
        Whether to keep people who have no row in the participants table.
    rate : float | None
        The sampling rate in Hz of files that do not state it.
    channel_names : iterable of str | str | path | None
        Names for channels that have none or are merely numbered, in their order: a list, "A,B,C",
        or a file of them.
    unit : "uV" | "mV" | "V" | "nV" | None
        The unit of files that do not state it.
    marker_channel : str | None
        The channel or column that holds the markers, if it has no everyday name such as "Trigger".
    onset_unit : "s" | "ms" | "samples" | None
        The unit of the onsets in a file of markers that does not state it.
    sample_bits : 16 | 32 | None
        The width of the samples in Neuroscan files that do not show it.
    n_jobs : int | None
        Processes that read recordings. By default one for a small study and all for a large one.
    progress : callable
        Told of each person read.

    Returns
    -------
    Cohort
        Its ``notes`` say what was assumed, what was left out and what looks wrong.

    Raises
    ------
    InputError
        If the study cannot be read, or can be read in more than one way.
    """
    source = Source(
        study=os.fspath(study),
        participants=None if participants is None else os.fspath(participants),
        electrodes=None if electrodes is None else os.fspath(electrodes),
        recipe=recipe or Recipe(),
        task=task,
        session=session,
        minus_session=minus_session,
        run=run,
        within=as_ids(within),
        missing_channels=missing_channels,
        exclude=as_ids(exclude),
        skip_unreadable=skip_unreadable,
        keep_unlisted=keep_unlisted,
        rate=rate,
        channel_names=as_names(channel_names),
        unit=unit,
        marker_channel=marker_channel,
        onset_unit=onset_unit,
        sample_bits=sample_bits,
    )
    return read_source(source, n_jobs=n_jobs, progress=progress)


def read_source(
    source: Source,
    *,
    root: Path | None = None,
    onto: Grid | None = None,
    n_jobs: int | None = None,
    progress: Progress = silent,
) -> Cohort:
    """Read the study that ``source`` describes.

    Nothing outside ``root`` is read, whatever a link or header says. With ``onto``, each person is
    brought onto that grid alone, so that nobody's data depend on who else is in the study.
    """
    layout = lay_out(source, root, progress)
    source = replace(source, electrodes=located(source.electrodes, layout.others))
    if source.within:
        return _read_within(layout, source, onto, n_jobs, progress)
    sessions = sessions_to_subtract(source)
    cohort = _read(layout, source, onto, n_jobs, progress)
    if sessions:
        try:
            before = _read(layout, replace(source, session=sessions[1]), onto, n_jobs, progress)
        except NeedsChoice as choice:
            raise choice.instead_of("session", "minus_session") from None
        cohort = change_between(cohort, before, sessions)
    return cohort if onto else with_person_ids(cohort)


def _read_within(
    layout: Layout, source: Source, onto: Grid | None, n_jobs: int | None, progress: Progress
) -> Cohort:
    def read(level: Source) -> Cohort:
        cohort = _read(layout, level, onto, n_jobs, progress)
        return cohort if onto else with_person_ids(cohort)

    # A model predicts each recording by itself, so new people need not have every level.
    found, is_new = survey_of(layout, source), onto is not None
    if is_new and not has_open_level(source, found):
        return read(replace(source, within=()))
    sources = level_sources(source, found, all_needed=not is_new)
    return read_levels(sources, read, complete=not is_new)


def _read(
    layout: Layout, source: Source, onto: Grid | None, n_jobs: int | None, progress: Progress
) -> Cohort:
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
