"""Explore outside the dashboard."""

import panel as pn

from locagg_core.analysis.fitting.model import Model
from locagg_core.errors import InputError

from .plots.explorer import Explorer
from .widgets import standalone_css


def show(model: Model) -> Explorer:
    """Return the view with its own styles, having put Panel's scripts into the notebook."""
    if not isinstance(model, Model):
        raise InputError(
            f"explore needs a model with electrode names and times, not a {type(model).__name__}. "
            "Pass what fit_model or read_model returns."
        )
    if not pn.extension._loaded:
        pn.extension(inline=True)
    styles = {"padding": "10px", "background": "var(--page)"}
    return Explorer(
        model, height=780, sizing_mode="stretch_width", styles=styles, stylesheets=standalone_css()
    )
