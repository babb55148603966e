"""The recipe's steps, in the order in which they are taken.

A step is a function of the data and the completed recipe. It returns new data, with any notes of
its own added, or the same data if the recipe does not ask for it.
"""

from collections.abc import Callable

from ...data.axis import Axis
from ...data.recipe import Recipe
from ..formats.recording import Continuous, Recording, Segments
from .channels import in_known_unit, keep_sensor
from .conditions import conditions_of
from .means import Mean, evoked, segment_mean, spectrum
from .window import change_rate, keep_window, subtract_baseline, trim_empty_ends

#: First, once for each recording. It has all its channels, eye channels too, until ``keep_sensor``.
RECORDING_STEPS: tuple[Callable[[Recording, Recipe], Recording], ...] = (keep_sensor, in_known_unit)


def average(recording: Recording, recipe: Recipe, chosen: set[str] | None) -> Mean:
    """Next, for each condition: filter, cut into trials, reject, and average what is left.

    ``chosen`` are the markers or conditions to use. None takes the whole recording.
    """
    if needs_spectrum(recording, recipe):
        return spectrum(recording, recipe, chosen)
    if chosen is None:
        chosen = set(conditions_of(recording))
    if isinstance(recording, Continuous):
        return evoked(recording, recipe, chosen)
    return segment_mean(recording, recipe, chosen)


#: Last, on each condition's average.
MEAN_STEPS: tuple[Callable[[Mean, Recipe], Mean], ...] = (
    trim_empty_ends,
    subtract_baseline,
    change_rate,
    keep_window,
)


def needs_spectrum(recording: Recording, recipe: Recipe) -> bool:
    """Say whether the recipe asks for a spectrum that the file does not hold already."""
    ready = isinstance(recording, Segments) and recording.axis == Axis.FREQUENCY
    return recipe.kind == "spectrum" and not ready
