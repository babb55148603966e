"""A study in memory: one matrix per person, aligned."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError
from ..wording import listing
from .recipe import Recipe

#: How the description of a simulated recording begins.
SIMULATED = "Simulated by locagg"


@dataclass(frozen=True)
class Note:
    """Something that was assumed, left out or looks wrong, in the user's words."""

    level: Literal["info", "warning"]
    text: str
    subjects: tuple[str, ...] = ()

    @classmethod
    def about(cls, subjects: Iterable[str], level: Literal["info", "warning"], text: str) -> Self:
        """Return the note that ends by naming ``subjects``."""
        who = tuple(dict.fromkeys(subjects))
        return cls(level, f"{text}: {listing(who, 50)}.", who)


@dataclass(frozen=True, eq=False)
class Grid:
    """The channels and samples that everyone is brought onto. The fields are a cohort's."""

    ch_names: Sequence[str]
    positions: Floats
    times: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cohort:
    """The EEG of a group of people, with what is known of them.

    Attributes
    ----------
    X : ndarray, shape (n_subjects, n_channels, n_times)
        The data, in ``unit``: microvolts for EEG waveforms.
    subjects, ch_names : list of str
        Who and which electrodes, in the order of ``X``.
    times : ndarray, shape (n_times,)
        Seconds, or Hz where ``axis`` is "frequency".
    positions : ndarray, shape (n_channels, 3)
        On the unit sphere: +x right ear, +y nose, +z up.
    participants : DataFrame
        The columns of the participants table, one row per subject, in the order of ``X``.
    recipe : Recipe
        What was done to each recording.
    notes : tuple of Note
        What was assumed or left out. These may name people, so they stay out of model files.
    simulated : bool
        Whether the data are simulated.
    n_trials : ndarray, shape (n_subjects,) | None
        How many trials each average holds, where all files say so.
    """

    X: Floats
    subjects: list[str]
    ch_names: list[str]
    times: Floats
    positions: Floats
    participants: pd.DataFrame
    axis: Literal["time", "frequency"] = "time"
    unit: str = "µV"
    recipe: Recipe = field(default_factory=Recipe)
    notes: tuple[Note, ...] = ()
    simulated: bool = False
    n_trials: Ints | None = None

    def __repr__(self) -> str:
        n_subjects, n_channels, n_times = self.X.shape
        warnings = sum(note.level == "warning" for note in self.notes)
        return (
            f"<{'Simulated cohort' if self.simulated else 'Cohort'} | {n_subjects} subjects × "
            f"{n_channels} channels × {n_times} samples, {self.unit}; warnings: {warnings}>"
        )

    def select(self, subjects: Iterable[str]) -> Self:
        """Return the cohort of these people, in this order."""
        row_of = {subject: row for row, subject in enumerate(self.subjects)}
        chosen = list(subjects)
        if unknown := [subject for subject in chosen if subject not in row_of]:
            raise InputError(f"The study has no {listing(unknown)}. Check the ids.")
        rows = [row_of[subject] for subject in chosen]
        return replace(
            self,
            X=self.X[rows],
            subjects=chosen,
            participants=self.participants.iloc[rows].reset_index(drop=True),
            n_trials=None if self.n_trials is None else self.n_trials[rows],
        )

    def fingerprint(self) -> str:
        """Return a digest that changes whenever the data, the electrodes or the table do."""
        labels = [self.subjects, self.ch_names, self.axis, self.unit, self.participants.to_csv()]
        digest = hashlib.sha256(json.dumps(labels).replace("\\r", "").encode())
        for array in (self.times, np.round(self.positions, 6) + 0.0, *self.X):
            digest.update(np.ascontiguousarray(array, dtype="<f8").data)
        return digest.hexdigest()
