"""Three groups: held-out accuracy on a real cohort, and false findings in simulated null studies.

Run ``python -m benchmarks.groups``.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

from benchmarks.common import data_folder, hardware
from locagg_core import Recipe, Settings, evaluate, localize, read_cohort
from locagg_core.study.demo import demo_cohort

PARTS = ("spectra", "coupling", "null")
SIZES = {"a": 14, "b": 10, "c": 6}  # of the null studies' groups
PERMUTATIONS = 20  # so that a valid test gives p < 0.05 in 1 of 21 studies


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


def null_studies(n_studies: int, n_jobs: int) -> None:
    """Print how often simulated people, who differ but not by group, seem to differ by group."""
    found = Parallel(n_jobs)(delayed(_null_study)(seed) for seed in range(n_studies))
    aucs, *events = np.array(found).T
    error = aucs.std(ddof=1) / np.sqrt(n_studies)
    print(f"\n{n_studies} simulated studies with no effect, {PERMUTATIONS} permutations each")
    print(f"  Mean AUC {aucs.mean():.3f}, standard error {error:.3f}")
    labels = ("p < 0.05", "Verdict of evidence", "Any cell marked by localize")
    for label, happened in zip(labels, events, strict=True):
        hits = int(happened.sum())
        low, high = binomtest(hits, n_studies).proportion_ci()
        print(f"  {label}: {hits} of {n_studies} ({low:.1%} to {high:.1%})")


def _null_study(seed: int) -> tuple[float, bool, bool, bool]:
    cohort = demo_cohort(seed, n_subjects=sum(SIZES.values()), n_channels=19, n_times=8, effect=0.0)
    groups = np.random.default_rng(seed).permutation(np.repeat(list(SIZES), list(SIZES.values())))
    cohort = replace(cohort, participants=cohort.participants[[]].assign(group=groups))
    settings = Settings(
        target="group", folds=3, repeats=1, baselines=(), permutations=PERMUTATIONS, seed=seed
    )
    found = evaluate(cohort, settings)
    marked = localize(cohort, settings, n_shuffles=199).significant.any()
    is_evidence = found.verdict.level == "evidence"
    return found.scores["auc"], found.permutation.p_value < 0.05, is_evidence, marked


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--data", type=Path, default=data_folder())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--studies", type=int, default=40, help="the number of null studies")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print(hardware())
    for part in options.only:
        if part == "null":
            null_studies(options.studies, options.jobs)
        else:
            real_cohort(options.data / "ahepa", part == "coupling", options.repeats, options.jobs)


if __name__ == "__main__":
    main()
