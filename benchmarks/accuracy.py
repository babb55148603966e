"""Held-out accuracy on the real cohorts, and false findings where there is nothing to find.

Run ``python -m benchmarks.accuracy``; ``--quick`` only shows that it works.
"""

import argparse
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.special import logit
from scipy.stats import binomtest
from sklearn.linear_model import LogisticRegression

from benchmarks.common import data_folder, hardware
from locagg_core import Cohort, Evidence, Recipe, Settings, evaluate, read_cohort
from locagg_core.study.demo import demo_cohort


@dataclass(frozen=True)
class Task:
    """An outcome of one study."""

    study: str
    settings: Settings
    recipe: Recipe = field(default_factory=Recipe)


def _against_controls(group: str) -> Task:
    return Task("ahepa", Settings(target="group", positive=group, negative="control"))


TASKS = {
    "uci, alcoholism": Task("uci", Settings(target="group")),
    "mipdb, age": Task("mipdb", Settings(target="age")),
    "lemon, age group": Task("lemon", Settings(target="group")),
    "lemon, sex": Task("lemon", Settings(target="sex")),
    # Above 24 Hz its recordings differ in their filters, unevenly by group.
    "moscow, schizophrenia": Task("moscow", Settings(target="group"), Recipe(window=(1, 24))),
    "ahepa, AD": _against_controls("AD"),
    "ahepa, FTD": _against_controls("FTD"),
    "ahepa, mmse": Task("ahepa", Settings(target="mmse")),
}
FROM_RECORDINGS = ("moscow", "ahepa")
PARTS = ("tasks", "coupling", "classic", "eegmat", "shuffled", "null")


@dataclass(frozen=True)
class Size:
    """How much is run."""

    folds: int = 5
    repeats: int = 10
    shuffles: int = 40
    studies: int = 200
    permutations: int = 20  # so that a valid test gives p < 0.05 in 1 of 21 studies


QUICK = Size(folds=2, repeats=1, shuffles=2, studies=2, permutations=2)


def task_table(part: str, data: Path, size: Size, n_jobs: int) -> None:
    """Print each task's AUC or R² for locagg and its rivals on the same folds, and the means."""
    rivals = {"tasks": ("ridge", "forest"), "coupling": ("riemann",), "classic": ()}[part]
    print(f"\n{part}: {size.folds} folds × {size.repeats} repeats")
    print(f"  {'':24}{'locagg':>9}" + "".join(f"{name:>9}" for name in rivals))
    rows, probabilities, groups = [], [], []
    for name, task in TASKS.items():
        if part == "coupling" and task.study not in FROM_RECORDINGS:
            continue
        recipe = replace(task.recipe, coupling=part == "coupling")
        settings = replace(task.settings, folds=size.folds, repeats=size.repeats, baselines=rivals)
        settings = settings.with_preset("classic" if part == "classic" else "default")
        found = evaluate(read_cohort(data / task.study, recipe=recipe), settings, n_jobs=n_jobs)
        by_name = {rival.name: rival.estimates for rival in found.baselines}
        estimates = [found.estimates, *(by_name[rival] for rival in rivals)]
        rows.append([each[found.metric].value for each in estimates])
        print(f"  {name:24}{_cells(rows[-1])}   {_details(found)}", flush=True)
        if found.curves is not None:
            probabilities.append(found.held_out.ravel())
            groups.append(np.tile(found.observed, len(found.held_out)))
    print(f"  {'Mean':24}{_cells(np.mean(rows, axis=0))}")
    slope = calibration_slope(np.concatenate(probabilities), np.concatenate(groups))
    print(f"  Calibration slope of all held-out probabilities: {slope:.2f}")


def calibration_slope(probability: np.ndarray, y: np.ndarray) -> float:
    """Return the slope of the groups on the predicted log-odds; under 1 is overconfident."""
    log_odds = logit(probability.ravel().clip(1e-9, 1 - 1e-9))[:, None]
    return float(LogisticRegression(C=1e9).fit(log_odds, y).coef_[0, 0])


def _cells(values: list[float] | np.ndarray) -> str:
    return "".join(f"{value:9.3f}" for value in values)


def _details(found: Evidence) -> str:
    metrics = (found.metric, found.outcome.error_metric)
    text = ", ".join(f"{metric} {found.estimates[metric].text(metric)}" for metric in metrics)
    if found.curves is None:
        return text
    slope = calibration_slope(found.held_out, np.tile(found.observed, len(found.held_out)))
    return f"{text}, calibration slope {slope:.2f}"


def nothing_to_find(cohort: Cohort, size: Size, n_jobs: int) -> None:
    """Print the evaluation of eegmat, a real study in which ridge is at chance."""
    settings = Settings(target="counting", folds=size.folds, repeats=size.repeats)
    found = evaluate(cohort, settings, n_jobs=n_jobs)
    print(f"\neegmat: {len(found.subjects)} people, {found.design}\n  {found.verdict}")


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
    print(f"\n{len(found)} simulated studies with no effect, {size.permutations} permutations each")
    print(f"  Mean AUC {np.mean([evidence.scores['auc'] for evidence in found]):.3f}")
    _print_rate("p < 0.05", [e.permutation.p_value < 0.05 for e in found])
    _print_rate("Verdict of evidence", [e.verdict.level == "evidence" for e in found])


def _null_study(seed: int, size: Size) -> Evidence:
    cohort = demo_cohort(seed, n_subjects=30, n_channels=19, n_times=14, effect=0.0)
    cohort = replace(cohort, participants=cohort.participants[["group"]], n_trials=None)
    settings = Settings(
        target="group",
        folds=size.folds,
        repeats=1,
        baselines=(),
        permutations=size.permutations,
        seed=seed,
    )
    return evaluate(cohort, settings)


def _print_rate(label: str, events: list[bool]) -> None:
    hits, total = sum(events), len(events)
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
        elif part == "eegmat":
            nothing_to_find(read_cohort(options.data / "eegmat"), size, options.jobs)
        elif part == "shuffled":
            shuffled_labels(read_cohort(options.data / "uci"), size, options.jobs)
        else:
            task_table(part, options.data, size, options.jobs)


if __name__ == "__main__":
    main()
