"""The controls for the steps that mix a recording's channels: reference, cleaning and coupling."""

from functools import partial

import panel as pn

from locagg_core.data.recipe import Recipe

from ... import widgets
from ...widgets.controls import Control, Dropdown, Tick, names_in
from ...widgets.names import LABELS
from .reader import Reader

_SWITCHES = {
    "clean": "Removes mains hum, bad channels, eye artefacts and bad stretches; see Quality.",
    "coupling": "The model also sees how the electrodes vary together in each frequency band.",
}
_NAMED = "named"
_REFERENCES = {
    "As recorded": (),
    "Average": ("average",),
    "Surface Laplacian": ("laplacian",),
    "Named channels": _NAMED,
}


class Switches(pn.viewable.Viewer):
    """A tick for each step that the study allows."""

    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self._reader = reader
        self._ticks = {
            name: Tick(LABELS[name], help, partial(self._set, name))
            for name, help in _SWITCHES.items()
        }
        self._view = widgets.stack(*self._ticks.values())

    def __panel__(self) -> pn.Column:
        return self._view

    def display(self, recipe: Recipe) -> None:
        """Show what ``recipe`` asks for."""
        allowed = self._reader.offer.steps if self._reader.offer else {}
        for name, tick in self._ticks.items():
            ticked = getattr(recipe, name)
            tick.display(ticked, visible=ticked or name in allowed)
        self._view.visible = any(tick.widget.visible for tick in self._ticks.values())

    def _set(self, name: str, ticked: bool) -> None:
        self._reader.change(**{name: ticked})


class Reference(pn.viewable.Viewer):
    """The new reference. Channels are typed, because a cohort leaves out those off the scalp."""

    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self._reader = reader
        self._kind = Dropdown(
            LABELS["reference"], "What every channel is measured against.", self._choose
        )
        self._channels = Control(
            pn.widgets.TextInput,
            "Reference channels",
            "Names with commas between them; their mean becomes the reference.",
            lambda text: reader.change(reference=names_in(text)),
            placeholder="such as M1, M2",
        )

    def __panel__(self) -> pn.Row:
        return widgets.line(self._kind, self._channels)

    def display(self, recipe: Recipe) -> None:
        """Show the reference of ``recipe``."""
        named = recipe.reference_channels
        self._kind.offer(_REFERENCES, _NAMED if named else recipe.reference)
        self._channels.display(", ".join(named), visible=bool(named))

    def _choose(self, reference: object) -> None:
        self._channels.widget.visible = reference == _NAMED
        if reference != _NAMED:
            self._reader.change(reference=reference)
