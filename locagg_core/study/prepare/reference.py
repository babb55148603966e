"""Telling what a recording's voltages were measured against, where its labels or values show it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...arrays import Floats
from ...data.axis import Axis
from ...data.notes import Note
from ...wording import listing
from ..electrodes.names import reference_of
from ..formats.recording import Recording, Segments
from .channels import samples
from .matrix import Matrix

AVERAGE, NOT_AVERAGE = "the average", "something other than the average"
_FEWEST_CHANNELS = 8


def labelled_reference(labels: Sequence[str]) -> str:
    """Return the references that most labels name, as "LE" for Fp1-LE, or "" if they name none."""
    counts = Counter(map(reference_of, labels))
    # The left side may be measured against A1 and the right against A2.
    return "/".join(sorted(name for name, n in counts.items() if name and n > len(labels) / 4))


def measured_reference(recording: Recording) -> str:
    """Return whether the channels sum to zero, in words, or "" if that is unclear."""
    if isinstance(recording, Segments) and recording.axis == Axis.FREQUENCY:
        return ""
    sample, channels = np.hstack(samples(recording)), recording.channels
    good = ~np.isin(channels.labels, list(channels.bads)) & np.isfinite(sample).all(axis=1)
    return reference_shown(sample[good].astype(float))


def reference_shown(data: Floats) -> str:
    """Return ``AVERAGE``, ``NOT_AVERAGE`` or "" for waveforms, shape (n_channels, n_times)."""
    if len(data) < _FEWEST_CHANNELS:
        return ""
    spreads, total = data.std(axis=1), data.sum(axis=0).std()
    if not (usual := np.median(spreads)):
        return ""
    if total < 0.05 * usual:
        return AVERAGE
    # An average that included a few channels since removed leaves a sum of about their size.
    return NOT_AVERAGE if total > 3 * usual else ""


def reference_notes(people: Mapping[str, Sequence[Matrix]]) -> Iterator[Note]:
    """Yield a warning that names the people whose reference is not the commonest."""
    for clue, says in (
        ("labelled_reference", "labels name"),
        ("measured_reference", "values show"),
    ):
        users: dict[str, dict[str, None]] = defaultdict(dict)
        for subject, matrices in people.items():
            for reference in filter(None, (getattr(matrix, clue) for matrix in matrices)):
                users[reference][subject] = None
        if len(users) > 1:
            usual, *others = sorted(users, key=lambda name: (-len(users[name]), name))
            text = (
                "The reference seems to differ, which a model can mistake for an effect. Give all "
                f"recordings the same one. The {says} {usual} for {len(users[usual])} of "
                f"{len(people)} people, but {listing(others)} for"
            )
            yield Note.about(
                (s for name in others for s in users[name]),
                "warning",
                text,
                code="mixed_references",
                usual=usual,
                others=others,
            )
