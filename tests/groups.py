"""A simulated study of three groups, of which only the controls differ."""

from dataclasses import replace

import numpy as np

from locagg_core.study.demo import demo_cohort

GROUPS = ("<i>A", "B", "control")


def three_groups(seed=0, n_subjects=36, effect=8.0):
    cohort = demo_cohort(seed, n_subjects=n_subjects, n_channels=19, n_times=10, effect=effect)
    group = cohort.participants["group"].to_numpy(dtype=object, copy=True)
    patients = np.flatnonzero(group != "control")
    group[patients] = np.resize(GROUPS[:2], len(patients))
    return replace(cohort, participants=cohort.participants.assign(group=group))
