"""All the files that a model can be written out as."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

from ..analysis.fitting.model import PATTERNS_MEANING, WEIGHTS_MEANING, Model, check_model
from ..atomic import atomic_path
from ..progress import Progress, Update, silent
from ..wording import DISCLAIMER, printable
from .evoked import is_evenly_spaced, write_evoked
from .figures.animation import write_animation
from .figures.canvas import render
from .figures.model import map_figure, path_figure
from .labels import (
    TUNING_MEANING,
    hand_picked_warning,
    headline,
    iterate_line,
    weights_scope,
    weights_signal,
)
from .storage.model_file import write_model
from .tables import coefficient_table, selection_table, tuning_table, write_csv

_FIGURES: dict[str, Callable[[Model], Figure]] = {
    "weights": partial(map_figure, kind="weights"),
    "pattern": partial(map_figure, kind="pattern"),
    "path": path_figure,
}
_TABLES: dict[str, Callable[[Model], pd.DataFrame]] = {
    "coefficients": coefficient_table,
    "selection": selection_table,
    "tuning": tuning_table,
}


@dataclass(frozen=True)
class Export:
    """One file of an export. Its ``name`` never holds a user's text."""

    name: str
    write: Callable[[Path], None]


def exports(model: Model) -> list[Export]:
    """List the files of the model's chosen iterate. Nothing is drawn until one is written."""
    files = [Export(f"model-iterate-{model.iterate}.locagg", partial(write_model, model))]
    files += [Export(f"{name}.csv", partial(_write_table, model, name)) for name in _TABLES]
    if is_evenly_spaced(model):
        files.append(Export("coefficients-ave.fif", partial(write_evoked, model)))
    for name in _FIGURES:
        files.append(Export(f"{name}.png", partial(_write_figure, model, name, "png")))
        files.append(Export(f"{name}.svg", partial(_write_figure, model, name, "svg")))
    files.append(Export("path.gif", partial(write_animation, model)))
    files.append(Export("about-this-model.txt", partial(_write_about, model)))
    return files


def export_model(
    model: Model, folder: str | os.PathLike[str], *, progress: Progress = silent
) -> list[Path]:
    """Write the chosen iterate's model file, tables, Evoked file, figures and animation.

    Each file is written whole or not at all. Returns their paths.
    """
    check_model(model)
    files = exports(model)
    for done, file in enumerate(files):
        progress(Update("Exporting", done, len(files)))
        file.write(Path(folder, file.name))
    progress(Update("Exporting", len(files), len(files)))
    return [Path(folder, file.name) for file in files]


def _write_table(model: Model, name: str, path: Path) -> None:
    write_csv(_TABLES[name](model), path)


def _write_figure(model: Model, name: str, kind: Literal["png", "svg"], path: Path) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(render(partial(_FIGURES[name], model), kind))


def _write_about(model: Model, path: Path) -> None:
    lines = [
        f"Local-Aggregate model: {headline(model)}; {iterate_line(model)}.",
        hand_picked_warning(model),
        *model.remarks,
        f"coefficient: of each electrode's own model, per {model.spatial_filter.unit}.",
        f"weight: the coefficient as it acts on the prediction, in {model.weight_unit}. "
        f"{model.outcome.sign_meaning} {WEIGHTS_MEANING}",
        f"The weights act on the data ({weights_signal(model)}). {weights_scope(model)}",
        f"pattern: in {model.pattern_unit}. {PATTERNS_MEANING}",
        f"tuning_loss: cross-validated deviance over that of the base rate. {TUNING_MEANING}",
        "" if is_evenly_spaced(model) else "There is no Evoked file: the axis is unevenly spaced.",
        DISCLAIMER,
    ]
    with atomic_path(path) as draft:
        draft.write_text("\n\n".join(map(printable, filter(None, lines))) + "\n", encoding="utf-8")
