"""Flagging people whose data look wrong. Nothing is changed here."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

import numpy as np
from scipy.stats import median_abs_deviation

from ...arrays import Bools, Ints
from ...data.axis import Axis
from ...data.cohort import Cohort
from ...data.notes import Note
from ...messages import Option
from ...wording import listing
from ..prepare.channels import amplitude

_FEW_TRIALS = 10
_ODD_RATIO = 10  # people differ by less than this, and units such as mV and µV by far more
_LARGE_OFFSET = 5  # times the waveform; beyond this, simulated studies lose accuracy fast
# Copies differ by rounding at most; different people by about their own size.
_COPY_DISTANCE = 5e-3
_COMPARED = 4096  # values per person


def quality_notes(cohort: Cohort, n_trials: Ints) -> list[Note]:
    """Return a warning for each kind of trouble, naming the people. 0 trials means unknown."""
    subjects = np.array(cohort.subjects, dtype=object)
    spread = np.array([np.ptp(person, axis=1) for person in cohort.X])
    flat = (spread <= 1e-9 * np.median(spread)) & (cohort.X.shape[2] > 1)
    dead = flat.all(axis=1)
    notes = [
        Note.about(
            subjects[dead], "warning", "Flat on every channel, so best excluded", code="flat_person"
        ),
        *_flat_channels(cohort, flat & ~dead[:, None]),
        *_odd_sizes(cohort, dead),
        *_offsets(cohort),
        *_few_trials(cohort, n_trials),
        *duplicates(cohort, dead),
    ]
    return [note for note in notes if note.subjects]


def _flat_channels(cohort: Cohort, flat: Bools) -> Iterator[Note]:
    people = defaultdict(list)
    for subject, row in zip(cohort.subjects, flat, strict=True):
        if row.any():
            people[tuple(compress(cohort.ch_names, row))].append(subject)
    for names, who in people.items():
        channels = listing(names)
        if len(who) == len(cohort.subjects):
            text = f"Flat in everyone, as a reference is: {channels}."
            yield Note(
                "info", text, tuple(who), code="flat_in_everyone", fields={"channels": list(names)}
            )
        else:
            text = f"{channels} flat, and kept as it is, in"
            yield Note.about(who, "warning", text, code="flat_channels", channels=list(names))


def _odd_sizes(cohort: Cohort, dead: Bools) -> Iterator[Note]:
    if (~dead).sum() < 3:
        return
    subjects = np.array(cohort.subjects, dtype=object)[~dead]
    people = [person for person, skip in zip(cohort.X, dead, strict=True) if not skip]
    if cohort.axis == Axis.TIME:
        levels = np.log10([amplitude(person) or 1 for person in people])
    elif "log" in cohort.unit.lower() or "db" in cohort.unit.lower() or cohort.X.min() < 0:
        # Power goes with the square of amplitude.
        per_tenfold = 20 if "db" in cohort.unit.lower() else 2
        levels = np.array([np.median(person) for person in people]) / per_tenfold
    else:
        levels = np.log10([np.median(person) or 1 for person in people]) / 2
    offsets = levels - np.median(levels)
    odd = np.abs(offsets) > max(np.log10(_ODD_RATIO), 5 * np.median(np.abs(offsets)))
    for subject, offset in zip(subjects[odd], offsets[odd], strict=True):
        factor = float(f"{10 ** min(abs(offset), 99):.2g}")
        text = (
            f"The amplitude of {subject} is about {factor:,.0f} times "
            f"{'larger' if offset > 0 else 'smaller'} than is usual here. Check its unit, and "
            "look for artefacts."
        )
        yield Note("warning", text, (subject,), code="odd_amplitude", mention="inline")


def _offsets(cohort: Cohort) -> Iterator[Note]:
    if cohort.axis != Axis.TIME or cohort.recipe.baseline or np.ptp(cohort.times) < 0.2:
        return
    levels = cohort.X.mean(axis=2)
    offset = np.median(median_abs_deviation(levels, scale="normal"))
    size = np.median(list(map(amplitude, cohort.X)))
    if offset > _LARGE_OFFSET * size > 0:
        text = (
            f"People differ by constant offsets {offset / size:,.0f} times the size of their "
            "waveforms, which can hide any effect. Subtract a baseline"
        )
        message = (text, Option("baseline"), ".")
        yield Note("warning", message, tuple(cohort.subjects), code="large_offsets")


def _few_trials(cohort: Cohort, n_trials: Ints) -> Iterator[Note]:
    if n_trials.max() <= 1:  # what MNE writes when nobody told it
        return
    usual = float(np.median(n_trials[n_trials > 0]))
    few = (n_trials > 0) & (n_trials < max(_FEW_TRIALS, usual / 5))
    found = {s: n for s, n, low in zip(cohort.subjects, n_trials, few, strict=True) if low}
    counts = listing((f"{subject} ({n})" for subject, n in found.items()), 50)
    what = "trials" if cohort.axis == Axis.TIME else "stretches of 2 s"
    text = f"Very few {what}, where the median is {usual:g}: {counts}."
    yield Note(
        "warning", text, tuple(found), code="few_trials", fields={"median": usual}, mention="inline"
    )


def duplicates(cohort: Cohort, dead: Bools | None = None) -> Iterator[Note]:
    """Yield a warning for each recording that stands under several ids, but for the ``dead``."""
    n_channels, n_times = cohort.X.shape[1:]
    if n_channels * n_times < 16:  # so few values can agree by chance
        return
    rows = np.arange(len(cohort.X)) if dead is None else np.flatnonzero(~dead)
    copies = defaultdict(list)
    picked = np.unique(np.linspace(0, n_channels * n_times - 1, _COMPARED).astype(int))
    values = cohort.X.reshape(len(cohort.X), -1)[np.ix_(rows, picked)].astype(float)
    values -= values.mean(axis=1, keepdims=True)
    values /= np.linalg.norm(values, axis=1, keepdims=True) + np.finfo(float).tiny
    for start in range(0, len(rows), 500):
        alike = values[start : start + 500] @ values.T > 1 - _COPY_DISTANCE**2 / 2
        for row, first in enumerate(alike.argmax(axis=1), start):
            if first < row and alike[row - start, first]:
                copies[rows[first]].append(rows[row])
    for first, others in copies.items():
        text = (
            "Duplicates: the same data under several ids, which flatters every score. "
            "Keep only one. This concerns"
        )
        yield Note.about(
            (cohort.subjects[i] for i in (first, *others)), "warning", text, code="duplicates"
        )
