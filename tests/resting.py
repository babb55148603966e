"""Simulated resting cohorts, in which groups differ in coupling and not in power."""

from dataclasses import replace

import numpy as np

from locagg_core import Recipe
from locagg_core.data.coupling import Coupling
from locagg_core.study.demo import demo_cohort

BANDS = ((4.0, 8.0), (8.0, 13.0))


def coupled_cohort(seed=0, n_subjects=36, correlation=0.6):
    """In patients, F3 goes with P4 in the second band. The spectra are noise."""
    rng = np.random.default_rng(seed)
    cohort = demo_cohort(seed, n_subjects=n_subjects, n_channels=19, n_times=10)
    signals = rng.normal(size=(n_subjects, len(BANDS), 19, 150))
    first, second = cohort.ch_names.index("F3"), cohort.ch_names.index("P4")
    own = signals[:, 1]
    shared = correlation * (cohort.participants.group == "patient").to_numpy()[:, None]
    own[:, second] = shared * own[:, first] + np.sqrt(1 - shared**2) * own[:, second]
    covariance = (signals @ signals.swapaxes(2, 3) / 150).astype(np.float32)
    return replace(
        cohort,
        X=rng.normal(size=cohort.X.shape),
        axis="frequency",
        unit="log10 µV²/Hz",
        times=np.arange(4.0, 14.0),
        recipe=Recipe(kind="spectrum", window=(4, 13), sensor="eeg", coupling=True),
        coupling=Coupling(BANDS, covariance),
    )
