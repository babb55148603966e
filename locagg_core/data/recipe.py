"""How a recording becomes one channels x samples matrix."""

import math
from dataclasses import dataclass
from typing import Literal

from ..errors import InputError, check_choice
from ..wording import label, shortest_call

#: As a condition or a task, this pools them all.
ALL = "all"


@dataclass(frozen=True, kw_only=True, repr=False)
class Recipe:
    """What is done to each recording. It is stored with a model and applied to new recordings.

    None leaves a choice to the files where they are unambiguous. A cohort's own recipe has those
    choices filled in.

    Parameters
    ----------
    kind : "erp" | "spectrum" | None
        An average waveform, or the log power spectrum of resting EEG.
    condition, minus : str | None
        The condition to average, and one to subtract from it. "a+b" pools two conditions and
        "all" pools every one.
    window : (float, float) | None
        The part to keep, in seconds (Hz for spectra).
    baseline : (float, float) | None
        The interval whose mean is subtracted, in seconds.
    highpass, lowpass : float | None
        Edges of the band-pass, in Hz.
    reject : float | None
        Trials whose peak-to-peak amplitude exceeds this many microvolts are left out.
    resample : float | None
        The sampling rate of the result, in Hz.
    sensor : "eeg" | "mag" | "grad" | None
        The type of sensor to read.
    drop_channels : tuple of str
        Channels to leave out for everyone, before trials are rejected.
    """

    kind: Literal["erp", "spectrum"] | None = None
    condition: str | None = None
    minus: str | None = None
    window: tuple[float, float] | None = None
    baseline: tuple[float, float] | None = None
    highpass: float | None = None
    lowpass: float | None = None
    reject: float | None = None
    resample: float | None = None
    sensor: Literal["eeg", "mag", "grad"] | None = None
    drop_channels: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return shortest_call(self)

    def __post_init__(self) -> None:
        given = self.drop_channels or ()
        names = [given] if isinstance(given, str) else given
        object.__setattr__(self, "drop_channels", tuple(map(str, names)))
        for name in ("condition", "minus"):
            if not isinstance(marker := getattr(self, name), str | None):  # a trigger code
                object.__setattr__(self, name, label(marker))
        for name, allowed in (("kind", ("erp", "spectrum")), ("sensor", ("eeg", "mag", "grad"))):
            if (value := getattr(self, name)) is not None:
                check_choice(name, value, allowed)
        for name in ("highpass", "lowpass", "reject", "resample"):
            if (value := getattr(self, name)) is None:
                continue
            if not 0 < value < math.inf:
                raise InputError(f"{name} must be a positive number or left empty, not {value}.")
            object.__setattr__(self, name, float(value))  # JSON does not know NumPy's numbers
        for name in ("window", "baseline"):
            if (value := getattr(self, name)) is not None:
                if len(value) != 2 or not -math.inf < value[0] < value[1] < math.inf:
                    raise InputError(f"{name} must be a start and a later end, not {value}.")
                object.__setattr__(self, name, (float(value[0]), float(value[1])))
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise InputError(
                f"highpass ({self.highpass:g} Hz) must lie below lowpass ({self.lowpass:g} Hz)."
            )
        if self.minus is not None and self.condition in (None, self.minus):
            raise InputError(f'Choose another condition to subtract "{self.minus}" from.')
