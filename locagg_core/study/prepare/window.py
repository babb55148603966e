"""The last steps of the recipe, which act on the average."""

import numpy as np

from ...arrays import Floats
from ...data.notes import Note
from ...data.recipe import Recipe
from ...messages import Option
from ..errors import RecordingError
from ..interpolation import resample
from ..limits import require_memory


def finish(data: Floats, times: Floats, recipe: Recipe, notes: list[Note]) -> tuple[Floats, Floats]:
    """Subtract the baseline, resample, and keep the window."""
    filled = np.flatnonzero(np.isfinite(data).any(axis=0))
    if filled.size and np.ptp(filled) + 1 < len(times) and recipe.kind == "erp":
        notes.append(Note("warning", "Empty samples (NaN) at the start or end were cut off."))
        data, times = data[:, filled[0] : filled[-1] + 1], times[filled[0] : filled[-1] + 1]
    if recipe.baseline:
        span = within(times, recipe.baseline, "baseline")
        data = data - data[:, span].mean(axis=1, keepdims=True, dtype=float)
    if recipe.window:
        within(times, recipe.window, "window")
    if rate := recipe.resample:
        first, last = np.ceil(times[0] * rate - 1e-3), np.floor(times[-1] * rate + 1e-3)
        require_memory("Resampling", 16 * (last - first) * (len(data) + len(times)))
        if last <= first:
            raise RecordingError(
                f"would keep under two samples at {rate:g} Hz. Choose a higher rate",
                Option("resample"),
                ".",
                code="rate_too_low",
            )
        new = np.arange(first, last + 1) / rate
        data, times = resample(data, times, new), new
    span = within(times, recipe.window, "window") if recipe.window else slice(None)
    return np.array(data[:, span]), times[span]


def within(times: Floats, limits: tuple[float, float], what: str) -> slice:
    """Return the samples from one limit to the other. They must reach to within a step of both."""
    step = float(np.ptp(times)) / max(len(times) - 1, 1)
    inside = np.flatnonzero((times >= limits[0] - 1e-3 * step) & (times <= limits[1] + 1e-3 * step))
    reach = 1.001 * step
    if not inside.size or times[0] > limits[0] + reach or times[-1] < limits[1] - reach:
        raise RecordingError(
            f"runs from {times[0]:.4g} to {times[-1]:.4g}, which does not cover the {what} from "
            f"{limits[0]:g} to {limits[1]:g} (in seconds, or in Hz for spectra). Choose a {what} "
            "within it",
            Option(what),
            code="not_covered",
            or_leave_out="this person",
            option=what,
        )
    return slice(inside[0], inside[-1] + 1)
