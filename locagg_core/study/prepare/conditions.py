"""Which trials to use, and the choices that a recipe leaves to the file."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...data.axis import Axis
from ...data.notes import Note
from ...data.recipe import ALL, Recipe
from ...messages import Option
from ...wording import natural, quoted
from ..errors import OR_WITHIN, NeedsChoice, RecordingError
from ..formats.markers import BIN_LABEL, is_housekeeping
from ..formats.recording import LONGEST_TRIAL, Continuous, Recording, Segments
from .states import FEWEST_STIMULI, is_state, remarks_within, stimuli, taken_as_resting

DEFAULT_EPOCH = (-0.2, 0.8)  # s
DEFAULT_BAND = (1.0, 40.0)  # Hz
_SHORTEST_REST = 1.999  # s: just under one window of a spectrum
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

    As in MNE, "target" also means "target/left". "B1" means all that ERPLAB put into bin 1.
    """
    names, squeezed = set(names), _squeezed(wanted)
    found = {name for name in names if _squeezed(name) == squeezed}
    if not found and wanted == ALL:
        return names
    tags = {re.sub("^bin(?=[0-9]+$)", "b", tag) for tag in squeezed.split("/")}
    found = found or {name for name in names if tags <= _tags(name)}
    if not found and "+" in wanted:
        parts = [matching(part, names) for part in wanted.split("+")]
        return set().union(*parts)
    return found


def _tags(name: str) -> set[str]:
    tags = {re.sub("^bin(?=[0-9]+$)", "b", tag) for tag in _squeezed(name).split("/")}
    for label in filter(None, map(BIN_LABEL.fullmatch, list(tags))):
        tags |= {label[2], *(f"b{number}" for number in label[1].split(","))}
    return tags


def with_bins(names: Iterable[str]) -> list[str]:
    """Return the conditions to offer: ERPLAB's bins, if there are any, and then the names."""
    names = distinct(names)
    labels = filter(None, (BIN_LABEL.search(name) for name in names))
    return distinct(f"B{number}" for label in labels for number in label[1].split(",")) + names


def as_asked(recording: Continuous, recipe: Recipe) -> Continuous:
    """Call events by their fuller names if the recipe asks for one that they otherwise lack."""
    names = set(conditions_of(recording))
    aliases = {event.alias for event in recording.events} - {""}
    wanted = [part for c in (recipe.condition, recipe.minus) if c for part in (c, *c.split("+"))]
    if not any(matching(name, aliases) and not matching(name, names) for name in wanted):
        return recording
    events = [replace(event, name=event.alias or event.name) for event in recording.events]
    return replace(recording, events=events)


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
    options = with_bins(names)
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
    counts = stimuli(recording)
    chosen = matching(recipe.condition, conditions_of(recording)) if recipe.condition else set()
    lasts = is_state(recording, chosen)
    notes = _odd_bad_marks(recording)
    if recipe.kind is None:
        stimulated = max(counts.values(), default=0) >= FEWEST_STIMULI and not resting
        evoked = not lasts if recipe.condition else stimulated
        # A baseline, or a window that reaches back before the marker, makes sense for ERPs only.
        if evoked or recipe.baseline or (chosen and recipe.window and recipe.window[0] < 0):
            recipe = replace(recipe, kind="erp")
        elif lasts:
            text = f'"{recipe.condition}" marks a lasting state, which was turned into a spectrum.'
            notes.append(Note("info", text, code="state_as_spectrum"))
        else:
            notes.append(taken_as_resting(recording, resting=resting))
    recipe = replace(recipe, kind=recipe.kind or "spectrum")
    if recipe.kind == "spectrum":
        return recipe, notes + remarks_within(recording, chosen)
    if lasts:
        text = f'"{recipe.condition}" marks a lasting state, and no stimulus. Choose spectra'
        notes.append(Note("warning", (text, _SPECTRA, "."), code="state_as_erp"))
    if recipe.condition is None:
        everything = distinct(conditions_of(recording))
        options = [name for name in distinct(counts) if counts[name] > 2] or distinct(counts)
        options = options or [name for name in everything if not is_housekeeping(name)]
        if not options:
            raise Absent(
                "has no markers to cut trials at. Choose spectra", _SPECTRA, ".", code="no_markers"
            )
        if len(options) > 1:
            raise NeedsChoice(
                (
                    f"The recordings have the markers {quoted(with_bins(options))}. "
                    "Choose the one to average",
                    Option("condition"),
                    *OR_WITHIN,
                    ", or choose spectra if they are of resting EEG",
                    _SPECTRA,
                    ".",
                ),
                "condition",
                with_bins(everything),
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


def _odd_bad_marks(recording: Continuous) -> list[Note]:
    """Name the markers that count as bad although they may be words such as "badge"."""
    names = distinct(e.name for e in recording.events if re.match("(?i:bad)[a-z]", e.name))
    text = f'As in MNE, markers that begin with "bad" mark data to leave out: {quoted(names)}.'
    return [Note("info", text, code="taken_as_bad", fields={"markers": names})] if names else []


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
        raise NeedsChoice((text, Option("condition"), *OR_WITHIN, "."), "condition", options)
    text = "Epochs of several conditions were pooled. To use only one, choose it"
    note = Note("warning", (text, Option("condition"), "."), code="conditions_pooled")
    return replace(recipe, condition=ALL), [note]
