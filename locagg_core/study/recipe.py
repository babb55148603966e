"""How a recording becomes one channels x samples matrix."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What is done to each recording. It is stored with a model and applied to new recordings.

    None leaves a choice to the files where they are unambiguous. A cohort's own recipe has those
    choices filled in.

    Parameters
    ----------
    kind : "erp" | "spectrum" | None
        An average waveform, or the log power spectrum of resting EEG.
    condition, minus : str | None
        The condition to average, and one to subtract from it.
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
