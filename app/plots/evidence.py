"""Plots of held-out predictions. Bokeh reads labels as TeX, so none holds the user's text."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.models import HoverTool

from locagg_core.analysis.evidence.findings import PermutationTest
from locagg_core.analysis.outcomes.scores import Curves, GroupCurves
from locagg_core.arrays import Floats

from . import style
from .head import still

HEIGHT = 280
_UNIT_SQUARE = {"xlim": (-0.02, 1.02), "ylim": (-0.02, 1.02)}


def pane(plot: Any, height: int = HEIGHT) -> pn.pane.HoloViews:
    """Return a plot as wide as its card."""
    return pn.pane.HoloViews(
        plot, sizing_mode="stretch_width", height=height, margin=0, linked_axes=False
    )


def roc(curves: Curves) -> hv.Overlay:
    """Return the ROC curve over the diagonal of chance."""
    line = hv.Curve(curves.roc).opts(color=style.ACCENT, line_width=2.5)
    return finish([_diagonal(0, 1), line], "1 − specificity", "Sensitivity", **_UNIT_SQUARE)


def calibration(curves: Curves) -> hv.Overlay:
    """Return the observed share of the positive group against its predicted probability."""
    predicted, observed, low, high = curves.calibration.T
    layers = [
        _diagonal(0, 1),
        hv.Segments((predicted, low, predicted, high)).opts(color=style.ACCENT, alpha=0.6),
        hv.Scatter((predicted, observed)).opts(color=style.ACCENT, size=8),
    ]
    return finish(layers, "Predicted probability", "Observed share", **_UNIT_SQUARE)


def group_calibration(curves: GroupCurves) -> hv.Overlay:
    """Return each of several groups' observed share against its predicted probability."""
    layers = [_diagonal(0, 1)]
    colors = style.group_colors(len(curves.calibration))
    for bins, color in zip(curves.calibration, colors, strict=True):
        layers.append(hv.Curve(bins[:, :2]).opts(color=color, line_width=1.5))
        layers.append(hv.Scatter(bins[:, :2]).opts(color=color, size=7))
    return finish(layers, "Predicted probability", "Observed share", **_UNIT_SQUARE)


def agreement(observed: Floats, predicted: Floats, names: Sequence[str]) -> hv.Overlay:
    """Return each person's predicted number against the observed one."""
    hover = HoverTool(tooltips="<b>@name</b>: observed @x, predicted @y", visible=False)
    dots = hv.Points((observed, predicted, list(names)), vdims=["name"])
    dots.opts(color=style.ACCENT, size=7, alpha=0.7, tools=[hover])
    diagonal = _diagonal(np.nanmin([observed, predicted]), np.nanmax([observed, predicted]))
    return finish([diagonal, dots], "Observed", "Predicted", padding=0.04)


def shuffles(test: PermutationTest) -> hv.Overlay:
    """Return the tuning losses of the shuffles, with a line at that of the true outcomes."""
    ends = min(test.null.min(), test.observed), max(test.null.max(), test.observed)
    margin = max(0.05 * (ends[1] - ends[0]), 0.005)
    limits = ends[0] - margin, ends[1] + margin
    bars = hv.Histogram(np.histogram(test.null, 40, limits))
    layers = [
        bars.opts(fill_color=style.INK, line_color=None, fill_alpha=0.7),
        hv.VLine(test.observed).opts(color=style.CONTRAST, line_width=2.5),
    ]
    return finish(layers, "Best tuning loss (lower is better)", "Shuffles", xlim=limits)


def waveforms(x: Floats, own: Floats, means: Floats, xlabel: str) -> hv.Overlay:
    """Return one person's signal over the means of the groups."""
    looks = [
        {"color": color, "line_width": 1.5, "line_dash": "dashed"}
        for color in style.group_colors(len(means))
    ]
    looks.append({"color": style.ACCENT, "line_width": 3})
    lines = [
        hv.Curve((x, signal)).opts(**look, framewise=True)
        for signal, look in zip([*means, own], looks, strict=True)
    ]
    return finish(lines, xlabel, "", padding=(0, 0.05))


def _diagonal(low: float, high: float) -> hv.Curve:
    return hv.Curve([(low, low), (high, high)]).opts(
        color=style.INK, line_dash="dashed", line_width=1
    )


def finish(layers: list[Any], xlabel: str, ylabel: str, *hooks: Any, **options: Any) -> hv.Overlay:
    """Return the layers as one still plot in the dashboard's look."""
    defaults = {"responsive": True, "show_grid": True, "toolbar": None, "shared_axes": False}
    return hv.Overlay(layers).opts(
        xlabel=xlabel, ylabel=ylabel, hooks=[style.hook, still, *hooks], **defaults | options
    )
