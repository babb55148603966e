"""Simulated resting cohorts, in which groups differ in coupling and not in power."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from locagg_core import Recipe
from locagg_core.data.coupling import Coupling
from locagg_core.study.demo import demo_cohort
from tests.study.writers import CAP, edf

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


def write_resting(folder, n_subjects=20, seed=0, without=()):
    """Write such a study as EDF files of 20 s, with a table. F3 goes with P4 at 8 to 13 Hz."""
    rng = np.random.default_rng(seed)
    alpha_band = butter(4, (8, 13), "bandpass", fs=100, output="sos")
    first, second = CAP.index("F3"), CAP.index("P4")
    kept = [row for row, name in enumerate(CAP) if name not in without]
    ids = [f"sim-{number + 1:02d}" for number in range(n_subjects)]
    groups = [("control", "patient")[number % 2] for number in range(n_subjects)]
    for subject, group in zip(ids, groups, strict=True):
        alpha = sosfiltfilt(alpha_band, rng.normal(0, 12, (len(CAP), 2000)))
        if group == "patient":
            alpha[second] = 0.9 * alpha[first] + np.sqrt(1 - 0.9**2) * alpha[second]
        shared = rng.normal(0, 10, 2000)  # as from the reference, so that no channel seems loose
        signal = alpha + shared + rng.normal(0, 3, alpha.shape)
        edf(folder / f"{subject}_rest.edf", signal[kept], [CAP[row] for row in kept])
    table = pd.DataFrame({"participant_id": ids, "group": groups})
    table.to_csv(folder / "participants.tsv", sep="\t", index=False)
    return folder
