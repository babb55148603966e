"""Completing the recipe for one recording, and taking it through the steps of ``steps.py``."""

from dataclasses import replace

import numpy as np

from ...data.axis import Axis, mean_step
from ...data.notes import Note
from ...data.recipe import ALL, Recipe
from ...messages import Option
from ...wording import quoted
from ..errors import RecordingError
from ..formats.recording import Continuous, Recording, Segments
from ..limits import require_shape
from .cap import Cap
from .channels import choose_sensor
from .conditions import (
    DEFAULT_BAND,
    Absent,
    as_asked,
    complete,
    conditions_of,
    is_one_waveform,
    matching,
    require,
    unmatched,
)
from .cross_spectrum import require_signals
from .matrix import Facts, Held, Matrix
from .means import sfreq_of
from .reference import labelled_reference, measured_reference
from .rereference import require_voltages, to_channels
from .steps import MEAN_STEPS, average, needs_spectrum, prepare, scalp_signal
from .trials import long_filter


def reduce(
    recording: Recording, recipe: Recipe, *, resting: bool = False, cap: Cap | None = None
) -> list[Matrix]:
    """Return the mean of the recipe's condition and of its ``minus``, as far as the file has them.

    ``resting`` says that the file's name calls it resting EEG. A recipe that ``needs_cap`` needs
    ``cap``. The caller names the file in errors.
    """
    _require_samples(recording)
    sensor = choose_sensor(recording.channels, recipe.sensor)
    if isinstance(recording, Continuous):
        recording = as_asked(recording, recipe)
    if isinstance(recording, Continuous) and is_one_waveform(recording, recipe):
        recording = recording.as_waveform()
    recipe, notes = complete(replace(recipe, sensor=sensor), recording, resting=resting)
    if isinstance(recording, Segments):
        recording, assumed = _only_wanted(recording, recipe)
        notes += assumed
    require_voltages(recording, recipe)
    require_signals(recording, recipe)
    labelled = labelled_reference(recording.channels.labels)
    if recipe.reference and "/" in labelled:
        text = f"The channels have different references ({labelled}), which no new one undoes."
        notes.append(Note("warning", text, code="split_reference"))
    notes += long_filter(recording, recipe)
    checked = prepare(recording, recipe, cap)
    recording = checked.recording.noting(*notes)
    facts = _facts(recording) | checked.measures
    if needs_spectrum(recording, recipe) and recipe.window is None:
        # The default band ends below the Nyquist frequency.
        top = min(DEFAULT_BAND[1], (np.ceil(sfreq_of(recording)) - 1) / 2)
        recipe = replace(recipe, window=(DEFAULT_BAND[0], float(top)))
    matrices, absent = [], []
    for condition in (recipe.condition, *([recipe.minus] if recipe.minus else [])):
        try:
            matrices.append(_matrix(recording, recipe, condition, cap, facts))
        except Absent as error:
            absent.append(error)
    if not matrices:
        raise absent[0]
    matrices = [replace(matrix, suspect=checked.suspect) for matrix in matrices]
    if recipe.reference:  # what it was before no longer sets anyone apart
        return matrices
    measured = measured_reference(recording) if sensor == "eeg" else ""
    return [replace(m, labelled_reference=labelled, measured_reference=measured) for m in matrices]


def list_channels(recording: Recording, recipe: Recipe) -> Matrix:
    """Return a matrix that says which channels ``reduce`` would give, and holds no data."""
    _require_samples(recording)
    recipe = replace(recipe, sensor=choose_sensor(recording.channels, recipe.sensor))
    require_voltages(recording, recipe)
    channels = to_channels(scalp_signal(recording, recipe, None), recipe, None).channels
    return Matrix(
        data=np.zeros((len(channels.labels), 1)),
        names=tuple(channels.labels),
        times=np.zeros(1),
        positions=np.asarray(channels.positions),
        bads=tuple(sorted(channels.bads)),
        axis=Axis.TIME,
        unit="",
        n_trials=0,
        recipe=recipe,
    )


def _facts(recording: Recording) -> Facts:
    facts = recording.header.facts()
    if isinstance(recording, Continuous):
        step, n_samples = 1 / recording.sfreq, recording.n_samples
    else:
        step = mean_step(recording.times) if recording.axis == Axis.TIME else 0
        n_samples = len(recording.times) * len(recording.conditions)
    if step:
        facts["rate"] = float(f"{1 / step:.5g}")
    if step and _held(recording) != "averages":
        facts["seconds"] = round(float(n_samples * step), 3)
    return facts


def _held(recording: Recording) -> Held:
    if isinstance(recording, Continuous):
        return "continuous"
    if recording.axis == Axis.FREQUENCY:
        return "spectra"
    return "trials" if recording.n_trials is None else "averages"


def _require_samples(recording: Recording) -> None:
    if isinstance(recording, Continuous):
        if not 0 < recording.sfreq < np.inf or recording.n_samples < 2:
            raise RecordingError(
                "has no samples, or no valid sampling rate. Export it again.", code="no_samples"
            )
    elif not len(recording.conditions):
        raise Absent(
            "has no epochs left. Leave this person out", Option("exclude"), ".", code="no_epochs"
        )
    elif not len(recording.times) or not (np.diff(recording.times, append=np.inf) > 0).all():
        raise RecordingError(
            "has times or frequencies that do not rise. Put them in order.",
            code="unordered_samples",
        )


def _only_wanted(recording: Segments, recipe: Recipe) -> tuple[Segments, list[Note]]:
    """Stop before any data are read if no segment is wanted."""
    names = conditions_of(recording)
    if recipe.condition not in (None, ALL) and not any(names) and not recipe.minus:
        text = f'The file names no condition, and was taken to hold "{recipe.condition}".'
        note = Note("warning", text, code="condition_assumed")
        return replace(recording, conditions=[str(recipe.condition)] * len(names)), [note]
    if recipe.condition and not (recipe.minus and matching(recipe.minus, names)):
        require(recipe.condition, names)
    return recording, []


def _matrix(
    recording: Recording, recipe: Recipe, condition: str | None, cap: Cap | None, facts: Facts
) -> Matrix:
    names = set(conditions_of(recording))
    whole = condition is None or (condition == ALL and recipe.kind == "spectrum")
    chosen = None if whole else require(str(condition), names)
    notes = list(recording.notes)
    if lacking := unmatched(condition or "", names):
        text = f'Where a file has no {quoted(lacking)}, only the rest of "{condition}" was read.'
        notes.append(Note("warning", text, code="partial_pool", fields={"lacking": lacking}))
    mean = average(recording, recipe, chosen, cap)
    for step in MEAN_STEPS:
        mean = step(mean, recipe)
    require_shape("A recording", (0, 0, len(mean.times)))
    unit = str(recording.unit)
    if recipe.reference == ("laplacian",):
        unit += "/cm²"
    if needs_spectrum(recording, recipe):
        unit = f"log10 ({unit})²/Hz" if "/" in unit else f"log10 {unit}²/Hz"
    if mean.rejected is not None:
        facts = facts | {"rejected_share": mean.rejected}
    channels = recording.channels
    return Matrix(
        data=mean.data,
        names=tuple(channels.labels),
        times=mean.times,
        positions=np.asarray(channels.positions),
        bads=tuple(sorted(channels.bads)),
        axis=Axis.FREQUENCY if recipe.kind == "spectrum" else Axis.TIME,
        unit=unit,
        n_trials=mean.n_trials,
        recipe=recipe,
        subtracted=condition != recipe.condition,
        columns=recording.columns,
        notes=tuple(dict.fromkeys([*notes, *mean.notes])),
        simulated=recording.simulated,
        held=_held(recording),
        bands=mean.bands,
        covariance=mean.covariance,
        facts=(facts,),
    )
