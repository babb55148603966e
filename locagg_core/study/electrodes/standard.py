"""The 10-05 system and the caps that MNE knows."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import mne
import numpy as np

from ...arrays import Floats
from .sphere import centre_of, unit

STANDARD = "colin27_1005"
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


@cache
def cap_names() -> tuple[str, ...]:
    """Return the names of MNE's EEG caps."""
    names = mne.channels.get_builtin_montages()
    return tuple(name for name in names if not name.startswith("artinis"))  # those are optodes


def numbered_caps() -> list[str]:
    """Return the caps whose electrodes are numbered, and not named by the 10-05 system."""
    numbered = r"EGI|GSN|mgh|biosemi\d{3}|easycap-M\d{2}"
    return [name for name in cap_names() if re.match(numbered, name)]


@cache
def cap(name: str) -> Mapping[str, Floats]:
    """Return each electrode of one of MNE's caps on the unit sphere, in head coordinates."""
    montage = mne.channels.make_standard_montage(name)
    montage.apply_trans(mne.channels.compute_native_head_t(montage, verbose="error"), "error")
    places = montage.get_positions()["ch_pos"]
    points = np.array(list(places.values()))
    return dict(zip(places, unit(points - centre_of(points)), strict=True))


def standard_positions(names: Sequence[str]) -> Floats:
    """Return the positions, shape (n, 3), of electrodes in standard spelling."""
    return np.array([cap(STANDARD)[name] for name in names])
