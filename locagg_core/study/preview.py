"""A stretch of one person's signal before and after cleaning, to look at."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import Bools, Floats
from ..data.cohort import Cohort
from ..data.source import Source
from ..errors import InputError
from ..progress import silent
from .assembly.collect import is_chosen, recordings_of
from .cleaning.pipeline import as_continuous, check
from .cleaning.spans import marked
from .files.layout import lay_out
from .formats.recording import Continuous
from .formats.registry import explained
from .prepare.cap import Cap, filling, unmarked
from .prepare.steps import scalp_signal


@dataclass(frozen=True, eq=False)
class Stretch:
    """A piece of signal in µV, as recorded and as cleaned, both against the recorded reference.

    ``before`` and ``after`` have shape (len(ch_names), len(times)). ``times`` are seconds from the
    start of the file, with trials laid end to end. ``rejected`` says which samples are left out.
    """

    times: Floats
    ch_names: list[str]
    before: Floats
    after: Floats
    rejected: Bools
    interpolated: list[str]


@dataclass(frozen=True, eq=False)
class CleaningPreview:
    """One recording and its cleaned self. It stays on disk, and ``stretch`` is quick."""

    _before: Continuous
    _after: Continuous
    _cap: Cap

    @property
    def seconds(self) -> float:
        """The length of the recording."""
        return self._before.n_samples / self._before.sfreq

    def stretch(self, start: float = 0.0, seconds: float = 10.0) -> Stretch:
        """Return the signal from ``start`` in seconds, or from earlier if it would run out."""
        sfreq, n_samples = self._before.sfreq, self._before.n_samples
        length = int(np.clip(round(seconds * sfreq), 2, n_samples))
        first = int(np.clip(round(start * sfreq), 0, n_samples - length))
        before, after = (r.read(first, first + length) for r in (self._before, self._after))
        names = list(self._after.channels.labels)
        rows = np.array(self._cap.rows(self._after.channels))
        known = unmarked(self._after.channels) & np.isfinite(after).all(axis=1)
        if known.any():
            after = filling(self._cap, tuple(rows[known]))[rows] @ after[known]
        return Stretch(
            times=(first + np.arange(length)) / sfreq,
            ch_names=names,
            before=before,
            after=after,
            rejected=marked(self._after)[first : first + length],
            interpolated=[name for name, kept in zip(names, known, strict=True) if not kept],
        )


def preview_cleaning(
    source: Source, cohort: Cohort, subject: str, *, root: Path | None = None
) -> CleaningPreview:
    """Clean the first file of one person of ``cohort``, whether or not its recipe does.

    ``cohort`` was read from ``source``. This takes as long as cleaning that one file.
    """
    own = cohort.select([subject])
    recordings, person = own.recordings, own.participant_ids[0]
    file = None if recordings is None else recordings["file"].iloc[0]
    layout = lay_out(source, root, silent)
    entry = next((entry for entry in layout.entries if entry.name == file), None)
    if entry is None:
        text = f"The recording of {subject} was not found in the study. Open the study again."
        raise InputError(text, code="no_recording")
    cap = Cap.of(cohort.ch_names, cohort.positions)
    recipe = replace(cohort.recipe, clean=True, reference=())
    with explained(entry.path), np.errstate(all="ignore"):
        found = [r for r in recordings_of(entry, layout.access) if is_chosen(r, source)]
        if len({recording.subject for recording in found}) > 1:
            found = [recording for recording in found if recording.subject == person]
        if found and recipe.sensor == "eeg":
            scalp = scalp_signal(found[0], recipe, cap)
            cleaned = check(scalp, found[0], recipe, cap).recording
            before, after = as_continuous(scalp), as_continuous(cleaned)
            if before and after:
                return CleaningPreview(before, after, cap)
    raise InputError(
        f"{entry.name} holds no EEG trials or continuous EEG of {subject}, so there is nothing to "
        "clean. Open the original recordings.",
        code="not_cleaned",
    )
