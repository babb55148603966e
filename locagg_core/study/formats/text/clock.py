"""The time stamps that a computer puts on samples as they arrive."""

import numpy as np

from ....arrays import Floats, Ints
from ....data.notes import Note
from ..recording import Event

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2048])
_SHORTEST_GAP = 0.25  # s; wireless samples arrive in bursts, with shorter waits between them
_DRIFT = 0.01  # of the rate, beyond any difference between two clocks


def gaps_in(stamps: Floats) -> Ints:
    """Return the samples before which the recording was interrupted."""
    steps = np.abs(np.diff(stamps))
    tick = np.median(steps[steps > 0]) if steps.any() else 0
    return np.flatnonzero(steps > max(_SHORTEST_GAP, 3 * tick)) + 1


def measured_rate(stamps: Floats) -> float:
    """Return the samples a second between interruptions, or 0 if no time passes."""
    # One slope for all stretches, by least squares, since samples are stamped in bursts.
    products = squares = 0.0
    for stretch in np.split(stamps, gaps_in(stamps)):
        counts = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        products += float(counts @ (stretch - stretch.mean()))
        squares += float(counts @ counts)
    return squares / products if products > 0 else 0.0


def usual_rate(measured: float) -> float | None:
    """Return the rate of real amplifiers that a measured one stands for, if there is one."""
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - measured).argmin()])
    return nearest if abs(nearest - measured) < _DRIFT * nearest else None


def check_clock(stamps: Floats, sfreq: float) -> tuple[list[Event], tuple[Note, ...]]:
    """Return a break for each interruption, and what the stamps say against ``sfreq``."""
    breaks = [Event("boundary", int(at)) for at in gaps_in(stamps)]
    notes = []
    if breaks:
        text = "The time stamps show interruptions. No trial or window reaches across one."
        notes.append(Note("info", text, code="interruptions"))
    measured = measured_rate(stamps)
    if measured and abs(measured - sfreq) > 2 * _DRIFT * sfreq:
        text = (
            f"The time stamps show about {measured:.0f} samples a second, and not {sfreq:g}. "
            "Samples were lost, or the rate is wrong; either shifts all frequencies."
        )
        notes.append(Note("warning", text, code="rate_unlike_clock"))
    return breaks, tuple(notes)
