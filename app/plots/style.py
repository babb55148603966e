"""The look of the plots.

Axes, grids and legends take their colours from ``static/theme.css``. The colours here are for
what is drawn inside, and are readable on the light and on the dark card alike.
"""

from typing import Any

from bokeh import plotting
from bokeh.models import Plot

ACCENT = "#1793a6"
CONTRAST = "#d9822b"
INK = "#7d8998"  # outlines, reference lines and labels inside a plot
POSITIVE = "#d6604d"  # the positive group, as at the warm end of the maps
NEGATIVE = "#4393c3"
SERIES = (ACCENT, CONTRAST, "#9a72d0", "#3fa066", "#cc6699", "#5b84e0", "#a3922c", INK)
# For three or more groups. The first six are Okabe and Ito's, which the colour-blind tell apart.
_GROUPS = (
    "#e69f00", "#0072b2", "#cc79a7", "#009e73", "#d55e00", "#56b4e9",
    "#9a72d0", "#a3922c", INK, "#8c564b", "#e0457b", "#6fbf3a",
)  # fmt: skip

FONT = "system-ui, sans-serif"


def group_colors(n_groups: int) -> tuple[str, ...]:
    """Return the colours of the positive and the negative group, or of several groups."""
    return (POSITIVE, NEGATIVE) if n_groups == 2 else _GROUPS[:n_groups]


def figure(**options: Any) -> plotting.figure:
    """Return a Bokeh figure in the dashboard's look, as wide as its card and without tools."""
    defaults: dict[str, Any] = {"sizing_mode": "stretch_width", "height": 260, "tools": ""}
    plot = plotting.figure(**defaults | options)
    restyle(plot)
    return plot


def restyle(plot: Plot) -> None:
    """Give a Bokeh plot the dashboard's look. Call it again after adding a legend."""
    plot.update(background_fill_color=None, border_fill_color=None, outline_line_color=None)
    plot.toolbar.update(logo=None, autohide=True)
    if not plot.toolbar.tools:
        plot.toolbar_location = None
    if plot.title is not None and not isinstance(plot.title, str):
        plot.title.update(text_color=INK, text_font=FONT, text_font_size="12px")
    for axis in plot.axis:
        axis.update(
            minor_tick_line_color=None,
            major_tick_in=0,
            major_tick_out=4,
            major_label_text_font=FONT,
            major_label_text_font_size="11px",
            axis_label_text_font=FONT,
            axis_label_text_font_size="12px",
            axis_label_text_font_style="normal",
        )
    for legend in plot.legend:
        legend.update(
            background_fill_color=None,
            border_line_color=None,
            label_text_font=FONT,
            label_text_font_size="12px",
            stylesheets=[".bk-label { color: var(--text) !important; }"],
        )


def hook(plot: Any, _element: Any) -> None:
    """Give a HoloViews plot the dashboard's look: ``.opts(hooks=[style.hook])``."""
    restyle(plot.state)
