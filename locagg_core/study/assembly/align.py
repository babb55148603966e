"""Bringing everyone onto the same channels and samples, by name and by time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.axis import Axis, mean_step, usual_step
from ...data.cohort import Grid
from ...data.notes import Level, Note
from ...data.recordings import ChannelStatus
from ...errors import InputError
from ...messages import Option
from ...wording import listing
from ..electrodes.names import key
from ..errors import Problem, RecordingError
from ..interpolation import interpolation_matrix, resample
from ..limits import require_memory, require_shape
from ..prepare.matrix import Matrix

#: The share of a given grid's channels that may be interpolated for one person.
MOST_MISSING = 0.2


def usable(matrix: Matrix) -> dict[str, int]:
    """Return the row of each channel that is neither marked bad nor has NaN, by ``key``."""
    return {
        key(name): row
        for row, name in enumerate(matrix.names)
        if matrix.finite[row] and name not in matrix.bads
    }


def all_channels(matrices: Sequence[Matrix]) -> list[str]:
    """Return every channel that anyone has, in the order and spelling that most files have."""
    names: dict[str, str] = {}
    for order, _ in Counter(matrix.names for matrix in matrices).most_common():
        for name in order:
            names.setdefault(key(name), name)
    return list(names.values())


def shared_channels(
    matrices: Sequence[Matrix], names: Sequence[str], *, by_all: bool
) -> tuple[list[str], list[Note]]:
    """Return those of ``names`` that are usable in every recording, or in at least half."""
    lacking: dict[str, list[str]] = defaultdict(list)
    for matrix in matrices:
        own = usable(matrix)
        for name in names:
            if key(name) not in own:
                lacking[name].append(matrix.subject)
    dropped = [name for name in names if len(lacking[name]) > (0 if by_all else len(matrices) / 2)]
    if len(dropped) == len(names):
        raise InputError(
            "The recordings have no usable channel in common. Check that they use the same "
            "channel names, or let missing channels be interpolated",
            Option("missing_channels", "interpolate"),
            ".",
        )
    by_people = defaultdict(list)
    for name in dropped:
        by_people[tuple(lacking[name])].append(name)
    notes = [
        Note.about(
            who,
            "warning",
            f"Dropped for everyone: {listing(lost, 80)}. Missing, bad or without a signal in",
            code="channels_dropped",
            channels=lost,
        )
        for who, lost in by_people.items()
    ]
    return [name for name in names if name not in dropped], notes


def usual_times(matrices: Sequence[Matrix]) -> Floats:
    """Return the axis that most recordings have, among those of the commonest step."""
    steps = Counter(sorted((_step(matrix.times) for matrix in matrices), reverse=True))
    step = steps.most_common(1)[0][0]
    axes = {m.times.round(6).tobytes(): m.times for m in matrices if _step(m.times) == step}
    counts = Counter(matrix.times.round(6).tobytes() for matrix in matrices)
    return axes[max(sorted(axes), key=counts.__getitem__)]


def shared_times(matrices: Sequence[Matrix]) -> tuple[Floats, list[Note]]:
    """Return the part of the usual axis that every recording covers."""
    usual = usual_times(matrices)
    covered = np.array([_covered(usual, matrix.times, 0.01) for matrix in matrices])
    times = usual[covered.all(axis=0)]
    if not len(times):
        raise InputError(
            "The recordings have no time range in common. Check that their epochs are cut alike."
        )
    short = [m.subject for m, row in zip(matrices, covered, strict=True) if not row.all()]
    text = f"Everyone was cut to {_range(times, matrices[0])}, because of the shorter data of"
    return times, [Note.about(short, "warning", text, code="range_shortened")] if short else []


def _step(times: Floats) -> float:
    """Return the step to five digits, so that rounding does not make equal rates differ."""
    return float(f"{mean_step(times):.5g}")


def _covered(wanted: Floats, own: Floats, slack: float) -> Bools:
    reach = slack * _step(own)
    return np.asarray((wanted >= own[0] - reach) & (wanted <= own[-1] + reach))


def _range(times: Floats, matrix: Matrix) -> str:
    return matrix.axis.span(times, digits=5)


def misfit(matrix: Matrix, names: Sequence[str], times: Floats, *, strict: bool) -> Problem | None:
    """Return why a recording cannot be brought onto these channels and times, if it cannot.

    Unless ``strict``, the times may still be cut to suit it, and channels dropped.
    """
    own = usable(matrix)
    missing = [name for name in names if key(name) not in own]
    covered = _covered(times, matrix.times, 1.001)
    if not strict:
        share = 0.5
    elif matrix.recipe.sensor == "eeg":
        share = MOST_MISSING
    else:
        share = 0  # magnetic fields are not interpolated
    if len(missing) > share * len(names):
        code = "too_few_channels"
        cause = (
            f"lacks {len(missing)} of the {len(names)} channels, or has them marked as bad "
            f"({listing(missing, 6)}): too many to interpolate. Check its channel names"
        )
    elif covered.mean() < (1 if strict else 0.25):
        code = "too_few_samples"
        cause = (
            f"runs from {_range(matrix.times, matrix)}, but {_range(times, matrix)} is needed. "
            "Export it with that range"
        )
    elif len(gap := _in_gaps(times, matrix)):
        code = "gap"
        cause = f"has no samples from {_range(gap, matrix)}. Export it with all its samples"
    else:
        return None
    return matrix.problem(RecordingError(cause, code=code, or_leave_out=matrix.subject))


def _in_gaps(times: Floats, matrix: Matrix) -> Floats:
    """Return those of ``times`` that lie in the first gap of a waveform that holds any."""
    own, steps = matrix.times, np.diff(matrix.times)
    if matrix.axis == Axis.TIME and len(steps):
        usual = usual_step(own)
        # One lost sample makes a step of 2, and is bridged. Two or more are a gap.
        for i in np.flatnonzero(steps > 2.5 * usual):
            within = (times > own[i] + usual / 2) & (times < own[i + 1] - usual / 2)
            if within.any():
                return np.asarray(times[within])
    return times[:0]


def stack(people: dict[str, list[Matrix]], grid: Grid) -> tuple[Floats, Ints, list[Note]]:
    """Return X, and the number of trials of each person, which is 0 if unknown."""
    shape = (len(people), len(grid.ch_names), len(grid.times))
    require_shape("The study", shape)
    require_memory("The study", 8 * np.prod(shape, dtype=float))
    X, n_trials = np.zeros(shape), np.zeros(len(people), int)
    for row, matrices in enumerate(people.values()):
        counts = []
        for sign, subtracted in ((1, False), (-1, True)):
            if parts := [matrix for matrix in matrices if matrix.subtracted == subtracted]:
                known = all(part.n_trials for part in parts)
                weights = [part.n_trials if known else len(part.files) for part in parts]
                for part, weight in zip(parts, weights, strict=True):
                    X[row] += sign * weight / sum(weights) * _onto(part, grid)
                counts.append(sum(weights) if known else 0)
        n_trials[row] = min(counts)
    matrices = [matrix for own in people.values() for matrix in own]
    notes = [*_channel_notes(matrices, grid), *_time_notes(matrices, grid)]
    return X, n_trials, notes


def _onto(matrix: Matrix, grid: Grid) -> Floats:
    own = usable(matrix)
    rows = np.array([own.get(key(name), -1) for name in grid.ch_names])
    known = rows >= 0
    data = np.empty((len(rows), len(grid.times)))
    data[known] = resample(
        matrix.data[rows[known]].astype(float),
        matrix.times,
        grid.times,
        band_limited=matrix.axis == Axis.TIME,
    )
    if not known.all():
        weights = interpolation_matrix(grid.positions[known], grid.positions[~known])
        data[~known] = weights @ data[known]
    return data


def channel_status(matrix: Matrix, names: Sequence[str]) -> list[ChannelStatus]:
    """Return what becomes of each of these channels in one recording."""
    own = dict.fromkeys(map(key, matrix.names), ChannelStatus.NO_SIGNAL)
    own |= dict.fromkeys(usable(matrix), ChannelStatus.GOOD)
    own |= dict.fromkeys(map(key, matrix.bads), ChannelStatus.MARKED_BAD)
    for name in map(key, matrix.suspect):
        if own.get(name) == ChannelStatus.GOOD:
            own[name] = ChannelStatus.SUSPECT
        elif own.get(name) == ChannelStatus.MARKED_BAD:
            own[name] = ChannelStatus.FOUND_BAD
    return [own.get(key(name), ChannelStatus.MISSING) for name in names]


def _channel_notes(matrices: Sequence[Matrix], grid: Grid) -> Iterator[Note]:
    changes, cleaned = defaultdict(list), []
    for matrix in matrices:
        reasons = []
        for name, status in zip(grid.ch_names, channel_status(matrix, grid.ch_names), strict=True):
            if status == ChannelStatus.FOUND_BAD and matrix.recipe.clean:
                cleaned.append(matrix.subject)
            elif status >= ChannelStatus.MISSING:
                reasons.append((name, status.label))
        if reasons:
            changes[tuple(reasons)].append(matrix.subject)
    for lacking, who in changes.items():
        what = listing((f"{name} ({reason})" for name, reason in lacking), 80)
        text = f"{what} interpolated from the other channels, for"
        channels = [name for name, _ in lacking]
        yield Note.about(who, "warning", text, "channels_interpolated", channels=channels)
    if cleaned:
        text = "Cleaning found bad channels, and interpolated them, for"
        yield Note.about(cleaned, "info", text, "bad_channels_repaired")


def _time_notes(matrices: Sequence[Matrix], grid: Grid) -> Iterator[Note]:
    changes: dict[Note, list[str]] = defaultdict(list)
    wanted = _step(grid.times)
    for matrix in matrices:
        step = _step(matrix.times)
        if not step or not wanted:
            continue
        if abs(step / wanted - 1) > 1e-4:
            text = f"Resampled from {1 / step:.4g} to {1 / wanted:.4g} Hz"
            if matrix.axis == Axis.FREQUENCY:
                text = f"Interpolated from steps of {step:g} Hz to steps of {wanted:g} Hz"
            if step > wanted:
                text += " (this adds no detail, and can set these people apart)"
            level: Level = "warning" if step > wanted else "info"
            fields = {"old_step": step, "new_step": wanted}
            note = Note(level, f"{text}, for", code="step_changed", fields=fields)
        elif np.abs(matrix.times - grid.times[len(grid.times) // 2]).min() > 0.01 * step:
            note = Note("info", "Shifted by a fraction of a sample, for", code="samples_shifted")
        else:
            continue
        changes[note].append(matrix.subject)
    for note, who in changes.items():
        yield Note.about(who, note.level, note.message, note.code, **note.fields)
