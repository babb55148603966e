"""The surface Laplacian, which needs no reference and sharpens what lies under each electrode."""

import numpy as np

from ...arrays import Floats
from .sphere import HEAD_RADIUS

FEWEST_FOR_LAPLACIAN = 8


def surface_laplacian(positions: Floats) -> Floats:
    """Return MNE's current source density as a matrix, per square centimetre.

    ``positions`` are on the unit sphere, shape (n_channels, 3).
    """
    import mne  # slow to load, and the processes that only fit or predict can do without

    names = [str(number) for number in range(len(positions))]
    places = dict(zip(names, positions * HEAD_RADIUS, strict=True))
    with mne.use_log_level("error"):
        impulses = mne.EvokedArray(np.eye(len(names)), mne.create_info(names, 1.0, "eeg"))
        impulses.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        density = mne.preprocessing.compute_current_source_density(
            impulses, sphere=(0, 0, 0, HEAD_RADIUS)
        )
    return np.asarray(density.data * 1e-4)
