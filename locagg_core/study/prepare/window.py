"""The last steps of the recipe, which act on the average."""

from dataclasses import replace

import numpy as np

from ...data.notes import Note
from ...data.recipe import Recipe
from ...messages import Option
from ..errors import RecordingError
from ..interpolation import resample
from ..limits import require_memory
from .means import Mean, within


def trim_empty_ends(mean: Mean, recipe: Recipe) -> Mean:
    """Cut off the samples at either end of a waveform that are NaN on every channel."""
    filled = np.flatnonzero(np.isfinite(mean.data).any(axis=0))
    if recipe.kind != "erp" or not filled.size or np.ptp(filled) + 1 == len(mean.times):
        return mean
    span = slice(filled[0], filled[-1] + 1)
    note = Note("warning", "Empty samples (NaN) at the start or end were cut off.", code="nan_ends")
    return replace(mean, data=mean.data[:, span], times=mean.times[span], notes=(*mean.notes, note))


def subtract_baseline(mean: Mean, recipe: Recipe) -> Mean:
    """Subtract from each channel its mean over the baseline."""
    if not recipe.baseline:
        return mean
    span = within(mean.times, recipe.baseline, "baseline")
    level = mean.data[:, span].mean(axis=1, keepdims=True, dtype=float)
    return replace(mean, data=mean.data - level)


def change_rate(mean: Mean, recipe: Recipe) -> Mean:
    """Resample onto whole multiples of the new step, so that everyone gets the same times."""
    rate = recipe.resample
    if not rate:
        return mean
    if recipe.window:  # judged by the file's own samples, which an error then names
        within(mean.times, recipe.window, "window")
    first = np.ceil(mean.times[0] * rate - 1e-3)
    last = np.floor(mean.times[-1] * rate + 1e-3)
    require_memory("Resampling", 16 * (last - first) * (len(mean.data) + len(mean.times)))
    if last <= first:
        cause = f"would keep under two samples at {rate:g} Hz. Choose a higher rate"
        raise RecordingError(cause, Option("resample"), ".", code="rate_too_low")
    times = np.arange(first, last + 1) / rate
    return replace(mean, data=resample(mean.data, mean.times, times), times=times)


def keep_window(mean: Mean, recipe: Recipe) -> Mean:
    """Keep the recipe's window, as a copy that holds no file or longer array in memory."""
    span = within(mean.times, recipe.window, "window") if recipe.window else slice(None)
    return replace(mean, data=np.array(mean.data[:, span]), times=mean.times[span])
