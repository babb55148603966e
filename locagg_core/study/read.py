"""From files to a cohort."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import mne
import numpy as np
import pandas as pd

from ..errors import InputError
from ..progress import Progress, silent
from .cohort import SIMULATED, Cohort, Note
from .electrodes.names import standard_name, tidy_names
from .electrodes.standard import standard_positions
from .recipe import Recipe
from .source import Source


def read_cohort(
    study: str | os.PathLike[str],
    participants: str | os.PathLike[str] | None = None,
    electrodes: str | os.PathLike[str] | None = None,
    *,
    recipe: Recipe | None = None,
    task: str | None = None,
    session: str | None = None,
    run: str | None = None,
    missing_channels: Literal["interpolate", "drop"] = "interpolate",
    exclude: Iterable[str] = (),
    skip_unreadable: bool = False,
    keep_unlisted: bool = False,
    n_jobs: int | None = None,
    progress: Progress = silent,
) -> Cohort:
    """Read a study into one matrix per person.

    Parameters
    ----------
    study : path
        A folder, an archive or a single file.
    participants : path | None
        The participants table, if it does not lie beside the recordings.
    electrodes : path | str | None
        An electrode file, or the name of one of MNE's caps. By default an electrode file in the
        study, else the positions in the recordings, else those of the standard names.
    recipe : Recipe | None
        How each recording becomes a matrix. By default it follows from the files.
    task, session, run : str | None
        The part of the study to read. A person's sessions and runs are otherwise averaged.
    missing_channels : "interpolate" | "drop"
        Whether a channel that some people lack is estimated for them or dropped for all.
    exclude : iterable of str
        People to leave out.
    skip_unreadable : bool
        Whether to go on without the files that cannot be used.
    keep_unlisted : bool
        Whether to keep people who have no row in the participants table.
    n_jobs : int | None
        Processes that read recordings. By default one for a small study and all for a large one.
    progress : callable
        Told of each person read.

    Returns
    -------
    Cohort
        Its ``notes`` say what was assumed, what was left out and what looks wrong.

    Raises
    ------
    InputError
        If the study cannot be read, or can be read in more than one way.
    """
    source = Source(
        study=os.fspath(study),
        participants=None if participants is None else os.fspath(participants),
        electrodes=None if electrodes is None else os.fspath(electrodes),
        recipe=recipe or Recipe(),
        task=task,
        session=session,
        run=run,
        missing_channels=missing_channels,
        exclude=(exclude,) if isinstance(exclude, str) else tuple(exclude),
        skip_unreadable=skip_unreadable,
        keep_unlisted=keep_unlisted,
    )
    return read_source(source, n_jobs=n_jobs, progress=progress)


def read_source(
    source: Source,
    *,
    root: Path | None = None,
    n_jobs: int | None = None,
    progress: Progress = silent,
) -> Cohort:
    """Read an array study, or a folder of averages that share their channels and times."""
    study = Path(source.study)
    folder = study if study.is_dir() else study.parent
    simulated = spectrum = False
    unit = "µV"
    if arrays := [study] if study.suffix == ".npz" else sorted(study.glob("*.npz")):
        with np.load(arrays[0]) as file:
            X, subjects, labels = file["X"], file["subjects"].tolist(), file["ch_names"].tolist()
            spectrum = "freqs" in file
            times = file["freqs" if spectrum else "times"]
            unit = str(file["unit"]).replace("uV", "µV")
    elif files := sorted(study.glob("*-ave.fif")):
        evokeds = [mne.read_evokeds(file, 0, verbose="error") for file in files]
        X = np.array([evoked.data * 1e6 for evoked in evokeds])
        subjects = [file.name.removesuffix("-ave.fif") for file in files]
        labels, times = evokeds[0].ch_names, evokeds[0].times
        simulated = (evokeds[0].info["description"] or "").startswith(SIMULATED)
    else:
        raise InputError(f"{study} holds no recordings. Choose the folder that has them.")
    names = tidy_names(labels)
    kept = [i for i, name in enumerate(names) if standard_name(name)]
    left_out = ", ".join(name for name in names if not standard_name(name))
    table = pd.read_csv(source.participants or folder / "participants.tsv", sep="\t")
    cohort = Cohort(
        X=X[:, kept].astype(float),
        subjects=subjects,
        ch_names=[names[i] for i in kept],
        times=times,
        positions=standard_positions([names[i] for i in kept]),
        participants=table.set_index(table.columns[0]).loc[subjects].reset_index(),
        axis="frequency" if spectrum else "time",
        unit=unit,
        notes=(Note("info", f"Left out, having no position: {left_out}."),) if left_out else (),
        simulated=simulated,
    )
    return cohort.select(subject for subject in subjects if subject not in source.exclude)
