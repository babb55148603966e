"""Simulated studies in which the same people go through several conditions."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from locagg_core import Recipe
from locagg_core.study.demo import demo_cohort
from tests.study import writers as w

LEVELS = ("standard", "novel", "target")
EFFECT_SAMPLES = slice(4, 7)


def paired_cohort(seed=0, n_people=16, n_levels=2, effect=1.0, between=3.0):
    """People differ by ``between`` times the noise, and level k adds ``effect`` to channel k."""
    rng = np.random.default_rng(seed)
    grid = demo_cohort(n_subjects=12, n_channels=19, n_times=10)
    levels = LEVELS[:n_levels]
    X = rng.normal(size=(n_people, n_levels, 19, 10))
    X += between * rng.normal(size=(n_people, 1, 19, 10))
    for level in range(1, n_levels):
        X[:, level, level, EFFECT_SAMPLES] += effect
    people = [f"p{person:02d}" for person in range(n_people) for _ in levels]
    table = pd.DataFrame({"participant_id": people, "within": levels * n_people})
    return replace(
        grid,
        X=X.reshape(-1, 19, 10),
        subjects=[f"{person} ({level})" for person, level in table.to_numpy()],
        times=np.arange(10) / 100,
        participants=table,
        person_ids=people,
        within=levels,
        recipe=Recipe(kind="erp"),
        n_trials=None,
        notes=(),
    )


def write_conditions(path, conditions):
    """Write one file with an average for each condition."""
    path.parent.mkdir(parents=True, exist_ok=True)
    averages = [w.evoked(erp, name) for name, erp in conditions.items()]
    mne.write_evokeds(f"{path}-ave.fif", averages, overwrite=True, verbose="error")


def write_paired(folder, cohort):
    """Write a file for each person of a ``paired_cohort``, and no table."""
    for person in dict.fromkeys(cohort.participant_ids):
        own = cohort.select([person])
        erps = [w.Erp(x, cohort.ch_names, tmin=0.0) for x in own.X]
        write_conditions(folder / person, dict(zip(own.participants.within, erps, strict=True)))
    return folder
