"""A model's maps as MNE Evoked objects."""

import os

import mne

from ..analysis.fitting.model import Model
from ..atomic import atomic_path
from ..data.axis import EXACT, Axis, is_even, mean_step
from ..errors import InputError
from ..study.electrodes.sphere import HEAD_RADIUS
from .labels import headline, iterate_line


def is_evenly_spaced(model: Model) -> bool:
    """Tell whether the model's axis fits into an Evoked, which has one sampling rate."""
    return is_even(model.times, EXACT)


def write_evoked(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the conditions "coefficient", "weight" and "pattern", with the CSV's numbers."""
    if not is_evenly_spaced(model):
        raise InputError(
            "An Evoked file needs evenly spaced samples, and this model's are not. "
            "Use the CSV file, which has the same numbers."
        )
    maps = {"coefficient": model.coef, "weight": model.weights(), "pattern": model.pattern()}
    with mne.use_log_level("error"), atomic_path(path) as draft:
        info = _info(model)
        evokeds = [
            # Shifted afterwards, since EvokedArray would round the start to a whole sample.
            mne.EvokedArray(data, info, comment=name).shift_time(model.times[0], relative=False)
            for name, data in maps.items()
        ]
        mne.write_evokeds(draft, evokeds)


def _info(model: Model) -> mne.Info:
    names = [_ascii(name) for name in model.ch_names]
    info = mne.create_info(names, 1 / (mean_step(model.times) or 1.0), "eeg")
    places = dict(zip(names, HEAD_RADIUS * model.positions, strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    axis = " The time axis holds frequencies in Hz." if model.axis is Axis.FREQUENCY else ""
    text = (
        f"locagg model: {headline(model)}; {iterate_line(model)}. {model.outcome.sign_meaning} "
        f"The values are not volts: weights are in {model.weight_unit}, patterns in "
        f"{model.pattern_unit}.{axis}"
    )
    info["description"] = _ascii(text.replace(" ·", ";").replace("µ", "u").replace("²", "^2"))
    return info


def _ascii(text: str) -> str:
    """Spell out what FIF cannot hold, so that distinct names stay distinct."""
    return text.encode("unicode_escape").decode()
