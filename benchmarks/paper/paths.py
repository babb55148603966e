"""Both kinds of algorithm path against the exact regularisation path."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from locagg_core.arrays import Floats
from locagg_core.model.path import ModelPath

from . import eeg, figures
from .methods import Sample, as_linear, replicate
from .plan import CHAIN, REGRESSION, Plan
from .simulation import Simulation
from .store import Rows
from .tables import mean_and_error, show

KINDS = {"exact": "Exact path", "algorithm": "Default path", "paper": "Paper's path"}
# The label of each measure, and whether it is in percent.
_MEASURES = {
    "median": ("Median distance of an iterate from the exact path, %", True),
    "largest": ("Largest such distance, %", True),
    "missed": ("Largest distance of an exact solution from the path, %", True),
    "selected": ("Distance between the selected models, %", True),
    "tuning_loss": ("Tuning loss of the selected model", False),
    "error": ("Its prediction error", False),
    "edges": ("Change in that error when the graph is shuffled", False),
    "moved": ("Largest move of an iterate when the graph is shuffled, %", True),
    "time": ("CPU time of the tuned fit, % of the exact path's", True),
}


def compare_paths(plan: Plan) -> None:
    """Print the distances, selections and times, and draw the paths of the chain."""
    chain, grid = plan.sized(CHAIN), REGRESSION
    problems = {
        "Simulated chain": (chain.name, partial(measure, partial(replicate, chain), chain)),
    }
    if not plan.quick:
        problems["Simulated grid"] = (grid.name, partial(measure, partial(replicate, grid), grid))
    if plan.eeg and not plan.quick:
        cohort = eeg.study(plan)
        work = partial(measure, partial(eeg.whole_sample, cohort), None)
        problems["EEG"] = (f"eeg-{cohort.fingerprint()[:12]}-none", work)
    for title, (name, work) in problems.items():
        seeds = plan.eeg_repeats if title == "EEG" else plan.replicates
        frame = plan.store.gather(name, work, ["paths"], seeds)
        rows = (
            [label, *(mean_and_error(frame.loc[kind][key], percent) for kind in KINDS)]
            for key, (label, percent) in _MEASURES.items()
            if key in frame
        )
        show(f"Paths: {title}, {seeds} seeds", ["", *KINDS.values()], rows)
    paths = {label: _fit(replicate(chain, 0), kind)[0] for kind, label in KINDS.items()}
    figures.save(partial(figures.paths, paths), plan.figures / "paper-paths.png")


def measure(
    draw: Callable[[int], Sample], setting: Simulation | None, _method: str, seed: int
) -> Rows:
    """Follow each kind of path on the true graph and on a shuffled one."""
    sample = draw(seed)
    fits = {kind: _fit(sample, kind) for kind in KINDS}
    exact, exact_seconds = fits["exact"]
    rows: Rows = {}
    for kind, (path, seconds) in fits.items():
        shuffled = _fit(sample.shuffled(seed), kind)[0]
        row = rows[kind] = {
            "tuning_loss": path.cv_loss[path.row()],
            "moved": max(map(_relative, shuffled.coef, path.coef)),
            "time": seconds / exact_seconds,
        }
        if kind != "exact":
            distances = distances_from(exact.coef, path.coef)
            row["median"], row["largest"] = float(np.median(distances)), distances.max()
            row["missed"] = distances_from(path.coef, exact.coef).max()
            row["selected"] = _relative(path.weights(), exact.weights())
        if setting:
            row["error"] = setting.error(as_linear(path))
            row["edges"] = setting.error(as_linear(shuffled)) - row["error"]
    return rows


def distances_from(curve: Floats, points: Floats) -> Floats:
    """Return how far each of ``points`` lies from the line through the models of ``curve``.

    Joining the models keeps the spacing of a grid of penalties out of the distance.
    """
    corners = curve.reshape(len(curve), -1).astype(float)
    starts, legs = corners[:-1], np.diff(corners, axis=0)
    lengths = np.maximum((legs**2).sum(axis=1), 1e-300)
    distances = []
    for point in points.reshape(len(points), -1):
        along = (((point - starts) * legs).sum(axis=1) / lengths).clip(0, 1)
        nearest = starts + along[:, None] * legs
        distances.append(_relative(nearest[((nearest - point) ** 2).sum(axis=1).argmin()], point))
    return np.array(distances)


def _relative(a: Floats, b: Floats) -> float:
    """Return the distance relative to the larger of the two, which stays finite if one is zero."""
    return float(np.linalg.norm(a - b) / (max(np.linalg.norm(a), np.linalg.norm(b)) or 1))


def _fit(sample: Sample, kind: str) -> tuple[ModelPath, float]:
    start = time.process_time()
    # Equal votes, since stacked ones follow the graph too, whatever the path does.
    path = sample.fit(path=kind, stacking=False).path_
    return path, time.process_time() - start
