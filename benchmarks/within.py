"""Conditions within people: accuracy on real studies, and false findings on simulated ones.

Run ``python -m benchmarks.within``, or name some parts; ``--quick`` only shows that it works.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import binomtest

from benchmarks.common import data_folder, hardware, markdown_table
from locagg_core import Cohort, Recipe, Settings, evaluate, localize, read_cohort
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.analysis.fitting.folds import assign_folds, splits_of
from locagg_core.analysis.fitting.learn import learn
from tests.paired import paired_cohort

SETTINGS = Settings(target="within", repeats=1)
LEVELS = {
    "n400": ("Control", "Violation"),
    "leipzig": ("standard", "novel"),
    "imacond": ("csminus", "csplus_neutral", "csplus_aversive"),
}
RATE = 64  # Hz, to keep the run short; n400 is also read as it is
NULL_STUDIES = 20
SHUFFLES = 20  # so that a valid test gives p < 0.05 in 1 of 21 studies


def read(study: str, rate: float | None, levels: tuple[str, ...] = ()) -> Cohort:
    """Read one of the real studies."""
    within = levels or LEVELS[study]
    return read_cohort(data_folder() / study, within=within, recipe=Recipe(resample=rate))


def real(quick: bool) -> Iterator[str]:
    """Yield the held-out scores of the real studies, and where and when their conditions differ."""
    rows = []
    for study, rate in (("n400", RATE if quick else None), ("leipzig", RATE), ("imacond", RATE)):
        cohort = read(study, rate)
        evidence = evaluate(cohort, replace(SETTINGS, folds=2 if quick else 5), n_jobs=1)
        scores = [evidence.estimates[name].text(name) for name in ("pairs_correct", "error", "auc")]
        ridge = evidence.baselines[1].estimates["pairs_correct"].value
        rows.append([study, *scores, f"{ridge:.1%}", evidence.verdict.level])
        yield f"{study}: {localize(cohort, SETTINGS, n_shuffles=19 if quick else 999).sentence}"
    header = ["Study", "Pairs right", "Error, single", "AUC, single", "Ridge, pairs", "Verdict"]
    yield markdown_table(header, rows)


def centring(quick: bool) -> Iterator[str]:
    """Yield what it does to take each training person's own mean out of their recordings."""
    studies = {"simulated": paired_cohort(n_people=30, effect=1.5, between=3)}
    if not quick:
        studies["n400"] = read("n400", RATE)
        studies["imacond, two"] = read("imacond", RATE, ("csminus", "csplus_aversive"))
    rows = []
    for name, cohort in studies.items():
        dataset, *_ = make_dataset(cohort, SETTINGS)
        y, people = dataset.y, dataset.people
        fold = assign_folds(y, dataset.outcome, people, 5, seed=0)
        own_means = np.array([dataset.X[people == person].mean(axis=0) for person in people])
        for training, share in (("as recorded", 0), ("centred", 1)):
            predicted = np.empty((1, len(y)))
            for train, test in splits_of(fold):
                part, means = dataset.subset(train), own_means[train]
                part = replace(part, X=part.X - share * (means - means.mean(axis=0)))
                predicted[0, test] = learn(part, 0).predictor.expected(dataset.subset(test).inputs)
            scores = dataset.outcome.scorer(y, fold[None], people=people).estimates(predicted)
            loss = -np.log(np.where(y == 1, predicted, 1 - predicted).clip(1e-12)).mean()
            shown = [f"{scores[metric].value:.3f}" for metric in ("pairs_correct", "error", "auc")]
            rows.append([name, training, *shown, f"{loss:.2f}"])
    header = ["Study", "Training", "Pairs right", "Error, single", "AUC, single", "Log-loss"]
    yield markdown_table(header, rows)


def null_two(quick: bool) -> Iterator[str]:
    """Yield what is found where people differ by five times the noise, and two conditions don't."""
    yield _null(2, 2 if quick else NULL_STUDIES, SHUFFLES)


def null_three(quick: bool) -> Iterator[str]:
    """Do the same for three conditions, without the permutation test, which is thrice as slow."""
    yield _null(3, 2 if quick else NULL_STUDIES, 0)


def _null(n_levels: int, n_evaluated: int, permutations: int) -> str:
    settings = replace(SETTINGS, folds=3, baselines=(), spatial_filter="none")
    scores, verdicts, significant, maps = [], [], [], []
    for seed in range(10 * n_evaluated):  # the maps cost far less than the fits
        cohort = paired_cohort(seed, n_levels=n_levels, effect=0, between=5)
        seeded = replace(settings, seed=seed, permutations=permutations)
        maps.append(localize(cohort, seeded, n_shuffles=99).significant.any())
        if seed < n_evaluated:
            evidence = evaluate(cohort, seeded, n_jobs=1)
            scores.append([evidence.scores["pairs_correct"], evidence.scores["auc"]])
            verdicts.append(evidence.verdict.level == "evidence")
            if evidence.permutation:
                significant.append(evidence.permutation.p_value < 0.05)
    errors = np.std(scores, axis=0, ddof=1) / np.sqrt(len(scores))
    means = [f"{m:.3f} ± {e:.3f}" for m, e in zip(np.mean(scores, axis=0), errors, strict=True)]
    header = ["Conditions", "Pairs right", "AUC", "p < 0.05", "Evidence", "A place on the map"]
    row = [str(n_levels), *means, *map(_share, (significant, verdicts, maps))]
    return markdown_table(header, [row])


def _share(hits: list[bool]) -> str:
    if not hits:
        return ""
    interval = binomtest(int(sum(hits)), len(hits)).proportion_ci()
    return f"{sum(hits)} of {len(hits)} ({interval.low:.1%} to {interval.high:.1%})"


def main() -> None:
    """Print the parts that the command line names, or all."""
    parts = {part.__name__: part for part in (real, centring, null_two, null_three)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"There is no part {unknown.pop()}.")
    print(hardware())
    for name in arguments.parts or parts:
        for text in parts[name](arguments.quick):
            print(f"\n{text}", flush=True)


if __name__ == "__main__":
    main()
