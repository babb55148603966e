"""What the graph buys: the default model with the true graph, a shuffled one, and no smoothing.

Run ``python -m benchmarks.smoothing``.
"""

import argparse
from dataclasses import replace

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.common import data_folder, hardware
from locagg_core import Cohort, Settings, read_cohort
from locagg_core.analysis.fitting.dataset import Dataset, make_dataset
from locagg_core.analysis.fitting.folds import assign_folds, splits_of
from locagg_core.analysis.fitting.learn import learn
from locagg_core.analysis.fitting.predictor import Predictor
from locagg_core.study.demo import demo_cohort

SETTINGS = Settings(target="group")
COLUMNS = ("true graph", "shuffled", "iterate 1")
_WEAK_EFFECT = 2.0  # µV, half the demo's, so that there is room to do better


def variants(train: Dataset, seed: int) -> list[tuple[Predictor, int | None]]:
    """Return the predictor and the iterate of each of ``COLUMNS``."""
    # The spatial filter is built already, so only the graph changes.
    elsewhere = np.random.default_rng(seed).permutation(train.positions)
    true = learn(train, seed).predictor
    shuffled = learn(replace(train, positions=elsewhere), seed).predictor
    return [(true, None), (shuffled, None), (true, 1)]


def real_study(cohort: Cohort, repeats: int) -> None:
    """Print the held-out AUC, and how often the first iterate is chosen."""
    dataset, *_ = make_dataset(cohort, SETTINGS)
    aucs, chosen = [], []
    for repeat in range(repeats):
        for train, test in splits_of(assign_folds(dataset.y, dataset.outcome, None, 5, repeat)):
            new = dataset.subset(test)
            fits = variants(dataset.subset(train), len(aucs))
            aucs.append([roc_auc_score(new.y, p.expected(new.inputs, k)) for p, k in fits])
            chosen.append(fits[0][0].path.best)
    _print_row("uci, held-out AUC", aucs)
    first = np.mean(np.equal(chosen, 1))
    print(f"  Iterate 1 was chosen in {first:.0%} of the fits; median {np.median(chosen):g}.")


def simulated_studies(n_studies: int) -> None:
    """Print the AUC in new people, and how like the planted effect the weights are."""
    settings = replace(SETTINGS, spatial_filter="none")
    new, *_ = make_dataset(demo_cohort(10_000, n_subjects=400, effect=_WEAK_EFFECT), settings)
    difference = new.X - demo_cohort(10_000, n_subjects=400, effect=0.0).X
    planted = (new.y - 0.5) @ difference.reshape(len(new.y), -1)
    aucs, likeness = [], []
    for seed in range(n_studies):
        train, *_ = make_dataset(demo_cohort(seed, effect=_WEAK_EFFECT), settings)
        fits = variants(train, seed)
        aucs.append([roc_auc_score(new.y, p.expected(new.inputs, k)) for p, k in fits])
        likeness.append([_cosine(p.weights(k).ravel(), planted) for p, k in fits])
    _print_row("simulated, AUC in new people", aucs)
    _print_row("simulated, weights like the effect", likeness)


def _cosine(first: np.ndarray, second: np.ndarray) -> float:
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))


def _print_row(label: str, rows: list[list[float]]) -> None:
    print(f"  {label:36}" + "".join(f"{mean:12.3f}" for mean in np.mean(rows, axis=0)), flush=True)


def main(arguments: list[str] | None = None) -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--studies", type=int, default=20)
    options = parser.parse_args(arguments)
    print(hardware())
    print(" " * 38 + "".join(f"{name:>12}" for name in COLUMNS))
    simulated_studies(options.studies)
    real_study(read_cohort(data_folder() / "uci"), options.repeats)


if __name__ == "__main__":
    main()
