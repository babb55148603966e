"""Three groups: held-out accuracy on a real cohort, and false findings in simulated null studies.

Run ``python -m benchmarks.groups``.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest, sem

from benchmarks.common import data_folder, hardware
from locagg_core import Cohort, Evidence, Recipe, Settings, evaluate, localize, read_cohort
from locagg_core.study.demo import demo_cohort

PARTS = ("spectra", "coupling", "maps", "null")
SIZES = {"a": 14, "b": 10, "c": 6}  # of the null studies' groups


def real_cohort(folder: Path, coupling: bool, repeats: int, n_jobs: int) -> None:
    """Print the evaluation of the default model, and of its rivals on the same folds."""
    cohort = read_cohort(folder, recipe=Recipe(coupling=coupling))
    rivals = () if coupling else ("ridge", "forest")
    settings = Settings(target="group", repeats=repeats, baselines=rivals)
    found = evaluate(cohort, settings, n_jobs=n_jobs)
    print(f"\n{folder.name}, {'with' if coupling else 'without'} coupling, {found.design}")
    rows = {"locagg": found.estimates, **{b.label: b.estimates for b in found.baselines}}
    for label, scores in rows.items():
        auc, accuracy = scores["auc"], scores["balanced_accuracy"].text("balanced_accuracy")
        print(f"  {label:26}AUC {auc.value:.3f} = {auc.text('auc')}, balanced accuracy {accuracy}")
    groups = found.outcome.groups
    for pair in found.curves.pairs:
        print(f"  {groups[pair.first]} vs {groups[pair.second]}: {pair.auc.text('auc')}")


def null_studies(n_studies: int, permutations: int, n_jobs: int) -> None:
    """Print how often simulated people, who differ but not by group, seem to differ by group."""
    work = (delayed(_evaluate_null)(seed, permutations) for seed in range(n_studies))
    found = Parallel(n_jobs)(work)
    aucs = np.array([evidence.scores["auc"] for evidence in found])
    print(f"\n{n_studies} simulated studies with no effect, {permutations} permutations each")
    print(f"  Mean AUC {aucs.mean():.3f}, standard error {sem(aucs):.3f}")
    if permutations:
        _print_rate("p < 0.05", [evidence.permutation.p_value < 0.05 for evidence in found])
    _print_rate("Verdict of evidence", [e.verdict.level == "evidence" for e in found])


def null_maps(n_studies: int) -> None:
    """Print how often ``localize`` marks anything in such studies."""
    found = [
        localize(_null_cohort(seed), Settings(target="group", seed=seed), n_shuffles=199)
        for seed in range(n_studies)
    ]
    print(f"\nWhere and when in {n_studies} simulated studies with no effect")
    _print_rate("Any cell", [each.significant.any() for each in found])
    _print_rate("A cluster", [each.cluster.p <= 0.05 for each in found])
    _print_rate("Any electrode alone", [each.by_electrode.significant.any() for each in found])
    _print_rate("Any sample alone", [each.by_sample.significant.any() for each in found])


def _null_cohort(seed: int) -> Cohort:
    """Return a study that is small, so that it can be fitted hundreds of times."""
    cohort = demo_cohort(seed, n_subjects=sum(SIZES.values()), n_channels=19, n_times=8, effect=0)
    groups = np.random.default_rng(seed).permutation(np.repeat(list(SIZES), list(SIZES.values())))
    return replace(
        cohort,
        X=cohort.X[:, ::4],
        ch_names=cohort.ch_names[::4],
        positions=cohort.positions[::4],
        participants=cohort.participants[[]].assign(group=groups),
        n_trials=None,
    )


def _evaluate_null(seed: int, permutations: int) -> Evidence:
    settings = Settings(
        target="group", folds=3, repeats=1, baselines=(), permutations=permutations, seed=seed
    )
    return evaluate(_null_cohort(seed), settings)


def _print_rate(label: str, events: list[bool]) -> None:
    low, high = binomtest(int(sum(events)), len(events)).proportion_ci()
    print(f"  {label}: {sum(events)} of {len(events)} ({low:.1%} to {high:.1%})")


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--data", type=Path, default=data_folder())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--studies", type=int, default=20, help="null studies; ten times as many maps"
    )
    # With 20, a valid test gives p < 0.05 in 1 of 21 studies.
    parser.add_argument("--permutations", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print(hardware())
    for part in options.only:
        if part == "null":
            null_studies(options.studies, options.permutations, options.jobs)
        elif part == "maps":
            null_maps(10 * options.studies)
        else:
            real_cohort(options.data / "ahepa", part == "coupling", options.repeats, options.jobs)


if __name__ == "__main__":
    main()
