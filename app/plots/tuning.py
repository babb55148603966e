"""The tuning curve and the residuals of a fit, which grow while it runs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, FixedTicker, HoverTool

from locagg_core.arrays import Floats
from locagg_core.model.path import ModelPath

from . import style

_COLUMNS = ("iterate", "cv_loss", "cv_se", "primal", "dual")
_RESIDUAL_TICKS = [float(f"{m}e{e}") for e in range(-8, 2) for m in (1, 3)]


class LiveCurves:
    """Two Bokeh figures, ``tuning`` and ``residuals``, that are updated in place."""

    def __init__(self) -> None:
        self._steps = ColumnDataSource(name="fit-steps")
        self._best = ColumnDataSource(name="fit-best")
        self.show_steps([])
        shared = {
            "x_axis_label": "Iterate",
            "x_range": DataRange1d(start=0, default_span=40),
            "height": 250,
        }

        self.tuning = plot = style.figure(y_axis_label="Tuning loss (1 = no EEG)", **shared)
        plot.varea("iterate", "low", "high", source=self._steps, color=style.ACCENT, alpha=0.18)
        line = plot.line("iterate", "cv_loss", source=self._steps, color=style.ACCENT, line_width=2)
        plot.scatter("x", "y", source=self._best, marker="star", size=17, color=style.CONTRAST)
        tips = [("Iterate", "@iterate"), ("Tuning loss", "@cv_loss{0.000} ± @cv_se{0.000}")]
        plot.add_tools(HoverTool(renderers=[line], tooltips=tips, mode="vline"))

        self.residuals = plot = style.figure(
            y_axis_label="Relative residual", y_axis_type="log", **shared
        )
        for column, label, color, dash in (
            ("primal", "disagreement (primal)", style.ACCENT, "solid"),
            ("dual", "change per step (dual)", style.CONTRAST, "dashed"),
        ):
            look: dict[str, Any] = {"color": color, "line_dash": dash, "line_width": 2}
            plot.line("iterate", column, source=self._steps, legend_label=label, **look)
        plot.yaxis.ticker = plot.ygrid.ticker = FixedTicker(ticks=_RESIDUAL_TICKS)
        plot.yaxis.major_label_overrides = {tick: f"{tick:g}" for tick in _RESIDUAL_TICKS}
        plot.legend.location = "bottom_left"
        style.restyle(plot)

    def show_steps(self, steps: Sequence[Mapping[str, float]]) -> None:
        """Draw the steps that a running fit has reported."""
        self._show({name: np.array([s.get(name, np.nan) for s in steps]) for name in _COLUMNS})
        _fill(self._best, {"x": [], "y": []})

    def show_path(self, path: ModelPath) -> None:
        """Draw a finished path, with a star on the iterate that cross-validation chose."""
        columns = {name: getattr(path, name) for name in _COLUMNS[1:]}
        self._show({"iterate": np.arange(1.0, len(path) + 1), **columns})
        _fill(self._best, {"x": [path.best], "y": [path.cv_loss[path.row()]]})

    def _show(self, columns: dict[str, Floats]) -> None:
        loss, error = columns["cv_loss"], columns["cv_se"]
        # A logarithmic axis has no place for a residual of zero.
        logged = {k: np.where(columns[k] > 0, columns[k], np.nan) for k in ("primal", "dual")}
        _fill(self._steps, {**columns, **logged, "low": loss - error, "high": loss + error})


def _fill(source: ColumnDataSource, data: dict[str, Any]) -> None:
    """Set a source's data under the document's lock, which Panel does not hold during a click."""
    document = source.document
    if document is not None and document.session_context:
        document.add_next_tick_callback(lambda: source.update(data=data))
    else:
        source.data = data
