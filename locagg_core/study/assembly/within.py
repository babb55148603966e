"""Conditions, tasks, sessions or runs of the same people, with a row for each person and level.

Each level is read and checked as a study of its own. This module says which part of the study the
levels are, and stacks the readings.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.cohort import Cohort
from ...data.notes import Note
from ...data.recipe import Recipe
from ...data.source import WITHIN, Source
from ...errors import InputError
from ...messages import Option, joined
from ...wording import listing, natural, quoted
from ..electrodes.names import key
from ..errors import NeedsChoice
from ..prepare.conditions import matching
from ..survey import Survey
from ..tables.labels import chosen_labels
from .change import on_common_grid

PARTS = ("condition", "task", "session", "run")
_NAMED_PART = re.compile(r"(condition|task|session|ses|run)[-_ ](.+)", re.IGNORECASE)
_NO_TABLE = "There is no participants table, and a comparison within people needs none."


def level_sources(source: Source, found: Survey, *, all_needed: bool) -> dict[str, Source]:
    """Return how to read each level of ``source.within``, under the name that results give it.

    Unless ``all_needed``, the levels that the study lacks are passed over.
    """
    part = _part_meant(source, found, all_needed)
    sources, meanings = {}, dict[str, set[str]]()
    for level in source.within:
        name, meant = _look_up(level, part, found)
        if not meant and not all_needed:
            continue
        for other, theirs in meanings.items():
            if shared := meant & theirs:
                text = f'"{other}" and "{level}" both mean {quoted(sorted(shared))}. Choose others'
                raise InputError(text, Option("within"), ".", code="levels_overlap")
        meanings[level] = meant
        title = f"{part} {level}" if level.isdigit() else level
        if part == "condition":
            sources[title] = replace(source, recipe=replace(source.recipe, condition=name))
        else:
            sources[title] = replace(source, **{part: name})  # type: ignore[arg-type]
    return sources


def levels_on_offer(found: Survey) -> dict[str, str]:
    """Return what can be compared, each under a name that means it alone, with its part."""
    offered = {}
    for part in PARTS:
        labels = getattr(found, f"{part}s")
        if part == "session":
            labels = [label for label in labels if "+" not in label]  # those are of other people
        if len(labels) < 2 or (part == "task" and all(label in offered for label in labels)):
            continue
        for label in labels:
            is_shared = any(_look_up(label, other, found)[1] for other in {*PARTS[2:]} - {part})
            in_full = label.isdigit() or is_shared or label in offered
            offered[f"{part} {label}" if in_full else label] = part
    return offered


def has_open_level(source: Source, found: Survey) -> bool:
    """Tell whether the study has any of the levels, and the source does not choose among them."""
    parts = [part for level in source.within for part in PARTS if _look_up(level, part, found)[1]]
    return bool(parts) and all(_chosen(source, part) is None for part in parts)


def _look_up(level: str, part: str, found: Survey) -> tuple[str, set[str]]:
    """Return a level's name as a ``part`` of the study, and the labels that it means there."""
    labels: tuple[str, ...] = getattr(found, f"{part}s")
    named = _NAMED_PART.fullmatch(level)
    if part == "condition":
        if named and named[1].lower() == part and not matching(level, labels):
            level = named[2]
        return level, matching(level, labels)
    if named and not part.startswith(named[1].lower()) and level not in labels:
        return level, set()
    return level, chosen_labels(level, labels)


def _part_meant(source: Source, found: Survey, all_needed: bool) -> str:
    """Return whether the levels are conditions, tasks, sessions or runs."""
    n_found = {}
    for part in PARTS:
        n_found[part] = sum(bool(_look_up(level, part, found)[1]) for level in source.within)
    most = max(n_found.values())
    best = [part for part in PARTS if n_found[part] == most]
    # The survey opens only a few files, so whether a condition is there is left to the reading.
    if most == 0 or (most < len(source.within) and all_needed and best != ["condition"]):
        raise _not_found(source, found, best[0])
    still_open = [part for part in best if _chosen(source, part) is None]
    if not still_open:
        text = f"The {best[0]}s are compared within people, so choose no single {best[0]}"
        raise InputError(text, Option(best[0]), ".", code="level_also_chosen")
    # Files that are named after the condition in them pass for tasks too.
    if len(still_open) > 1 and still_open != ["condition", "task"]:
        first = source.within[0]
        examples = " or ".join(f'"{part} {first}"' for part in still_open)
        text = f'"{first}" can mean {examples}. Write that in full for each level'
        raise InputError(text, Option("within"), ".", code="levels_ambiguous")
    return still_open[0]


def _chosen(source: Source, part: str) -> str | None:
    chosen: str | None = getattr(source.recipe if part == "condition" else source, part)
    return chosen


def _not_found(source: Source, found: Survey, part: str) -> InputError:
    lacking = next(level for level in source.within if not _look_up(level, part, found)[1])
    offers = []
    for each in PARTS:
        if len(labels := getattr(found, f"{each}s")) > 1:
            offers.append(f"the {each}s {quoted(labels, 12)}")
    if not offers:
        text = "The study has no two conditions, tasks, sessions or runs to compare within people"
        return InputError(text, Option("within"), ".", code="no_levels")
    text = f'"{lacking}" cannot be compared: the study has {" and ".join(offers)}. '
    advice = "Choose two or more of one kind"
    return InputError(text, advice, Option("within"), ".", code="no_such_level")


def read_levels(
    sources: dict[str, Source], read: Callable[[Source], Cohort], *, complete: bool
) -> Cohort:
    """Return a cohort with a row for each person and level; if ``complete``, of those with all."""
    cohorts = _read_each(sources, read)
    notes = []
    if odd := _channels_not_in_all(cohorts.values()):
        # Read again, or else an average reference would differ between the levels by itself.
        text = f"Dropped for everyone, not being in all of {quoted(sources)}: {listing(odd, 80)}."
        notes.append(Note("warning", text, code="channels_dropped", fields={"channels": odd}))
        cohorts = _read_each({name: _without(s, odd) for name, s in sources.items()}, read)
    aligned, shortened = on_common_grid(cohorts)
    rows = _rows(aligned, complete)
    notes = [*_lacking(aligned, complete), *_merged_notes(aligned), *notes, *shortened]
    asked = next(iter(sources.values())).recipe
    cohort = _stacked(aligned, rows, _shared_recipe(aligned.values(), asked))
    _require_different(cohort)
    return replace(cohort, notes=tuple(notes))


def _read_each(sources: dict[str, Source], read: Callable[[Source], Cohort]) -> dict[str, Cohort]:
    conditions = {source.recipe.condition for source in sources.values()}
    try:
        return {level: read(source) for level, source in sources.items()}
    except NeedsChoice as choice:
        if len(conditions) > 1:
            raise choice.instead_of("condition", "within") from None
        raise


def _channels_not_in_all(cohorts: Iterable[Cohort]) -> list[str]:
    lists = [cohort.ch_names for cohort in cohorts]
    shared = set.intersection(*(set(map(key, names)) for names in lists))
    if not shared:
        return []  # which ``on_common_grid`` refuses
    return list(dict.fromkeys(name for names in lists for name in names if key(name) not in shared))


def _without(source: Source, channels: list[str]) -> Source:
    dropped = (*source.recipe.drop_channels, *channels)
    return replace(source, recipe=replace(source.recipe, drop_channels=dropped))


def _rows(cohorts: dict[str, Cohort], complete: bool) -> list[tuple[str, int]]:
    """Return the level of each row and its place in that level's cohort, person by person."""
    places = {level: {s: row for row, s in enumerate(c.subjects)} for level, c in cohorts.items()}
    rows = []
    for person in dict.fromkeys(subject for own in places.values() for subject in own):
        own_rows = [(level, own[person]) for level, own in places.items() if person in own]
        if len(own_rows) == len(cohorts) or not complete:
            rows += own_rows
    if not rows:
        text = f"Nobody has all of {quoted(cohorts)}. Choose what the same people went through"
        raise InputError(text, Option("within"), ".", code="no_pairs")
    return rows


def _lacking(cohorts: dict[str, Cohort], complete: bool) -> list[Note]:
    """Return a note for each level that some people lack."""
    everyone = set()
    for cohort in cohorts.values():
        everyone.update(cohort.subjects)
        everyone.update(*(n.subjects for n in cohort.notes if n.code == "not_in_selection"))
    notes = []
    for level, cohort in cohorts.items():
        if who := sorted(everyone - set(cohort.subjects), key=natural):
            if complete:
                text = f'Left out for having no usable "{level}"'
                notes.append(Note.about(who, "warning", text, "lacks_level", name=level))
            else:
                text = f'There is no usable "{level}" of'
                notes.append(Note.about(who, "info", text, "lacks_level", name=level))
    return notes


def _merged_notes(cohorts: dict[str, Cohort]) -> list[Note]:
    """Return the notes of all readings. Those that not all have say which they are about."""
    notes = []
    for level, cohort in cohorts.items():
        for note in cohort.notes:
            if note.code == "no_table":
                notes.append(replace(note, message=_NO_TABLE))
            elif note.code == "not_in_selection":
                continue  # ``_lacking`` names them
            elif all(note in other.notes for other in cohorts.values()):
                notes.append(note)
            else:
                notes.append(replace(note, message=joined(f'In "{level}": ', note.message)))
    return list(dict.fromkeys(notes))


def _shared_recipe(cohorts: Iterable[Cohort], asked: Recipe) -> Recipe:
    """Return the recipe with the choices that all levels made alike."""
    first, *others = (cohort.recipe for cohort in cohorts)
    unlike = {}
    for name in ("window", "baseline", "sensor"):
        if any(getattr(other, name) != getattr(first, name) for other in others):
            unlike[name] = getattr(asked, name)
    if any(other.condition != first.condition for other in others):
        unlike["condition"] = None
    return replace(first, **unlike)


def _stacked(cohorts: dict[str, Cohort], rows: list[tuple[str, int]], recipe: Recipe) -> Cohort:
    first = next(iter(cohorts.values()))
    picked = [(cohorts[level], row) for level, row in rows]
    people = [cohort.subjects[row] for cohort, row in picked]
    levels = [level for level, _ in rows]

    table = _picked({level: cohort.participants for level, cohort in cohorts.items()}, rows)
    if WITHIN in table:
        text = (
            f'The participants table has a column "{WITHIN}", as the levels are called. Rename it.'
        )
        raise InputError(text, code="column_taken")
    table[WITHIN] = levels

    subjects = [f"{person} ({level})" for person, level in zip(people, levels, strict=True)]

    def facts(name: str) -> pd.DataFrame | None:
        frames = {level: getattr(cohort, name) for level, cohort in cohorts.items()}
        if any(frame is None for frame in frames.values()):
            return None
        return _picked(frames, rows).set_axis(subjects)

    counts = [c.n_trials[row] for c, row in picked if c.n_trials is not None]
    covariances = [c.coupling.covariance[row] for c, row in picked if c.coupling]
    person_of: dict[str, str] = {}
    for cohort in reversed(cohorts.values()):
        person_of |= dict(zip(cohort.subjects, cohort.person_ids or cohort.subjects, strict=True))
    return replace(
        first,
        X=np.array([cohort.X[row] for cohort, row in picked]),
        subjects=subjects,
        recordings=facts("recordings"),
        channel_status=facts("channel_status"),
        participants=table,
        recipe=recipe,
        n_trials=np.array(counts) if len(counts) == len(rows) else None,
        person_ids=[person_of[person] for person in people],
        coupling=first.coupling and replace(first.coupling, covariance=np.array(covariances)),
        within=tuple(cohorts),
    )


def _picked(frames: dict[str, pd.DataFrame], rows: list[tuple[str, int]]) -> pd.DataFrame:
    numbered = {level: frame.reset_index(drop=True) for level, frame in frames.items()}
    return pd.concat(numbered).loc[rows].reset_index(drop=True)


def _require_different(cohort: Cohort) -> None:
    people, same = cohort.participant_ids, []
    for row, person in enumerate(people):
        earlier = [other for other in range(row)[-len(cohort.within) :] if people[other] == person]
        if any(np.array_equal(cohort.X[row], cohort.X[other]) for other in earlier):
            same.append(person)
    if same:
        raise InputError(
            f"Two of {quoted(cohort.within)} are the same recording for {listing(same)}. Check "
            "the files, or leave these people out",
            Option("exclude"),
            ".",
            code="levels_identical",
        )
