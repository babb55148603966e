"""One person's reduced data, before it is aligned with anyone else's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Literal, Self

import numpy as np

from ...arrays import Bools, Floats
from ...data.axis import Axis
from ...data.coupling import Band
from ...data.notes import Note
from ...data.recipe import Recipe
from ..errors import Problem, RecordingError

Held = Literal["continuous", "trials", "averages", "spectra"]
#: What is known of one recording, under the names of ``data.recordings.COLUMNS``.
Facts = dict[str, float | str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Matrix:
    """The mean of one condition: ``data`` has shape (len(names), len(times)).

    ``positions`` has a row for each name, as in ``Channels``. ``n_trials`` is 0 if unknown.
    ``subtracted`` marks the recipe's ``minus`` condition. ``recipe`` has the choices filled in that
    were left to the file. ``notes`` name nobody. The references are empty if unknown.
    ``held`` is what the file holds. ``bands`` and ``covariance`` are those of a ``Mean``.
    ``suspect`` channels look bad, whether or not they are in ``bads``. ``facts`` has an entry for
    each recording in the mean.
    """

    data: Floats
    names: tuple[str, ...]
    times: Floats
    positions: Floats
    bads: tuple[str, ...]
    axis: Axis
    unit: str
    n_trials: int
    recipe: Recipe
    subtracted: bool = False
    subject: str = ""
    files: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    simulated: bool = False
    labelled_reference: str = ""
    measured_reference: str = ""
    held: Held = "averages"
    bands: tuple[Band, ...] = ()
    covariance: Floats | None = None
    suspect: tuple[str, ...] = ()
    facts: tuple[Facts, ...] = ()

    @cached_property
    def finite(self) -> Bools:
        """Whether each channel is free of NaN."""
        return np.asarray(np.isfinite(self.data).all(axis=1))

    @cached_property
    def flat(self) -> frozenset[str]:
        """The channels whose waveform does not vary."""
        if len(self.times) < 2:
            return frozenset()
        still = (self.data == self.data[:, :1]).all(axis=1)
        return frozenset(compress(self.names, still))

    def problem(self, error: RecordingError) -> Problem:
        """Return the problem that ``error`` states of this recording."""
        return Problem.of(self.subject, self.files[0], error)

    def can_absorb(self, other: Self) -> bool:
        """Say whether ``other`` is more of the same, so that the two need no aligning."""
        same = ("subject", "subtracted", "names", "bads", "axis", "unit", "recipe", "flat")
        return (
            all(getattr(self, name) == getattr(other, name) for name in same)
            and self.labelled_reference == other.labelled_reference
            and bool(self.n_trials) == bool(other.n_trials)
            and np.array_equal(self.times, other.times)
            and bool(self.finite.all() and other.finite.all())
            and all(m.covariance is None or np.isfinite(m.covariance).all() for m in (self, other))
        )

    def absorb(self, other: Self) -> Self:
        """Return the mean of both, weighted by their trials where those are known."""
        ours, theirs = (m.n_trials or len(m.files) for m in (self, other))
        covariance = None
        if self.covariance is not None and other.covariance is not None:
            covariance = (ours * self.covariance + theirs * other.covariance) / (ours + theirs)
        return replace(
            self,
            covariance=covariance,
            suspect=tuple(sorted({*self.suspect, *other.suspect})),
            facts=self.facts + other.facts,
            data=np.average([self.data, other.data], axis=0, weights=[ours, theirs]),
            n_trials=self.n_trials + other.n_trials,
            files=self.files + other.files,
            measured_reference=max(self.measured_reference, other.measured_reference, key=len),
            notes=tuple(dict.fromkeys(self.notes + other.notes)),
        )
