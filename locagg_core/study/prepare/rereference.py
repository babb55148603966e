"""Changing the reference: to named channels, to the average, or to the surface Laplacian."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...data.axis import Axis
from ...data.notes import Note
from ...data.recipe import Recipe
from ...errors import InputError
from ...messages import Option
from ...wording import listing, quoted
from ..electrodes.laplacian import FEWEST_FOR_LAPLACIAN
from ..electrodes.names import key
from ..errors import RecordingError
from ..formats.recording import Channels, Recording, Segments
from .cap import Cap, filling, keep_rows, laplacian_of, unmarked
from .channels import map_data, samples

_OPTION = Option("reference")
_FEWEST_ELECTRODES = {"average": 2, "laplacian": FEWEST_FOR_LAPLACIAN}
# Where the neighbours put the signal below this share of the usual, zero is no failure.
_NEAR_ZERO = 0.5


def require_voltages(recording: Recording, recipe: Recipe) -> None:
    """Refuse to re-reference what has no reference."""
    if not recipe.reference:
        return
    if isinstance(recording, Segments) and recording.axis == Axis.FREQUENCY:
        cause = "holds spectra, and a reference can only be changed before power is taken."
    elif recipe.sensor != "eeg":
        cause = "is read as MEG, which has no reference."
    elif "/" in (recording.unit or ""):
        cause = f"is in {recording.unit}, and only voltages have a reference."
    else:
        return
    raise RecordingError(f"{cause} Leave the reference empty", _OPTION, ".", code="no_voltages")


def require_enough(cap: Cap, recipe: Recipe) -> None:
    """Refuse a cap that is too small for the recipe's reference."""
    for name in recipe.reference:
        if len(cap.names) < (fewest := _FEWEST_ELECTRODES.get(name, 0)):
            raise InputError(
                f'The reference "{name}" needs at least {fewest} electrodes with a position, and '
                f"there are {len(cap.names)} ({listing(cap.names)}). Choose another, or none",
                _OPTION,
                ".",
                code="too_few_electrodes",
            )


def sparing_reference(recipe: Recipe) -> Recipe:
    """Return the recipe that drops no channel before it has served as the reference."""
    needed = set(map(key, recipe.reference_channels))
    dropped = tuple(name for name in recipe.drop_channels if key(name) not in needed)
    return replace(recipe, drop_channels=dropped)


def to_channels(recording: Recording, recipe: Recipe, cap: Cap | None) -> Recording:
    """Subtract the mean of the recipe's reference channels, if it names any.

    A dead channel would come to mirror the reference and look alive, so it comes back as NaN.
    """
    if not recipe.reference_channels:
        return recording
    labels = recording.channels.labels
    rows = _reference_rows(recording.channels, recipe)
    sample = np.hstack(samples(recording))
    if empty := [labels[row] for row in rows if not np.isfinite(sample[row]).any()]:
        raise _unusable(empty, "missing values (NaN) on")
    if flat := [labels[row] for row in rows if np.ptp(sample[row]) == 0]:
        text = (
            f"The reference {listing(flat)} is flat. That is right if the EEG was recorded "
            "against it, and wrong if the electrode failed."
        )
        note = Note("warning", text, code="flat_reference", fields={"channels": flat})
        recording = recording.noting(note)
    channels = recording.channels

    def referenced(data: Floats) -> Floats:
        alive = _varies(data)
        if not alive.any():
            return data
        if cap:
            alive |= is_recording_reference(data, channels, cap)
        alive[rows] = True
        return np.where(alive[:, None], data - data[rows].mean(axis=0, dtype=float), np.nan)

    recording = map_data(recording, referenced)
    spent = set(map(key, recipe.drop_channels))
    if len(rows) == 1:  # nothing is left of it
        spent.add(key(labels[rows[0]]))
    kept = [row for row, name in enumerate(labels) if key(name) not in spent]
    if not kept:
        cause = "has no channel but its reference. Choose another"
        raise RecordingError(cause, _OPTION, ".", code="all_dropped")
    return keep_rows(recording, kept)


def _reference_rows(channels: Channels, recipe: Recipe) -> list[int]:
    row_of = {key(name): row for row, name in enumerate(channels.labels)}
    if unknown := [name for name in recipe.reference_channels if key(name) not in row_of]:
        raise RecordingError(
            f"has no EEG channel {quoted(unknown)} to use as the reference (it has "
            f'{listing(channels.labels, 12)}). Choose among those, or "average" or "laplacian"',
            _OPTION,
            code="no_reference_channel",
            or_leave_out="this person",
            channels=unknown,
        )
    rows = sorted({row_of[key(name)] for name in recipe.reference_channels})
    if bad := [channels.labels[row] for row in rows if channels.labels[row] in channels.bads]:
        raise _unusable(bad, "a bad signal on")
    return rows


def _unusable(names: list[str], what: str) -> RecordingError:
    return RecordingError(
        f"has {what} {listing(names)}, which as the reference would spoil every channel. "
        "Choose another",
        _OPTION,
        code="bad_reference_channel",
        or_leave_out="this person",
        channels=names,
    )


def to_average(recording: Recording, cap: Cap) -> Recording:
    """Subtract the mean of the whole cap, in which splines stand in for unusable channels.

    A channel that is flat, or has NaN, in a piece that is read comes back as NaN in that piece.
    """
    rows, good = np.array(cap.rows(recording.channels)), unmarked(recording.channels)

    def referenced(piece: Floats) -> Floats:
        data = np.asarray(piece, dtype=float)
        alive = _varies(data)
        if not alive.any():
            return data
        alive |= is_recording_reference(data, recording.channels, cap)
        known = good & alive & _complete(data)
        if known.sum() < 2:
            return np.full_like(data, np.nan)
        weights = filling(cap, tuple(rows[known])).mean(axis=0)
        return np.where(known[:, None], data - weights @ data[known], np.nan)

    return map_data(recording, referenced)


def _varies(data: Floats) -> Bools:
    spread = np.fmax.reduce(data, axis=1) - np.fmin.reduce(data, axis=1)
    return np.asarray((spread > 0) | (data.shape[1] == 1))


def _complete(data: Floats) -> Bools:
    """Return whether each channel has a value wherever any has."""
    finite = np.isfinite(data)
    return np.asarray(finite[:, finite.any(axis=0)].all(axis=1) & finite.any())


def is_recording_reference(data: Floats, channels: Channels, cap: Cap) -> Bools:
    """Tell the zeros of the electrode that all were measured against from those of a dead one."""
    rows = np.array(cap.rows(channels))
    usable = unmarked(channels) & _complete(data) & (rows >= 0)
    zero: Bools = usable & (np.fmax.reduce(np.abs(data), axis=1) == 0)
    known = usable & _varies(data)
    if zero.sum() == 1 and known.any():
        expected = filling(cap, tuple(rows[known]))[rows[zero]] @ data[known]
        if np.nanstd(expected) < _NEAR_ZERO * np.median(np.nanstd(data[known], axis=1)):
            return zero
    return np.zeros_like(zero)


def to_laplacian(data: Floats, channels: Channels, cap: Cap) -> Floats:
    """Return the surface Laplacian of (n_channels, n_times) data, NaN on unusable channels."""
    known = unmarked(channels) & _complete(data)
    density = np.full(data.shape, np.nan)
    if known.sum() >= len(cap.names) / 2:
        rows = np.array(cap.rows(channels))[known]
        density[known] = laplacian_of(cap, tuple(rows)) @ data[known]
    return density
