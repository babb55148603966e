"""Figures of an evaluation: performance and the permutation test."""

from dataclasses import astuple
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.evidence.findings import Evidence, PermutationTest
from ...analysis.outcomes.scores import Curves, GroupCurves
from .canvas import FAINT, GREY, INK, WIDTH, fit_text

_MOST_NAMED = 10  # pairs of groups


def performance_figure(evidence: Evidence) -> Figure:
    """Draw the held-out predictions, and the permutation test if there is one."""
    figure = Figure(figsize=(WIDTH, 2.45))
    panels = figure.subplots(1, 3 if evidence.permutation else 2)
    if isinstance(evidence.curves, GroupCurves):
        _pairs(panels[0], evidence.curves, evidence.outcome.groups)
        _group_calibration(panels[1], evidence.curves, evidence.outcome.groups)
    elif evidence.curves is not None:
        _roc(panels[0], evidence.curves, evidence)
        _calibration(panels[1], evidence.curves, evidence)
    else:
        _scatter(panels[0], panels[1], evidence)
    if evidence.permutation is not None:
        _permutations(panels[2], evidence.permutation)
    for letter, axes in zip("ABC", panels, strict=False):
        axes.set_box_aspect(1)
        axes.set_title(f"{letter}  {axes.get_title('left')}")
    return figure


def _diagonal(axes: Axes) -> None:
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.6, linestyle="--", zorder=0)


def _roc(axes: Axes, curves: Curves, evidence: Evidence) -> None:
    _diagonal(axes)
    axes.plot(*curves.roc.T, clip_on=False)
    axes.text(0.97, 0.05, f"AUC {evidence.estimates['auc'].text('auc')}", ha="right", size=7.5)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="1 − specificity", ylabel="Sensitivity", title="ROC")


def _calibration(axes: Axes, curves: Curves, evidence: Evidence) -> None:
    predicted, observed, low, high = curves.calibration.T
    _diagonal(axes)
    axes.vlines(predicted, low, high, linewidth=0.8)
    axes.plot(predicted, observed, "o-", markersize=3.5, linewidth=0.8, clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Predicted probability", title="Calibration")
    axes.set_ylabel(fit_text(f"Observed share of {evidence.outcome.positive}", 30, 2))


def _pairs(axes: Axes, curves: GroupCurves, groups: tuple[str, ...]) -> None:
    rows = np.arange(len(curves.pairs))
    value, low, high = np.array([astuple(pair.auc) for pair in curves.pairs]).T
    axes.axvline(0.5, color=GREY, linewidth=0.6, linestyle="--")
    axes.hlines(rows, low, high, linewidth=0.8)
    axes.plot(value, rows, "o", markersize=3.5, clip_on=False)
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xlabel="AUC", title="Pairs", yticks=[])
    if len(rows) <= _MOST_NAMED:
        short = [fit_text(group, 9) for group in groups]
        axes.set_yticks(rows, [pair.title(short) for pair in curves.pairs], size=6.5)
    else:
        axes.set_ylabel("In the order of the table")


def _group_calibration(axes: Axes, curves: GroupCurves, groups: tuple[str, ...]) -> None:
    _diagonal(axes)
    lines = []
    for bins, marker in zip(curves.calibration, cycle("os^Dv")):
        lines += axes.plot(*bins.T[:2], marker=marker, markersize=3, linewidth=0.8, clip_on=False)
    axes.legend(lines, [fit_text(group, 12) for group in groups], fontsize=6)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Predicted probability", title="Calibration")
    axes.set_ylabel("Observed share")


def _scatter(left: Axes, right: Axes, evidence: Evidence) -> None:
    observed, predicted = evidence.observed, evidence.held_out.mean(axis=0)
    dots = {"linestyle": "", "marker": "o", "markersize": 3, "alpha": 0.7, "markeredgewidth": 0}
    left.plot(observed, predicted)[0].set(**dots)
    ends = min(*left.get_xlim(), *left.get_ylim()), max(*left.get_xlim(), *left.get_ylim())
    _diagonal(left)
    labels = [fit_text(f"{w} {evidence.outcome.target}", 30, 2) for w in ("Observed", "Predicted")]
    left.set(xlim=ends, ylim=ends, xlabel=labels[0], ylabel=labels[1], title="Predictions")
    right.axhline(0, color=GREY, linewidth=0.6, linestyle="--")
    right.plot(predicted, observed - predicted)[0].set(**dots)
    right.set(xlabel=labels[1], ylabel="Observed − predicted", title="Residuals")


def _permutations(axes: Axes, test: PermutationTest) -> None:
    losses = np.append(test.null, test.observed)
    ends = losses.min() - 0.01, losses.max() + 0.01
    axes.hist(test.null, bins=25, range=ends, color=FAINT, edgecolor=INK, linewidth=0.2)
    line = axes.axvline(test.observed, color="C1")
    axes.margins(y=0.2)
    axes.legend([line], ["true outcomes"], loc="upper center")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Best tuning loss (lower is better)", ylabel="Shuffles", title="Permutations")
