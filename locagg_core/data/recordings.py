"""What a cohort keeps about each person's recording: its facts, and measures of its quality."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from ..messages import Message, Option


class ChannelStatus(IntEnum):
    """What became of one person's channel. From ``MISSING`` up, it was interpolated."""

    GOOD = 0
    SUSPECT = 1  # it looks bad, and was kept
    MISSING = 2
    MARKED_BAD = 3
    NO_SIGNAL = 4
    FOUND_BAD = 5

    @property
    def label(self) -> str:
        """Its name in a note or a legend."""
        return "NaN or flat" if self is self.NO_SIGNAL else self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Column:
    """One column of ``Cohort.recordings``.

    ``remedy`` says what to do if it goes with the outcome. A column without one is not to be
    checked against the outcome. ``pooling`` says how a person's runs are combined.
    """

    label: str
    unit: str = ""
    remedy: Message = ""
    is_quantity: bool = True
    pooling: Literal["mean", "sum", "distinct", "first"] = "mean"


def _text(label: str, remedy: Message = "", *, first: bool = False) -> Column:
    return Column(label, "", remedy, is_quantity=False, pooling="first" if first else "distinct")


_ALIKE = "Compare only people who were recorded alike."
_CLEAN = ("Clean the recordings", Option("clean", True))
_FRONT = (*_CLEAN, ", or leave out the frontal channels", Option("drop_channels"), ".")
_LOOK = (*_CLEAN, ", or leave out the poorest", Option("exclude"), ".")
_BELOW = (
    "End the window of a spectrum well below the lowest filter",
    Option("window"),
    ", or give all waveforms a lower low-pass",
    Option("lowpass"),
    ".",
)
_ABOVE = (
    "Begin the window of a spectrum well above the highest filter",
    Option("window"),
    ", or give all waveforms a higher high-pass",
    Option("highpass"),
    ".",
)
_FAST = ("Keep to frequencies under 20 Hz", Option("window"), Option("lowpass"), ".")
_MAINS = ("Keep to frequencies under 45 Hz", Option("window"), Option("lowpass"), ".")
_SAME_REFERENCE = ("Give everyone the same reference", Option("reference", "average"), ".")

#: Every column, in order. A value that is not known is NaN, or "" for text.
COLUMNS = {
    # What the files say
    "file": _text("file", first=True),
    "holds": _text("kind of data", "Export everyone's data at the same stage."),
    "format": _text("file format", _ALIKE),
    "device": _text("device", _ALIKE),
    "patient_key": _text("digest of the header's patient id", first=True),
    "date": Column("date of recording", "year", "Compare people of one period.", pooling="first"),
    "rate": Column("sampling rate", "Hz", _BELOW),
    "highpass": Column("stated high-pass filter", "Hz", _ABOVE),
    "lowpass": Column("stated low-pass filter", "Hz", _BELOW),
    "stated_reference": _text("stated reference", _SAME_REFERENCE),
    "seconds": Column("length of the recording", "s", "Cut all to one length.", pooling="sum"),
    # What the signal shows, before any cleaning
    "reference": _text("reference", _SAME_REFERENCE),
    "blinks": Column("rate of eye blinks", "per minute", _FRONT),
    "eye_movements": Column("rate of eye movements", "per minute", _FRONT),
    "muscle": Column("muscle activity", "dB", _FAST),
    "mains": Column("mains hum", "dB", _MAINS),
    "dead_seconds": Column("time without a signal", "s", "Check the exports.", pooling="sum"),
    # What is left in the data
    "roll_off": Column("roll-off at the top of the band, as from a filter", "dB/octave", _BELOW),
    "bad_channels": Column("number of bad or missing channels", "", _LOOK),
    "artefact_share": Column("share of the recording with artefacts", "", _LOOK),
    "rejected_share": Column("share of trials over the rejection threshold", "", _LOOK),
    # What cleaning did
    "mains_removed": Column("mains frequency removed", "Hz", pooling="first"),
    "eye_events_corrected": Column("blinks and eye movements corrected", pooling="sum"),
}
