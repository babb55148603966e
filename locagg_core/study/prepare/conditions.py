"""Which trials to use, and the choices that a recipe leaves to the file."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...data.axis import Axis
from ...data.notes import Note
from ...data.recipe import ALL, Recipe
from ...messages import Option, joined
from ...wording import natural, quoted
from ..errors import NeedsChoice, RecordingError
from ..formats.recording import LONGEST_TRIAL, Continuous, Recording, Segments

DEFAULT_EPOCH = (-0.2, 0.8)  # s
DEFAULT_BAND = (1.0, 40.0)  # Hz
_SHORTEST_REST = 1.999  # s: just under one window of a spectrum
_FEWEST_STIMULI = 10
_SPECTRA = Option("kind", "spectrum")


class Absent(RecordingError):
    """A file has no trial to use. That is a problem only if the person's other files have none."""


def conditions_of(recording: Recording) -> list[str]:
    """Return the condition of each segment or event."""
    if isinstance(recording, Continuous):
        return [event.name for event in recording.events if not event.is_artefact]
    names, counts = list(recording.conditions), Counter(recording.conditions)
    if recording.n_trials is None:
        return names
    # Averages that share a name must still be told apart.
    return [f"{n} #{i + 1}".strip() if counts[n] > 1 else n for i, n in enumerate(names)]


def distinct(names: Iterable[str]) -> list[str]:
    """Return the names that are not empty, once each and in order."""
    return sorted(set(names) - {""}, key=natural)


def matching(wanted: str, names: Iterable[str]) -> set[str]:
    """Return the names that ``wanted`` means, whatever their case and spacing.

    As in MNE, "target" also means "target/left".
    """
    names, squeezed = set(names), _squeezed(wanted)
    found = {name for name in names if _squeezed(name) == squeezed}
    if not found and wanted == ALL:
        return names
    tags = set(squeezed.split("/"))
    found = found or {name for name in names if tags <= set(_squeezed(name).split("/"))}
    if not found and "+" in wanted:
        parts = [matching(part, names) for part in wanted.split("+")]
        return set().union(*parts)
    return found


def unmatched(wanted: str, names: Iterable[str]) -> list[str]:
    """Return the parts of a pool such as "a+b" that mean none of the names."""
    names = set(names)
    lacking = [part.strip() for part in wanted.split("+") if not matching(part, names)]
    is_one_name = any(_squeezed(wanted) in _squeezed(name) for name in names)
    return [] if is_one_name or "+" not in wanted else lacking


def _squeezed(name: str) -> str:
    return re.sub(r"\s", "", name).casefold()


def require(wanted: str, names: Iterable[str]) -> set[str]:
    """Return what ``matching`` does, which must not be nothing."""
    names = set(names)
    if found := matching(wanted, names) - ({""} if wanted != ALL else set()):
        return found
    options = distinct(names)
    raise Absent(
        f"{lacks_condition(wanted, options)} Choose another",
        Option("condition"),
        code="no_condition",
        or_leave_out="this person",
        wanted=wanted,
        conditions=options,
    )


def lacks_condition(wanted: str, conditions: list[str]) -> str:
    """Return the sentence, but for the file's name, that says which conditions it has instead."""
    has = f"it has {quoted(conditions, 12)}" if conditions else "it names none"
    return f'has no condition "{wanted}" ({has}).'


def is_one_waveform(recording: Continuous, recipe: Recipe) -> bool:
    """Say whether a file is an average that was exported in a format for continuous data."""
    duration, names = recording.n_samples / recording.sfreq, conditions_of(recording)
    if recipe.kind == "spectrum" or (recipe.condition and matching(recipe.condition, names)):
        return False
    repeats = len(set(names)) < len(names)
    return not repeats and duration <= (LONGEST_TRIAL if recipe.kind == "erp" else _SHORTEST_REST)


def complete(recipe: Recipe, recording: Recording, *, resting: bool) -> tuple[Recipe, list[Note]]:
    """Fill in what the recipe leaves open, and say what was assumed."""
    if isinstance(recording, Continuous):
        recipe, notes = _for_continuous(recipe, recording, resting)
    else:
        recipe, notes = _kind_of_segments(recipe, recording, resting)
        recipe, chosen = _condition_of_segments(recipe, recording)
        notes += chosen
    if recipe.kind == "spectrum" and (recipe.baseline or recipe.resample):
        raise NeedsChoice(
            (
                "A spectrum has no baseline and is not resampled. Remove those steps, "
                "or choose ERPs",
                Option("kind", "erp"),
                ".",
            ),
            "kind",
            ["erp"],
        )
    return recipe, notes


def _for_continuous(
    recipe: Recipe, recording: Continuous, resting: bool
) -> tuple[Recipe, list[Note]]:
    notes = []
    counts = Counter(conditions_of(recording))
    frequent = [name for name in distinct(counts) if counts[name] >= _FEWEST_STIMULI]
    evoked = recipe.condition or recipe.baseline or (frequent and not resting)
    if recipe.kind is None and not evoked:
        text = "The recordings were taken to be resting EEG, and turned into log power spectra."
        hint = (" For ERPs, choose one of their markers as the condition", Option("condition"), ".")
        notes.append(Note("info", joined(text, hint) if counts else text, code="taken_as_resting"))
    recipe = replace(recipe, kind=recipe.kind or ("erp" if evoked else "spectrum"))
    if recipe.kind == "spectrum":
        return recipe, notes
    if recipe.condition is None:
        options = [name for name in distinct(counts) if counts[name] > 2] or distinct(counts)
        if not options:
            raise Absent(
                "has no markers to cut trials at. Choose spectra", _SPECTRA, ".", code="no_markers"
            )
        if len(options) > 1:
            raise NeedsChoice(
                (
                    f"The recordings have the markers {quoted(options)}. Choose the one to average",
                    Option("condition"),
                    ", or choose spectra if they are of resting EEG",
                    _SPECTRA,
                    ".",
                ),
                "condition",
                distinct(counts),
            )
        recipe = replace(recipe, condition=options[0])
        text = f'Trials were cut at the marker "{options[0]}" and averaged.'
        notes.append(Note("info", text, code="only_marker", fields={"condition": options[0]}))
    start, stop = recipe.window or DEFAULT_EPOCH
    if recipe.baseline is None and start < 0:
        recipe = replace(recipe, baseline=(start, min(0.0, stop)))
        text = "The mean before the marker was subtracted as the baseline."
        notes.append(Note("info", text, code="default_baseline"))
    return replace(recipe, window=(start, stop)), notes


def _kind_of_segments(
    recipe: Recipe, recording: Segments, resting: bool
) -> tuple[Recipe, list[Note]]:
    trials, spectra = recording.n_trials is None, recording.axis == Axis.FREQUENCY
    if spectra and (recipe.kind == "erp" or recipe.highpass or recipe.lowpass or recipe.reject):
        raise RecordingError(
            "holds spectra, which cannot be filtered, checked for artefacts or made into ERPs. "
            "Remove those steps, or open the original recordings.",
            code="holds_spectra",
        )
    if recipe.kind is not None:
        return recipe, []
    # Epochs with nothing before time zero were probably not cut at a stimulus.
    unlocked = trials and recording.times[0] >= 0
    notes = []
    if unlocked and resting:
        text = "The epochs of resting EEG were turned into log power spectra."
        notes.append(Note("info", text, code="taken_as_resting"))
    elif unlocked and recording.times[-1] > 1.9:  # epochs of 2 s end a sample before that
        text = "The epochs were averaged as ERPs. If they are resting EEG, choose spectra instead"
        notes.append(Note("warning", (text, _SPECTRA, "."), code="taken_as_erp"))
    return replace(recipe, kind="spectrum" if spectra or (unlocked and resting) else "erp"), notes


def _condition_of_segments(recipe: Recipe, recording: Segments) -> tuple[Recipe, list[Note]]:
    names = conditions_of(recording)
    if recipe.condition is not None:
        return recipe, []
    if condition := recording.preferred:
        text = f'The condition "{condition}" was read.'
        note = Note("info", text, code="default_condition", fields={"condition": condition})
        return replace(recipe, condition=condition), [note]
    if len(set(names)) == 1:
        return replace(recipe, condition=names[0] or None), []
    if recording.n_trials is not None:
        options = distinct(names)
        text = f"The files hold the conditions {quoted(options)}. Choose one"
        raise NeedsChoice((text, Option("condition"), "."), "condition", options)
    text = "Epochs of several conditions were pooled. To use only one, choose it"
    note = Note("warning", (text, Option("condition"), "."), code="conditions_pooled")
    return replace(recipe, condition=ALL), [note]
