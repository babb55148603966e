"""The change from one session to another, as the predictor."""

from dataclasses import replace

import numpy as np

from ...data.axis import Axis
from ...data.cohort import Cohort
from ...data.notes import Note
from ...data.recipe import ALL
from ...data.source import Source
from ...errors import InputError
from ...messages import Option, joined
from ...wording import listing, natural, quoted
from ..electrodes.names import key
from ..interpolation import resample
from ..tables.labels import same_label

# These concern the table or the selection, which are those of the first session.
_SAID_ONCE = {"not_in_selection", "session_rows", "no_session_row", "rows_merged", "further_table"}


def sessions_to_subtract(source: Source) -> tuple[str, str] | None:
    """Return the two sessions whose difference is asked for, if one is and can be had."""
    if source.minus_session is None:
        return None
    sessions = source.session or ALL, source.minus_session
    if ALL in sessions or same_label(*sessions):
        text = f'Choose another session to subtract "{source.minus_session}" from'
        raise InputError(text, Option("session"), ".", code="no_session_to_subtract_from")
    if source.recipe.coupling:
        raise InputError(
            "The difference of two covariances is not a covariance. Subtract no session",
            Option("minus_session"),
            ", or go without coupling",
            Option("coupling", False),
            ".",
            code="change_of_coupling",
        )
    return sessions


def change_between(after: Cohort, before: Cohort, sessions: tuple[str, str]) -> Cohort:
    """Return ``after`` minus ``before``, for the people, channels and samples that both have.

    Each session was read and checked as a study of its own. The table is that of ``after``.
    """
    earlier = set(before.subjects)
    both = [subject for subject in after.subjects if subject in earlier]
    if not both:
        text = f'Nobody has both sessions, "{sessions[0]}" and "{sessions[1]}". Choose another'
        raise InputError(text, Option("minus_session"), ".", code="no_pairs")
    notes = _notes(after, before, sessions)
    if single := sorted(earlier ^ set(after.subjects), key=natural):
        text = "Left out for having only one of the two sessions"
        notes.append(Note.about(single, "warning", text, code="one_session_only"))
    notes += _dropped(after, before)
    aligned, shortened = on_common_grid(
        {sessions[0]: after.select(both), sessions[1]: before.select(both)}
    )
    after, before = aligned.values()
    notes += shortened
    X = after.X - before.X
    if same := [subject for subject, change in zip(both, X, strict=True) if not change.any()]:
        raise InputError(
            f"Both sessions are the same recording for {listing(same)}. Check that the files "
            "name their sessions, or leave these people out",
            Option("exclude"),
            ".",
            code="sessions_identical",
        )
    n_trials = None
    if after.n_trials is not None and before.n_trials is not None:
        n_trials = np.minimum(after.n_trials, before.n_trials)
    return replace(
        after,
        X=X,
        n_trials=n_trials,
        notes=tuple(note for note in notes if note.code != "try_coupling"),
        session_change=sessions,
    )


def on_common_grid(cohorts: dict[str, Cohort]) -> tuple[dict[str, Cohort], list[Note]]:
    """Return readings of one study with the first one's channels and samples that all have."""
    _require_alike(cohorts)
    first = next(iter(cohorts.values()))
    shared = set.intersection(*(set(map(key, each.ch_names)) for each in cohorts.values()))
    kept = [row for row, name in enumerate(first.ch_names) if key(name) in shared]
    names, times = [first.ch_names[row] for row in kept], first.times
    for each in cohorts.values():
        times = times[(times >= each.times[0] - 1e-6) & (times <= each.times[-1] + 1e-6)]
    if not names or not len(times):
        raise InputError(f"{quoted(cohorts)} have no channel or no sample in common. Check them.")

    aligned = {}
    for label, each in cohorts.items():
        row_of = {key(name): row for row, name in enumerate(each.ch_names)}
        rows = [row_of[key(name)] for name in names]
        X = resample(each.X[:, rows], each.times, times, band_limited=each.axis == Axis.TIME)
        coupling = each.coupling
        if coupling is not None:
            coupling = replace(coupling, covariance=coupling.covariance[:, :, rows][..., rows])
        grid = {"ch_names": names, "positions": first.positions[kept], "times": times}
        aligned[label] = replace(each, X=X, coupling=coupling, **grid)  # type: ignore[arg-type]
    if len(times) == len(first.times):
        return aligned, []
    span = first.axis.span(times, digits=5)
    text = f"Everyone was cut to {span}, which {quoted(cohorts)} all cover."
    return aligned, [Note("warning", text, code="range_shortened")]


def _require_alike(cohorts: dict[str, Cohort]) -> None:
    (label, first), *others = cohorts.items()
    for other_label, other in others:
        bands = [each.coupling and each.coupling.bands for each in (first, other)]
        if (first.axis, first.unit, bands[0]) != (other.axis, other.unit, bands[1]):
            raise InputError(
                f'"{label}" gives {first.unit} over {first.axis}, and "{other_label}" '
                f"{other.unit} over {other.axis}. Choose what to make of both",
                Option("kind"),
                ".",
                code="sessions_unlike",
            )


def _notes(after: Cohort, before: Cohort, sessions: tuple[str, str]) -> list[Note]:
    """Return the notes of both readings. Those that only one has say which."""
    text = f'The data are the change: session "{sessions[0]}" minus session "{sessions[1]}".'
    notes = [Note("info", text, code="session_change", fields={"sessions": list(sessions)})]
    for note in after.notes:
        if note in before.notes or note.code in _SAID_ONCE:
            notes.append(note)
        else:
            notes.append(_of_session(note, sessions[0]))
    for note in before.notes:
        if note not in after.notes and note.code not in _SAID_ONCE:
            notes.append(_of_session(note, sessions[1]))
    if after.recipe.condition != before.recipe.condition:
        text = (
            f'The sessions name their condition differently ("{after.recipe.condition}" and '
            f'"{before.recipe.condition}"). Check that it is the same one.'
        )
        notes.append(Note("warning", text, code="conditions_differ"))
    return notes


def _of_session(note: Note, session: str) -> Note:
    return replace(note, message=joined(f'Session "{session}": ', note.message))


def _dropped(after: Cohort, before: Cohort) -> list[Note]:
    kept = set(map(key, after.ch_names)) & set(map(key, before.ch_names))
    lost = [name for name in (*after.ch_names, *before.ch_names) if key(name) not in kept]
    text = f"Dropped for everyone, being in one session only: {listing(lost, 80)}."
    note = Note("warning", text, code="channels_dropped", fields={"channels": lost})
    return [note] if lost else []
