"""The path as a GIF, which slide programs play without a plug-in."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ...analysis.fitting.influence import influence
from ...analysis.fitting.model import Model
from ...atomic import atomic_path
from ...progress import Progress, Update, silent
from ...wording import short_number
from .. import scalp
from ..labels import headline
from .canvas import GREY, INK, fit_text, print_style
from .head import Head
from .model import draw_traces, draw_tuning_curve, explain_sign, label_path_axis, segments

_FRAME_MS, _PAUSE_MS = 200, 1500
_TRACES = "#4a6478"


def write_animation(
    model: Model, path: str | os.PathLike[str], progress: Progress = silent
) -> None:
    """Write one 1280 × 720 frame per iterate, pausing on the first, the chosen and the last."""
    n_iterates = len(model.path)
    pauses = (1, model.iterate, n_iterates)
    durations = [_PAUSE_MS if k in pauses else _FRAME_MS for k in range(1, n_iterates + 1)]
    with print_style():
        frames, palette = [], _palette()
        for frame in _Stage(model).frames():
            frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
            progress(Update("Drawing the animation", len(frames), n_iterates))
    with atomic_path(path) as draft:
        frames[0].save(
            draft, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )


def _palette() -> Image.Image:
    """Return a GIF's 256 colours: the maps' scale, and each line's colour fading to white."""
    fades = [np.linspace(to_rgb(color), 1, 20) for color in ("black", _TRACES, "C0", "C1")]
    colors = np.vstack([[to_rgb(color) for color in scalp.palette(175)], *fades])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.round(255 * colors).astype(np.uint8).tobytes())
    return palette


class _Stage:
    """The figure, of which only the parts that move are drawn again for each frame."""

    def __init__(self, model: Model) -> None:
        self.model, self.head = model, Head(model.positions)
        self.x, unit = model.axis.shown(model.times), model.axis.shown_unit
        weights = model.weights()
        self.sample = int(influence(model).argmax())
        limit = max(np.abs(model.weights(k + 1)).max() for k in range(len(model.path))) or 1.0

        self.figure = Figure(figsize=(8, 4.5), dpi=160)
        title = headline(model, fit_text(model.outcome.title, 42))
        self.figure.suptitle(title, size=12, weight="bold")
        layout: Any = [["map", "traces"], ["map", "curve"], ["bar", "bar"]]
        axes = self.figure.subplot_mosaic(layout, height_ratios=[2, 1, 0.12], width_ratios=[1, 1.2])
        self.image = self.head.paint(axes["map"], weights[:, self.sample], limit)
        self.markers = self.head.electrodes(axes["map"], 4)
        where = f"{short_number(self.x[self.sample])} {unit} · {model.spatial_filter.label}"
        axes["map"].set_title(where, loc="center", weight="normal")

        self.lines = draw_traces(axes["traces"], model, weights)
        self.lines.set_color(_TRACES)
        axes["traces"].axvline(self.x[self.sample], color=GREY, linewidth=0.7, linestyle=":")
        axes["traces"].set_ylim(-1.05 * limit, 1.05 * limit)
        axes["traces"].set_ylabel(fit_text(f"Weight ({model.weight_unit})", 28, lines=2))
        self.title = axes["traces"].set_title("Iterate")

        draw_tuning_curve(axes["curve"], model)
        label_path_axis(axes["curve"], model)
        self.cursor = axes["curve"].axvline(1, color=INK, linewidth=1)
        axes["bar"].set_axis_off()
        bar = axes["bar"].inset_axes((0.3, 0, 0.4, 1))
        ticks = MaxNLocator(4, symmetric=True)
        self.figure.colorbar(self.image, bar, orientation="horizontal", ticks=ticks)
        explain_sign(bar, model, "weights")
        outline = axes["map"].lines
        self.moving = [self.image, *outline, self.markers, self.lines, self.cursor, self.title]

    def frames(self) -> Iterator[Image.Image]:
        canvas: Any = FigureCanvasAgg(self.figure)
        for artist in self.moving:
            artist.set_visible(artist is self.title)
        self.title.set_alpha(0)  # hidden, yet it keeps its room in the layout
        canvas.draw()
        backdrop = canvas.copy_from_bbox(self.figure.bbox)
        for artist in self.moving:
            artist.set(visible=True, alpha=None)
        for iterate in range(1, len(self.model.path) + 1):
            self._show(iterate)
            canvas.restore_region(backdrop)
            for artist in self.moving:
                self.figure.draw_artist(artist)
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])

    def _show(self, iterate: int) -> None:
        model = self.model
        weights, active = model.weights(iterate), model.active(iterate)
        self.image.set_data(self.head.image(weights[:, self.sample]))
        self.markers.set_facecolor(self.head.fills(active))
        self.lines.set_segments(segments(self.x, weights))
        self.cursor.set_xdata([iterate])
        best = " ★ chosen" if iterate == model.path.best else ""
        self.title.set_text(
            f"Iterate {iterate} of {len(model.path)} · {active.sum()} electrodes in use{best}"
        )
