"""The controls for what files do not say themselves. Each is shown only where it is needed."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any

import panel as pn

from locagg_core.data.source import UNITS
from locagg_core.errors import InputError
from locagg_core.messages import Message, Option
from locagg_core.study.errors import StudyError

from ... import widgets
from ...widgets.controls import Control, Dropdown, Number
from ...widgets.names import LABELS

UNSTATED = {
    "rate": "How many samples a second were recorded.",
    "channel_names": "In the files’ order, with commas between them; or the name of a file in the "
    "study that lists them.",
    "unit": "What the numbers are in. Microvolts, unless they are far too small or large for that.",
    "marker_channel": "The channel or column that holds the triggers.",
    "onset_unit": "What the onsets in the files of markers count.",
    "sample_bits": "SynAmps2 and NuAmps record 32 bits, and older amplifiers 16.",
}
_CHOICES: dict[str, dict[str, object]] = {
    "unit": {unit.replace("u", "µ"): unit for unit in UNITS},
    "onset_unit": {"Seconds": "s", "Milliseconds": "ms", "Samples": "samples"},
    "sample_bits": {"16": 16, "32": 32},
}
_EXAMPLES = {"channel_names": "Fp1, Fp2, F3, …", "marker_channel": "none"}


def named_in(messages: Iterable[Message]) -> set[str]:
    """Return those of the fields that these messages point to."""
    parts = (part for message in messages if isinstance(message, tuple) for part in message)
    return {part.name for part in parts if isinstance(part, Option)} & set(UNSTATED)


def asked_by(error: Exception) -> set[str]:
    """Return the fields that an error asks for. A bare matrix states no unit either."""
    if isinstance(error, StudyError):
        return named_in(problem.message for problem in error.problems)
    asked = named_in([error.message]) if isinstance(error, InputError) else set()
    return asked | {"unit"} if "rate" in asked else asked


class Unstated(pn.viewable.Viewer):
    """A control for each of the fields. It calls ``changed(field, value)``."""

    def __init__(self, changed: Callable[[str, Any], object]) -> None:
        super().__init__()
        self._changed = changed
        self._controls = {name: self._new(name) for name in UNSTATED}
        self._view = widgets.stack(*self._controls.values(), visible=False)

    def __panel__(self) -> pn.Column:
        return self._view

    def display(self, values: Mapping[str, Any], shown: Collection[str]) -> None:
        """Show the fields in ``shown``, with their ``values``."""
        self._view.visible = bool(shown)
        for name, control in self._controls.items():
            value, visible = values.get(name), name in shown
            if isinstance(control, Dropdown):
                control.offer({"Not stated": None, **_CHOICES[name]}, value, visible=visible)
            elif isinstance(control, Number):
                control.display_number(value, None, visible=visible)
            else:
                control.display(value or "", placeholder=_EXAMPLES[name], visible=visible)

    def _new(self, name: str) -> Control:
        label, help, changed = LABELS[name], UNSTATED[name], partial(self._changed, name)
        if name in _CHOICES:
            return Dropdown(label, help, changed)
        if name == "rate":
            return Number(label, help, changed)
        return Control(pn.widgets.TextInput, label, help, lambda s: changed(s.strip() or None))


def question(
    asked: Collection[str], values: Mapping[str, Any], answer: Callable[..., object]
) -> pn.Column:
    """Return a form that calls ``answer(field=value, ...)`` once, when all is filled in."""
    answers: dict[str, Any] = {}
    form = Unstated(answers.__setitem__)
    form.display(values, asked)
    help = "Read the files with these answers."
    read = widgets.button("Read the files", lambda: answer(**answers), help, primary=True)
    return widgets.stack(form, widgets.line(read), max_width=520)
