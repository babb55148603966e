"""Explore outside the dashboard."""

import panel as pn

from locagg_core.analysis.fitting.groups_model import GroupsModel
from locagg_core.analysis.fitting.model import Model
from locagg_core.analysis.localize.localization import Localization
from locagg_core.errors import InputError, check_type
from locagg_core.wording import quoted

from .plots.explorer import Explorer
from .widgets import standalone_css


def show(model: Model, localization: Localization | None = None) -> Explorer:
    """Return the view with its own styles, having put Panel's scripts into the notebook."""
    if isinstance(model, GroupsModel):
        raise InputError(
            "Each group has its own maps. Pass model.against_rest(GROUP), "
            f"with one of {quoted(model.groups)}."
        )
    if not isinstance(model, Model):
        raise InputError(
            f"explore needs a model with electrode names and times, not a {type(model).__name__}. "
            "Pass what fit_model or read_model returns."
        )
    if localization is not None:
        check_type("localization", localization, Localization, "localize")
        localization.check_matches(model)
    if not pn.extension._loaded:
        pn.extension(inline=True)
    styles = {"padding": "10px", "background": "var(--page)"}
    return Explorer(
        model,
        localization,
        height=780,
        sizing_mode="stretch_width",
        styles=styles,
        stylesheets=standalone_css(),
    )
