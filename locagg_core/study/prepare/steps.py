"""The recipe's steps, in the order in which they are taken.

A step is a function of the data and the completed recipe. It returns new data, with any notes of
its own added, or the same data if the recipe does not ask for it.
"""

from collections.abc import Callable
from dataclasses import replace

from ...arrays import Floats
from ...data.axis import Axis
from ...data.recipe import Recipe
from ..cleaning.pipeline import Checked, check
from ..formats.recording import Continuous, Recording, Segments
from .cap import Cap, keep_cap
from .channels import in_known_unit, keep_sensor
from .conditions import conditions_of
from .means import Mean, evoked, segment_mean, spectrum
from .rereference import sparing_reference, to_average, to_channels, to_laplacian
from .window import change_rate, keep_window, subtract_baseline, trim_empty_ends


def scalp_signal(recording: Recording, recipe: Recipe, cap: Cap | None) -> Recording:
    """First, once for each recording: keep the wanted channels, in a known unit.

    ``cap`` is None unless the recipe has a step that mixes channels.
    """
    recording = in_known_unit(keep_sensor(recording, sparing_reference(recipe)), recipe)
    return keep_cap(recording, cap, also=recipe.reference_channels) if cap else recording


def prepare(recording: Recording, recipe: Recipe, cap: Cap | None) -> Checked:
    """Then screen those channels, clean them, and change their reference."""
    checked = check(scalp_signal(recording, recipe, cap), recording, recipe, cap)
    signal = to_channels(checked.recording, recipe, cap)
    if cap:
        signal = keep_cap(signal, cap)
    if cap and recipe.reference and not recipe.reference_channels:
        signal = to_average(signal, cap)
    return replace(checked, recording=signal)


def average(recording: Recording, recipe: Recipe, chosen: set[str] | None, cap: Cap | None) -> Mean:
    """Next, for each condition: filter, cut into trials, reject, and average what is left.

    ``chosen`` are the markers or conditions to use. None takes the whole recording.
    """

    def spatial(data: Floats) -> Floats:
        # It comes after rejection, whose threshold is a voltage.
        if cap and recipe.reference == ("laplacian",):
            return to_laplacian(data, recording.channels, cap)
        return data

    if needs_spectrum(recording, recipe):
        return spectrum(recording, recipe, chosen, spatial)
    if chosen is None:
        chosen = set(conditions_of(recording))
    if isinstance(recording, Continuous):
        mean = evoked(recording, recipe, chosen)
    else:
        mean = segment_mean(recording, recipe, chosen)
    return replace(mean, data=spatial(mean.data))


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
