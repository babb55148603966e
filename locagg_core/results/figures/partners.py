"""The figure of a model's coupling: a few electrodes' partners on the scalp, band by band."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.fitting.coupling import COUPLING_MEANING
from ...analysis.fitting.model import Model
from ...analysis.fitting.predictor import PART_LABELS
from .. import scalp
from ..labels import headline
from ..partners import PATTERN_UNIT, Partners, between_electrodes, partners_of, partners_scope
from .canvas import INK, WIDTH, fit_text
from .head import Head

_ROWS = 3


def partners_figure(model: Model, partners: Partners, titled: bool = True) -> Figure:
    """Draw the pattern of the electrodes whose coupling goes most with the score."""
    pattern = between_electrodes(partners.pattern)
    strongest = np.argsort(-np.abs(pattern).max(axis=(0, 2)), kind="stable")[:_ROWS]
    limit, head = scalp.color_limit(pattern), Head(model.positions)

    figure = Figure(figsize=(WIDTH, 1.05 * len(strongest) + (1.6 if titled else 1.0)))
    grid = figure.subplots(len(strongest), len(partners.bands), squeeze=False)
    for row, channel in zip(grid, strongest, strict=True):
        for axes, values in zip(row, pattern[:, channel], strict=True):
            image = head.paint(axes, values, limit)
            head.electrodes(axes, scale=0.3).set_facecolor(INK)
            axes.plot(*head.xy[channel], "o", color=INK, markerfacecolor="white", markersize=5)
        name = fit_text(model.ch_names[channel], 8)
        row[0].text(-0.05, 0.5, name, ha="right", va="center", transform=row[0].transAxes)
    for axes, name in zip(grid[0], partners.band_names, strict=True):
        axes.set_title(name, loc="center", weight="normal", pad=2)

    ticks = MaxNLocator(4, symmetric=True)
    bar = figure.colorbar(image, ax=grid, location="bottom", shrink=0.35, aspect=26, ticks=ticks)
    high = fit_text(model.outcome.high, 40)
    bar.set_label(f"{PATTERN_UNIT}\nRed: more coupled when the model points to {high}")
    if titled:
        about = headline(model, fit_text(model.outcome.title, 50))
        what = f"Activation pattern of {PART_LABELS[partners.name]}"
        title = f"{what}\n{about}\nCovariance at the scalp, not connectivity between brain regions"
        figure.suptitle(title, x=0.01, ha="left")
    return figure


def partners_caption(model: Model) -> str:
    """Say how to read the figure, if the model has one."""
    partners = partners_of(model)
    if partners is None:
        return ""
    return (
        "Activation pattern of the coupling between the ringed electrode and each of the others, "
        "for the electrodes at which it is largest. An electrode’s own power is not drawn, and no "
        f"pair was tested. {partners_scope(model, partners)} {COUPLING_MEANING}"
    )
