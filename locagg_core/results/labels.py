"""The words that go with a model wherever it is written out."""

import re
from typing import Literal

from ..analysis.fitted import Model
from ..arrays import Floats

DISCLAIMER = "locagg is a research tool, not a diagnostic device."
TUNING_MEANING = (
    "The tuning curve chose the model, so it is optimistic and is not the model's accuracy."
)


def printable(text: object) -> str:
    """Return a user's text without the characters that would steer a terminal or break a file."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", str(text))


def shown_axis(times: Floats, axis: Literal["time", "frequency"]) -> tuple[Floats, str]:
    """Return the axis in the unit that people read, and that unit."""
    return (times * 1000, "ms") if axis == "time" else (times, "Hz")


def short_number(value: float) -> str:
    """Write a latency or a frequency."""
    return f"{value:z.{0 if abs(value) >= 100 else 1}f}".removesuffix(".0").replace("-", "−")


def headline(model: Model) -> str:
    """Such as "patient vs control · 80 participants"."""
    simulated = "simulated " if model.simulated else ""
    return f"{model.outcome.title} · {model.n_subjects} {simulated}participants"


def iterate_line(model: Model) -> str:
    """Such as "iterate 7 of 40 · 38 of 61 electrodes in use · surface Laplacian"."""
    by_hand = " (picked by hand)" if model.hand_picked else ""
    return (
        f"iterate {model.iterate} of {len(model.path)}{by_hand} · {model.active().sum()} of "
        f"{len(model.ch_names)} electrodes in use · {model.spatial_filter.label}"
    )


def hand_picked_warning(model: Model) -> str:
    """Say that held-out scores do not speak for this iterate, if that is so."""
    if not model.hand_picked:
        return ""
    return (
        f"Iterate {model.iterate} was picked by hand; cross-validation chose iterate "
        f"{model.path.best}. It is not the model that was evaluated, and held-out scores "
        "do not apply to it."
    )
