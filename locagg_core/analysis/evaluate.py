"""Repeated, nested cross-validation over people, and all the evidence that comes with it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import Progress, Update, silent
from ..study.cohort import Cohort, Note
from .cautions import study_cautions
from .confounds import confound_columns, relation
from .curves import curves_of
from .evidence import Baseline, Confound, Evidence, Stability
from .folds import assign_folds, seed_for, smallest_part, splits_of
from .heldout import Fold, HeldOut, rival_label, run_fold
from .parallel import in_order
from .permutation import permutation_test
from .scoring import Scorer
from .settings import Settings
from .task import FEWEST, Task, head_count, make_task
from .verdict import judge

_FOLD_STAGE = "Held-out folds"
_FEW_CLUSTERS = 10


def evaluate(
    cohort: Cohort,
    settings: Settings,
    *,
    n_jobs: int | None = None,
    client: Any = None,
    progress: Progress = silent,
    stop: Callable[[], bool] = lambda: False,
) -> Evidence:
    """Find out how well the whole procedure predicts people whom it has not seen.

    Parameters
    ----------
    cohort : Cohort
        As ``read_cohort`` returns it.
    settings : Settings
        What to predict, and the folds, baselines and permutations.
    n_jobs : int | None
        How many fits run at once; -1 for all cores. The result does not depend on it.
    client : distributed.Client | None
        Run the fits one after another on this Dask cluster instead.
    progress : callable
        Called with each step; it may raise to stop the evaluation.
    stop : callable
        Once it returns True the permutation test ends, and what is done so far is kept.
    """
    task, cohort, notes = make_task(cohort, settings)
    n_jobs = n_jobs if client is None else 1
    columns, assignment = confound_columns(task), _outer_folds(task)
    folds = [
        Fold(repeat, train, test, seed_for(settings.seed, 1, repeat, number))
        for repeat, row in enumerate(assignment)
        for number, (train, test) in enumerate(splits_of(row))
    ]
    _check_training_parts(task, folds)
    results: list[HeldOut] = []
    progress(Update(_FOLD_STAGE, 0, len(folds)))
    with in_order(partial(run_fold, task, columns, client), folds, n_jobs) as stream:
        for result in stream:
            results.append(result)
            progress(Update(_FOLD_STAGE, len(results), len(folds)))
    permutation = None
    if settings.permutations:
        permutation = permutation_test(
            task, n_jobs=n_jobs, client=client, progress=progress, stop=stop
        )

    scorer = Scorer(task.y, task.outcome.is_groups, assignment, task.clusters, settings.seed)
    held_out = _gather(folds, (result.expected for result in results))
    estimates = scorer.estimates(held_out)
    baselines = tuple(_baselines(task, scorer, held_out, folds, results))
    confounds = tuple(_confounds(task, scorer, columns, folds, results))
    score = estimates[task.outcome.metric]
    verdict = judge(task.outcome, score, permutation, baselines, confounds)
    cautions = (*study_cautions(task, cohort, assignment, held_out), *verdict.cautions)
    return Evidence(
        outcome=task.outcome,
        settings=settings,
        subjects=list(cohort.subjects),
        ch_names=list(cohort.ch_names),
        positions=cohort.positions,
        times=cohort.times,
        axis=cohort.axis,
        mean=cohort.X.mean(axis=0),
        observed=task.y,
        held_out=held_out,
        fold=assignment,
        estimates=estimates,
        curves=curves_of(scorer, held_out),
        baselines=baselines,
        permutation=permutation,
        stability=tuple(_stability(results)),
        confounds=confounds,
        verdict=replace(verdict, cautions=cautions),
        notes=(*notes, *_design_notes(task, scorer)),
        simulated=cohort.simulated,
    )


def _outer_folds(task: Task) -> Ints:
    """Return each person's fold in each repeat, shape (n_repeats, n_subjects)."""
    settings, is_groups = task.settings, task.outcome.is_groups
    most = smallest_part(task.y, is_groups)
    if task.clusters is None and most <= FEWEST:
        needed = f"{FEWEST + 1} in each group" if is_groups else 2 * (FEWEST + 1)
        raise InputError(
            f"There are {head_count(task.y, task.outcome)}, too few to hold any out. "
            f"An evaluation takes at least {needed}."
        )
    if task.clusters is None and settings.folds > most:
        raise InputError(
            f"There are {head_count(task.y, task.outcome)}, too few for {settings.folds} folds. "
            f"Use at most {most}."
        )
    one_way = task.clusters is not None and task.clusters.max() < settings.folds
    seeds = [seed_for(settings.seed, 0, k) for k in range(1 if one_way else settings.repeats)]
    return np.array(
        [assign_folds(task.y, is_groups, task.clusters, settings.folds, s) for s in seeds]
    )


def _check_training_parts(task: Task, folds: list[Fold]) -> None:
    for y in (task.y[fold.train] for fold in folds):
        if smallest_part(y, task.outcome.is_groups) < FEWEST or np.ptp(y) == 0:
            by = task.settings.fold_by
            advice = f'"{by}" follows the outcome too closely to define the folds.'
            alike = ", all with the same outcome" if np.ptp(y) == 0 else ""
            raise InputError(
                f"Holding out one fold leaves {head_count(y, task.outcome)}{alike}, which is too "
                f"little to learn from. {advice if by else 'Use more folds, or more people.'}"
            )


def _gather(folds: list[Fold], parts: Iterable[Floats]) -> Floats:
    """Put the folds' predictions together, shape (n_repeats, n_subjects)."""
    last = folds[-1]
    whole = np.empty((last.repeat + 1, len(last.train) + len(last.test)))
    for fold, part in zip(folds, parts, strict=True):
        whole[fold.repeat, fold.test] = part
    return whole


def _baselines(
    task: Task, scorer: Scorer, held_out: Floats, folds: list[Fold], results: list[HeldOut]
) -> Iterator[Baseline]:
    def scored(name: str, label: str, predicted: Floats) -> Baseline:
        return Baseline(name, label, scorer.estimates(predicted), scorer.lead(held_out, predicted))

    label = "Always the larger group" if task.outcome.is_groups else "Always the average"
    yield scored("base_rate", label, scorer.base_rate)
    for name in results[0].rivals:
        yield scored(
            name, rival_label(name, task), _gather(folds, [r.rivals[name] for r in results])
        )


def _confounds(
    task: Task, scorer: Scorer, columns: dict[str, bool], folds: list[Fold], results: list[HeldOut]
) -> Iterator[Confound]:
    for name in results[0].confounds:
        predicted = _gather(folds, [result.confounds[name] for result in results])
        text, p_value = (
            relation(task.table[name], columns[name], task.y, task.outcome)
            if name in columns
            else (", ".join(columns), None)
        )
        alone = scorer.estimates(predicted)[task.outcome.metric]
        yield Confound(name, text, p_value, alone, name in task.regress_out)


def _stability(results: list[HeldOut]) -> Iterator[Stability]:
    # Weights after different filters are weights of different signals, so they are kept apart.
    for name, count in Counter(result.spatial_filter for result in results).most_common():
        signs = np.array([result.signs for result in results if result.spatial_filter == name])
        yield Stability(name, count, signs.any(axis=2).mean(axis=0), signs.mean(axis=0))


def _design_notes(task: Task, scorer: Scorer) -> Iterator[Note]:
    by = task.settings.fold_by
    if task.clusters is None:
        return
    count = int(task.clusters.max()) + 1
    if count <= task.settings.folds:
        yield Note("info", f'"{by}" has {count} values, so each was held out once.')
    if count < _FEW_CLUSTERS:
        yield Note(
            "warning",
            f'With only {count} values of "{by}", the intervals can say little about a new one.',
        )
    if task.outcome.is_groups and not scorer.within_folds:
        yield Note(
            "warning",
            "Some folds hold one group only, so the AUC compares predictions of different models "
            "and tends to be too low.",
        )
    if by in task.regress_out:
        yield Note(
            "warning",
            f'The effect of a held-out "{by}" cannot be learned from the others, so it was '
            "regressed out of the training people only.",
        )
