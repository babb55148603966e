"""Which of the recipe's optional steps suit a recording, as far as its header tells."""

from collections.abc import Sequence
from dataclasses import replace

from ...data.axis import Axis
from ...data.recipe import Recipe
from ...data.source import Source
from ..errors import NeedsChoice
from ..formats.recording import Continuous, Recording
from .channels import choose_sensor
from .conditions import as_asked, complete, conditions_of, is_one_waveform, matching


def steps_for(recording: Recording, source: Source, *, resting: bool) -> dict[str, bool]:
    """Return the switches that ``recording`` allows, and whether each is advised.

    ``resting`` says that the file's name calls it resting EEG.
    """
    recipe = source.recipe
    for level in source.within:
        if matching(level, conditions_of(recording)):  # it will be read as that condition
            recipe = replace(recipe, condition=level, minus=None)
    if isinstance(recording, Continuous):
        recording = as_asked(recording, recipe)
        is_raw = not is_one_waveform(recording, recipe)
    else:
        is_raw = recording.axis == Axis.TIME and recording.n_trials is None
    if not is_raw:
        return {}
    steps = {}
    if choose_sensor(recording.channels, recipe.sensor) == "eeg":
        steps["clean"] = isinstance(recording, Continuous)  # trials are mostly clean already
    subtracts = source.recipe.minus is not None or source.minus_session is not None
    if not subtracts and _becomes_spectrum(recording, recipe, resting):
        steps["coupling"] = True
    return steps


def steps_for_all(each: Sequence[dict[str, bool]]) -> dict[str, bool]:
    """Return the switches that every recording allows, advised where that holds for all."""
    if not each:
        return {}
    allowed = [name for name in each[0] if all(name in steps for steps in each)]
    return {name: all(steps[name] for steps in each) for name in allowed}


def _becomes_spectrum(recording: Recording, recipe: Recipe, resting: bool) -> bool:
    try:
        return complete(recipe, recording, resting=resting)[0].kind == "spectrum"
    except NeedsChoice:  # such as that of the marker to cut trials at
        return False
