"""A small simulated study whose every name would do harm if it were not kept as text."""

from dataclasses import replace

import numpy as np

from locagg_core.data.notes import Note
from locagg_core.study.demo import demo_cohort

TARGET = "<i>dx</i> $x^$"
POSITIVE, NEGATIVE = "<b>x</b> $\\bad$", "=1+1"
CHANNELS = {"O1": "=cmd|<u>", "P7": "_$\\frac$", "P3": "電極é"}
SUBJECTS = ["=2+2", "<img src=x onerror=alert(1)>", "007", "it's $HOME; `x`"]


def awkward_cohort():
    cohort = demo_cohort(n_subjects=24, n_channels=19, n_times=16, effect=6.0)
    subjects = SUBJECTS + cohort.subjects[len(SUBJECTS) :]
    table = cohort.participants.assign(participant_id=subjects)
    table[TARGET] = np.where(table.pop("group") == "patient", POSITIVE, NEGATIVE)
    return replace(
        cohort,
        subjects=subjects,
        participants=table,
        ch_names=[CHANNELS.get(name, name) for name in cohort.ch_names],
        notes=(Note("warning", "<script>alert(1)</script>.edf is flat.", (SUBJECTS[1],)),),
    )


def write_arrays(folder, cohort):
    """Write an array study, whose ids need not be fit for file names."""
    folder.mkdir()
    names = {"subjects": cohort.subjects, "ch_names": cohort.ch_names}
    np.savez(folder / "cohort.npz", X=cohort.X, times=cohort.times, unit="uV", **names)
    cohort.participants.to_csv(folder / "participants.tsv", sep="\t", index=False)
    return folder
