"""The case study: alcoholic against control in the UCI data, with all methods on the same folds."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Literal

import numpy as np
from sklearn.metrics import roc_auc_score

from locagg_core import Cohort, Settings, read_cohort
from locagg_core.analysis.fitting.dataset import Dataset, make_dataset
from locagg_core.analysis.fitting.folds import assign_folds, seed_for, splits_of
from locagg_core.analysis.fitting.learn import learn
from locagg_core.arrays import Floats
from locagg_core.model.graph import kernel_laplacian
from locagg_core.model.solver.families import FAMILIES

from . import figures
from .methods import FIRST_ITERATES, LABELS, VARIANTS, Sample, choices, shuffle
from .plan import Plan
from .rivals.tuned import RIVALS
from .simulated import STEPS, change
from .store import Rows
from .tables import number, show, show_metric

_DEFAULTS = Settings(target="group").with_preset("classic")  # linear, as all the paper’s models are
_PRESETS = ("preset", "calibrated")
# Each column's spatial filter, and the methods that are run after it.
_COLUMNS: dict[str, tuple[Literal["none", "laplacian", "auto"], tuple[str, ...]]] = {
    "As recorded": ("none", ("default", *_PRESETS, *RIVALS)),
    "Surface Laplacian": ("laplacian", tuple(RIVALS)),
    "Filter chosen in training": ("auto", ("default", "equal", "shuffled")),
}


def case_study(plan: Plan) -> None:
    """Print the EEG table, and draw the coefficients."""
    cohort = study(plan)
    folds = 2 if plan.quick else _DEFAULTS.folds
    frames = {}
    for label, (spatial_filter, methods) in _COLUMNS.items():
        settings = replace(_DEFAULTS, spatial_filter=spatial_filter, folds=folds)
        name = f"eeg-{cohort.fingerprint()[:12]}-{spatial_filter}"
        work = partial(measure, cohort, settings)
        frames[label] = plan.store.gather(name, work, methods, plan.eeg_repeats)
    size = "{} people, {} channels, {} samples".format(*cohort.X.shape)
    print(f"\nEEG: {size}; {plan.eeg_repeats} repeats of {folds} folds.")
    show_metric("EEG: misclassified", "eeg", frames, "error", True)
    show_metric("EEG: AUC", "eeg", frames, "auc", False)
    chosen = frames["Filter chosen in training"]
    rows = [[step, change(chosen, *pair, percent=True)] for step, pair in STEPS.items()]
    show("Change in the prediction error", ["Through", "EEG, %"], rows)
    shares = {"first": "Iterate 1", "stacked": "Stacked votes", "laplacian": "Surface Laplacian"}
    rows = [[text, number(chosen.loc["default"][key].mean(), True)] for key, text in shares.items()]
    show("EEG: what the defaults chose", ["Choice", "Fits, %"], rows)

    sample = whole_sample(cohort, 0)
    coefs = {
        "Paper preset": _fit_preset(cohort),
        "Defaults, no spatial filter": sample.fit().coef_,
        **{LABELS[name]: sample.fit_rival(name).coef for name in ("elastic_net", "nuclear")},
    }
    figures.save(partial(figures.coefficients, cohort, coefs), plan.figures / "paper-eeg.png")


def study(plan: Plan) -> Cohort:
    """Return the real study; in a quick run, a corner of it."""
    assert plan.eeg is not None
    cohort = _read(plan.eeg)
    if not plan.quick:
        return cohort
    cohort = cohort.select(cohort.subjects[::3])
    return replace(
        cohort,
        X=cohort.X[:, ::3, ::6],
        ch_names=cohort.ch_names[::3],
        positions=cohort.positions[::3],
        times=cohort.times[::6],
    )


def whole_sample(cohort: Cohort, seed: int) -> Sample:
    """Return everyone's data as recorded, with tuning folds that follow ``seed``."""
    return _sample(make_dataset(cohort, replace(_DEFAULTS, spatial_filter="none"))[0], seed)


def measure(cohort: Cohort, settings: Settings, method: str, repeat: int) -> Rows:
    """Cross-validate one method, on the outer and inner folds that ``evaluate`` uses."""
    settings = settings.with_preset("paper") if method in _PRESETS else settings
    task = make_dataset(cohort, replace(settings, **VARIANTS.get(method, {})))[0]
    if method == "shuffled":  # the filters are built already, so only the graph changes
        task = replace(task, positions=task.positions[shuffle(len(task.positions), repeat)])
    fold = assign_folds(
        task.y, task.outcome, None, settings.folds, seed_for(settings.seed, 0, repeat)
    )
    found = defaultdict(list)
    for index, (train, test) in enumerate(splits_of(fold)):
        seed = seed_for(settings.seed, 1, repeat, index)
        for row, numbers in _held_out(method, task.subset(train), task.subset(test), seed).items():
            found[row].append(numbers)
    sizes = np.bincount(fold)
    return {
        row: {key: np.average([part[key] for part in parts], weights=sizes) for key in parts[0]}
        for row, parts in found.items()
    }


def _held_out(method: str, train: Dataset, test: Dataset, seed: int) -> Rows:
    def scores(probability: Floats) -> dict[str, float]:
        wrong = (probability > 0.5) != test.y
        return {"error": wrong.mean(), "auc": roc_auc_score(test.y, probability)}

    if method in RIVALS:
        score = _sample(train, seed).fit_rival(method).score(train.filters[0].apply(test.X))
        return {method: scores(FAMILIES["binomial"].mean(score))}
    learned = learn(train, seed, n_jobs=1)
    path, chosen = learned.predictor.path, learned.predictor.spatial_filter
    new = chosen.apply(test.X)
    chose = choices(path, learned.penalties) | {"laplacian": chosen.name == "laplacian"}
    rows = {method: scores(path.predict(new)) | chose}
    if method in FIRST_ITERATES:
        rows[FIRST_ITERATES[method]] = scores(path.predict(new, 1))
    return rows


def _sample(task: Dataset, seed: int) -> Sample:
    (only,) = task.filters
    graph = kernel_laplacian(task.positions)
    return Sample(only.apply(task.X), task.y, "binomial", graph, task.splits(seed))


def _fit_preset(cohort: Cohort) -> Floats:
    dataset = make_dataset(cohort, _DEFAULTS.with_preset("paper"))[0]
    return learn(dataset, 0, n_jobs=1).predictor.path.weights()


@lru_cache(maxsize=1)
def _read(folder: Path) -> Cohort:
    return read_cohort(folder)
