"""The figures of the case study and of the paths."""

import io
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image

from locagg_core import Cohort
from locagg_core.arrays import Floats
from locagg_core.atomic import atomic_path
from locagg_core.model.path import ModelPath
from locagg_core.results import scalp
from locagg_core.results.figures.canvas import GREY, INK, WIDTH, Drawing, render
from locagg_core.results.figures.head import Head

_PIXELS = 1100
_MAPS = 4


def save(draw: Drawing, path: Path) -> None:
    """Write a PNG that is small enough to keep with the docs."""
    image = Image.open(io.BytesIO(render(draw, "png"))).convert("RGB")
    image.thumbnail((_PIXELS, 2 * _PIXELS), Image.Resampling.LANCZOS)
    with atomic_path(path) as draft:
        image.quantize(256, Image.Quantize.MEDIANCUT).save(draft, optimize=True)


def coefficients(cohort: Cohort, coefs: dict[str, Floats]) -> Figure:
    """Draw each method's traces, with scalp maps at the times where the first is strongest."""
    figure = Figure(figsize=(WIDTH, 1.3 * len(coefs) + 0.4), layout="constrained")
    grid = figure.subplots(len(coefs), 1 + _MAPS, width_ratios=[3.4] + [1] * _MAPS, squeeze=False)
    head, times = Head(cohort.positions), 1000 * cohort.times
    samples = scalp.strongest_samples(np.linalg.norm(next(iter(coefs.values())), axis=0), _MAPS)
    for (traces, *maps), (label, coef) in zip(grid, coefs.items(), strict=True):
        scaled = coef / (np.abs(coef).max() or 1)
        traces.plot(times, scaled.T, color=INK, linewidth=0.4, alpha=0.6)
        traces.set(xlim=times[[0, -1]], ylim=(-1.05, 1.05), yticks=[-1, 0, 1])
        traces.set_title(label, fontsize="medium")
        for axes in maps:
            axes.set_axis_off()
        for axes, sample in zip(maps, samples, strict=False):
            traces.axvline(times[sample], color=GREY, linewidth=0.5, linestyle=":")
            head.paint(axes, scaled[:, sample], 1)
            axes.set_title(f"{times[sample]:.0f} ms", loc="center", weight="normal")
    grid[-1, 0].set_xlabel("Time (ms)")
    figure.supylabel("Coefficient, relative to the method's largest", fontsize="medium")
    return figure


def paths(found: dict[str, ModelPath]) -> Figure:
    """Draw every model of each path at the first, the middle and the last location."""
    figure = Figure(figsize=(WIDTH, 1.5 * len(found) + 0.5), layout="constrained")
    grid = figure.subplots(len(found), 3, sharex=True, sharey=True)
    for row, (label, path) in zip(grid, found.items(), strict=True):
        count = path.coef.shape[1]
        colours = colormaps["viridis"](np.linspace(0, 0.95, len(path)))
        for axes, location in zip(row, (1, count // 2, count), strict=True):
            series = path.coef[:, location - 1]
            axes.set_prop_cycle(color=list(colours))
            first, *_, last = axes.plot(series.T, linewidth=0.7)
            (selected,) = axes.plot(series[path.row()], "--", color="crimson", linewidth=1.4)
            axes.set_title(f"{label}, location {location}", fontsize="medium")
    grid[-1, 1].set_xlabel("Sample")
    grid[1, 0].set_ylabel("Local coefficient (simulated data)")
    names = ["First model", "Last model", "Selected by cross-validation"]
    figure.legend([first, last, selected], names, loc="outside lower center", ncols=3)
    return figure
