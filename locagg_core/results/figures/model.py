"""Figures of a model: where and when it looks, and how it was tuned."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.fitting.influence import Quantity, strength
from ...analysis.fitting.model import Model
from ...arrays import Floats
from ...wording import short_number
from .. import scalp
from ..labels import headline, iterate_line
from .canvas import FAINT, GREY, INK, WIDTH, fit_text
from .head import Head

_NAMED = 5  # electrodes that get a colour and a name


def map_figure(model: Model, kind: Quantity, titled: bool = True) -> Figure:
    """Draw all electrodes' traces, and scalp maps where they are strongest."""
    values = model.weights() if kind == "weights" else model.pattern()
    value_unit = model.weight_unit if kind == "weights" else model.pattern_unit
    x, unit = model.axis.shown(model.times), model.axis.shown_unit
    samples, limit = scalp.strongest_samples(strength(model, kind)), scalp.color_limit(values)

    figure = Figure(figsize=(WIDTH, 4.3 if titled else 3.85))
    figure.set_layout_engine("none")
    traces = _place(figure, 0.9, 2.32, 5.2, 1.45)
    draw_traces(traces, model, values)
    _name_strongest(traces, model, x, values)
    traces.set_ylabel(f"{kind.capitalize()}\n({fit_text(value_unit, 26, lines=2)})")

    head = Head(model.positions)
    # A pattern has a value at every electrode, whether or not the model uses it.
    fills = head.fills(model.active() | (kind == "pattern"))
    for column, sample in enumerate(samples):
        traces.axvline(x[sample], color=GREY, linewidth=0.5, linestyle=":", zorder=0)
        axes = _place(figure, WIDTH / 2 + 1.35 * (column - len(samples) / 2), 0.52, 1.35, 1.2)
        image = head.paint(axes, values[:, sample], limit)
        head.electrodes(axes).set_facecolor(fills)
        axes.set_title(f"{short_number(x[sample])} {unit}", loc="center", weight="normal", pad=2)

    bar = _place(figure, WIDTH / 2 - 1.2, 0.24, 2.4, 0.09)
    figure.colorbar(image, bar, orientation="horizontal", ticks=MaxNLocator(4, symmetric=True))
    explain_sign(bar, model, kind)
    if titled:
        _entitle(figure, "Weights" if kind == "weights" else "Activation pattern", model)
    return figure


def path_figure(model: Model, titled: bool = True) -> Figure:
    """Draw the tuning curve, and each electrode's share along the path."""
    figure = Figure(figsize=(WIDTH, 2.8 if titled else 2.4))
    left, right = figure.subplots(1, 2)
    draw_tuning_curve(left, model)
    left.set_title("Tuning curve (optimistic)")
    iterates = np.arange(1.0, len(model.path) + 1)
    norms = np.array([np.linalg.norm(model.weights(int(k)), axis=1) for k in iterates]).T
    right.plot(iterates, norms.T, color=FAINT, linewidth=0.5, rasterized=len(norms) > 256)
    _name_strongest(right, model, iterates, norms, by=norms[:, model.iterate - 1])
    right.set(title="Electrodes along the path", ylabel="Norm of the weights")
    for axes in (left, right):
        axes.axvline(model.iterate, color=INK, linewidth=0.7, linestyle="--")
        label_path_axis(axes, model)
    if titled:
        _entitle(figure, "Path", model)
    return figure


def draw_traces(axes: Axes, model: Model, values: Floats) -> LineCollection:
    """Draw one grey trace per electrode."""
    x = model.axis.shown(model.times)
    lines = LineCollection(segments(x, values), colors=FAINT, linewidths=0.5)
    lines.set_rasterized(values.size > 50_000)  # or an SVG file grows to tens of megabytes
    axes.add_collection(lines)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.margins(x=0)
    axes.set_xlabel(model.axis.label)
    return lines


def segments(x: Floats, values: Floats) -> list[Floats]:
    """Return each row of ``values`` as the points of a line."""
    return [np.column_stack([x, row]) for row in values]


def draw_tuning_curve(axes: Axes, model: Model) -> None:
    """Draw the tuning loss with its standard error, and star the best iterate."""
    path, iterates = model.path, np.arange(1, len(model.path) + 1)
    axes.fill_between(iterates, path.cv_loss - path.cv_se, path.cv_loss + path.cv_se, alpha=0.18)
    axes.plot(iterates, path.cv_loss)
    axes.plot(path.best, path.cv_loss[path.best - 1], "*", color="C1", markersize=9, zorder=3)
    axes.set_ylabel("Tuning loss\n(1 = base rate)")


def label_path_axis(axes: Axes, model: Model) -> None:
    """Name the two ends of the path."""
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5], integer=True, min_n_ticks=1))
    axes.set_xlim(0.5, len(model.path) + 0.5)
    axes.set_xlabel("Iterate\neach electrode alone → smooth across the scalp")


def explain_sign(bar: Axes, model: Model, kind: Quantity) -> None:
    """Write beside a horizontal colour bar what each end points to."""
    high, low = model.outcome.high, model.outcome.low
    if kind == "weights":
        ends = [f"A higher signal points to {end}" for end in (low, high)]
    else:
        ends = [f"Signal {way} when the model points to {high}" for way in ("lower", "higher")]
    for text, x, align in zip(ends, (-0.04, 1.04), ("right", "left"), strict=True):
        note = bar.text(x, 0.5, fit_text(text, 32, 2), ha=align, va="center")
        note.set(transform=bar.transAxes, in_layout=False)


def _place(figure: Figure, *inches: float) -> Axes:
    """Add axes by their left, bottom, width and height."""
    left, bottom, width, height = np.array(inches) / np.tile(figure.get_size_inches(), 2)
    return figure.add_axes((left, bottom, width, height))


def _name_strongest(
    axes: Axes, model: Model, x: Floats, values: Floats, by: Floats | None = None
) -> None:
    size = np.abs(values).max(axis=1) if by is None else by
    strongest = [i for i in np.argsort(-size, kind="stable")[:_NAMED] if size[i] > 0]
    if not strongest:
        axes.text(0.5, 0.7, "The model uses no electrode.", ha="center", transform=axes.transAxes)
        return
    marker = "o" if len(x) == 1 else ""
    lines = [axes.plot(x, values[i], f"C{n}", marker=marker)[0] for n, i in enumerate(strongest)]
    names = [fit_text(model.ch_names[i], 10) for i in strongest]
    axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1))


def _entitle(figure: Figure, what: str, model: Model) -> None:
    title = f"{what}: {headline(model, fit_text(model.outcome.title, 50))}\n{iterate_line(model)}"
    figure.suptitle(title, x=0.01, ha="left")
