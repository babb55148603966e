"""The electrodes that a whole study shares, for the steps that mix channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...arrays import Bools, Floats
from ...data.recipe import Recipe
from ...wording import listing
from ..electrodes.laplacian import surface_laplacian
from ..electrodes.names import key
from ..errors import RecordingError
from ..formats.recording import Channels, Recording
from ..interpolation import interpolation_matrix
from .channels import map_data


@dataclass(frozen=True)
class Cap:
    """Electrodes and their places on the unit sphere.

    An average over other electrodes is another reference. So everyone is referenced on the same
    cap: the study's, or for new people the model's. It is made of tuples, to serve as a cache key.
    """

    names: tuple[str, ...]
    places: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, names: list[str], positions: Floats) -> "Cap":
        """Return the cap of these electrodes; ``positions`` has shape (len(names), 3)."""
        return cls(tuple(names), tuple(map(tuple, np.asarray(positions, float).tolist())))

    @cached_property
    def positions(self) -> Floats:
        """The places as an array, shape (n_channels, 3)."""
        return np.array(self.places)

    def rows(self, channels: Channels) -> list[int]:
        """Return where on the cap each channel lies, or -1."""
        row_of = {key(name): row for row, name in enumerate(self.names)}
        return [row_of.get(key(name), -1) for name in channels.labels]


def needs_cap(recipe: Recipe) -> bool:
    """Say whether the recipe has a step that depends on which electrodes there are."""
    return bool(recipe.reference) or recipe.clean


def keep_cap(recording: Recording, cap: Cap, also: Sequence[str] = ()) -> Recording:
    """Keep the channels that are on the cap, and ``also`` these."""
    labels, wanted = recording.channels.labels, set(map(key, (*cap.names, *also)))
    rows = [row for row, name in enumerate(labels) if key(name) in wanted]
    if len(rows) < len(wanted) / 2:
        missing = [name for name in cap.names if key(name) not in set(map(key, labels))]
        raise RecordingError(
            f"lacks {len(missing)} of the {len(wanted)} channels ({listing(missing, 6)}): too many "
            "to interpolate. Check its channel names",
            code="too_few_channels",
            or_leave_out="this person",
        )
    return keep_rows(recording, rows)


def keep_rows(recording: Recording, rows: list[int]) -> Recording:
    """Keep these channels of a recording that has one type of sensor."""
    old = recording.channels
    if len(rows) == len(old.labels):
        return recording
    labels = [old.labels[row] for row in rows]
    positions = None if old.positions is None else old.positions[rows]
    kept = replace(old, labels=labels, positions=positions, bads=old.bads & set(labels))
    return map_data(replace(recording, channels=kept), lambda data: data[rows])


def unmarked(channels: Channels) -> Bools:
    """Return whether each channel is not marked as bad."""
    return np.array([name not in channels.bads for name in channels.labels])


@lru_cache(maxsize=32)
def filling(cap: Cap, known: tuple[int, ...]) -> Floats:
    """Return the matrix that gives the whole cap from its ``known`` rows, unchanged."""
    matrix = np.eye(len(cap.names))[:, known]
    others = np.setdiff1d(np.arange(len(cap.names)), known)
    if others.size:
        matrix[others] = interpolation_matrix(cap.positions[list(known)], cap.positions[others])
    return matrix


@lru_cache(maxsize=32)
def laplacian_of(cap: Cap, known: tuple[int, ...]) -> Floats:
    """Return the surface Laplacian at the ``known`` rows, with the others interpolated first."""
    return np.asarray(_whole_laplacian(cap)[list(known)] @ filling(cap, known))


@lru_cache(maxsize=2)
def _whole_laplacian(cap: Cap) -> Floats:
    return surface_laplacian(cap.positions)
