"""Saying where a step that was not asked for would probably help."""

from collections.abc import Iterator, Sequence

from ...data.axis import Axis
from ...data.notes import Note
from ...messages import Option
from ..prepare.matrix import Matrix


def hints(matrices: Sequence[Matrix]) -> Iterator[Note]:
    """Yield a line for each such step that all of these recordings allow."""
    recipe = matrices[0].recipe
    if (
        recipe.sensor == "eeg"
        and not recipe.clean
        and all(m.held == "continuous" for m in matrices)
    ):
        text = "If these recordings still hold blinks, hum or bad channels, clean them"
        yield Note("info", (text, Option("clean", True), "."), code="try_cleaning")
    resting = all(m.axis == Axis.FREQUENCY and m.held != "spectra" for m in matrices)
    if resting and not recipe.coupling and not recipe.minus:
        text = "Resting EEG often predicts better with the coupling between electrodes"
        yield Note("info", (text, Option("coupling", True), "."), code="try_coupling")
