"""A study in memory: one matrix per person, aligned."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ..arrays import Floats
from .recipe import Recipe


@dataclass(frozen=True)
class Note:
    """Something that was assumed, left out or looks wrong, in the user's words."""

    level: Literal["info", "warning"]
    text: str
    subjects: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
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
