"""Held-out accuracy on the real cohorts, and false findings where there is nothing to find.

Run ``python -m benchmarks.accuracy``; ``--quick`` only shows that it works.
"""

import argparse
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest
from sklearn.model_selection import RepeatedStratifiedKFold, cross_validate

from benchmarks.common import data_folder, hardware
from locagg_core import (
    Cohort,
    Evidence,
    LocalAggregateClassifier,
    Settings,
    evaluate,
    kernel_laplacian,
    read_cohort,
)
from locagg_core.analysis.evidence.verdict import judge
from locagg_core.analysis.outcomes.scores import METRIC_LABELS, format_score
from locagg_core.study.demo import demo_cohort

TARGETS = {"uci": "group", "mipdb": "age", "eegmat": "counting"}
PARTS = (*TARGETS, "estimator", "shuffled", "null")


@dataclass(frozen=True)
class Size:
    """How much is run."""

    folds: int = 5
    repeats: int = 10
    shuffles: int = 40
    studies: int = 200
    permutations: int = 40  # so that a valid test gives p < 0.05 in 2 of 41 studies


QUICK = Size(folds=2, repeats=1, shuffles=2, studies=2, permutations=2)


def real_cohort(folder: Path, size: Size, n_jobs: int) -> None:
    """Print the default evaluation of one cohort, with its baselines."""
    settings = Settings(target=TARGETS[folder.name], folds=size.folds, repeats=size.repeats)
    cohort, start = read_cohort(folder), time.perf_counter()
    found = evaluate(cohort, settings, n_jobs=n_jobs)
    seconds = time.perf_counter() - start
    print(f"\n{folder.name}: {len(found.subjects)} people, {found.design}, {seconds:.0f} s")
    shown = [metric for metric in ("error", "auc", "r2", "mae") if metric in found.estimates]
    rows = {"locagg": found.estimates, **{b.label: b.estimates for b in found.baselines}}
    for label, estimates in rows.items():
        scores = [
            f"{METRIC_LABELS[m]} {estimates[m].value:.3f} "
            f"({format_score(m, estimates[m].low)} to {format_score(m, estimates[m].high)})"
            for m in shown
        ]
        print(f"  {label:46}{', '.join(scores)}")
    print("  Filters chosen:", ", ".join(f"{s.label} {s.n_fits}" for s in found.stability))
    print(f"  {found.verdict}")


def bare_estimator(cohort: Cohort, size: Size, n_jobs: int) -> None:
    """Print the classifier's scores under scikit-learn's own folds, with no spatial filter."""
    found = cross_validate(
        LocalAggregateClassifier(graph=kernel_laplacian(cohort.positions)),
        cohort.X,
        cohort.participants["group"].to_numpy(),
        cv=RepeatedStratifiedKFold(n_splits=size.folds, n_repeats=size.repeats, random_state=0),
        scoring=["accuracy", "roc_auc"],
        n_jobs=n_jobs,
    )
    error, auc = 1 - found["test_accuracy"].mean(), found["test_roc_auc"].mean()
    print(f"\nThe classifier alone on uci: error {error:.1%}, AUC {auc:.3f}")


def shuffled_labels(cohort: Cohort, size: Size, n_jobs: int) -> None:
    """Print the mean AUC over shuffles of a real cohort's groups."""
    settings = Settings(target="group", folds=size.folds, repeats=1, baselines=())
    found = []
    for seed in range(size.shuffles):
        labels = np.random.default_rng(seed).permutation(cohort.participants["group"].to_numpy())
        shuffled = replace(cohort, participants=cohort.participants.assign(group=labels))
        found.append(evaluate(shuffled, replace(settings, seed=seed), n_jobs=n_jobs))
    aucs = [evidence.scores["auc"] for evidence in found]
    error = np.std(aucs, ddof=1) / np.sqrt(len(aucs))
    print(f"\nShuffled labels: {len(aucs)} shuffles, {found[0].design}")
    print(f"  Mean AUC {np.mean(aucs):.3f}, standard error {error:.3f}")
    _print_rate("Verdict of evidence", [e.verdict.level == "evidence" for e in found])


def null_studies(size: Size, n_jobs: int) -> None:
    """Print how often small simulated studies without an effect seem to have one."""
    found = Parallel(n_jobs)(delayed(_null_study)(seed, size) for seed in range(size.studies))
    p_values = np.array([evidence.permutation.p_value for evidence in found])
    untested = [judge(e.outcome, e.estimates["auc"], None, (), ()).level for e in found]
    print(f"\n{len(found)} simulated studies with no effect, {size.permutations} permutations each")
    print(f"  Mean AUC {np.mean([evidence.scores['auc'] for evidence in found]):.3f}")
    _print_rate("p < 0.05", p_values < 0.05)
    _print_rate("Verdict of evidence", [e.verdict.level == "evidence" for e in found])
    _print_rate("The same without the test", [level == "evidence" for level in untested])


def _null_study(seed: int, size: Size) -> Evidence:
    cohort = demo_cohort(seed, n_subjects=30, n_channels=19, n_times=14, effect=0.0)
    settings = Settings(
        target="group",
        folds=size.folds,
        repeats=1,
        baselines=(),
        permutations=size.permutations,
        seed=seed,
    )
    return evaluate(cohort, settings)


def _print_rate(label: str, events: list[bool] | np.ndarray) -> None:
    hits, total = int(np.sum(events)), len(events)
    low, high = binomtest(hits, total).proportion_ci()
    print(f"  {label}: {hits} of {total} = {hits / total:.1%} ({low:.1%} to {high:.1%})")


def main(arguments: list[str] | None = None) -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--data", type=Path, default=data_folder())
    parser.add_argument("--studies", type=int, help="the number of simulated studies")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args(arguments)
    size = QUICK if options.quick else Size()
    size = replace(size, studies=options.studies or size.studies)
    print(hardware())
    for part in options.only:
        if part == "null":
            null_studies(size, options.jobs)
        elif part == "estimator":
            bare_estimator(read_cohort(options.data / "uci"), size, options.jobs)
        elif part == "shuffled":
            shuffled_labels(read_cohort(options.data / "uci"), size, options.jobs)
        else:
            real_cohort(options.data / part, size, options.jobs)


if __name__ == "__main__":
    main()
