"""Inputs that show the session's values and report only what the user changes."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn


class Control(pn.viewable.Viewer):
    """A widget that calls ``changed(value)`` for the user's changes, but not for ``show``."""

    def __init__(self, kind: Any, label: str, help: str, changed: Callable[[Any], object]) -> None:
        super().__init__()
        self.widget = kind(label=label, description=help, margin=0, sizing_mode="stretch_width")
        self._showing = False
        self.widget.param.watch(lambda event: self._showing or changed(event.new), "value")

    def __panel__(self) -> Any:
        return self.widget

    def show(self, value: object, **params: Any) -> None:
        """Set the value, and any other parameters of the widget."""
        self._showing = True
        try:
            self.widget.param.update(**params, value=value)
        finally:
            self._showing = False


class Choice(Control):
    """One of several values."""

    def __init__(self, label: str, help: str, changed: Callable[[Any], object]) -> None:
        super().__init__(pn.widgets.Select, label, help, changed)

    def offer(self, options: Mapping[str, object], value: object, *, visible: bool = True) -> None:
        """Show ``value`` among ``options``, which map labels to values; it is added if need be."""
        missing = {} if value in options.values() else {str(value or "Choose…"): value}
        self.show(value, options=missing | dict(options), visible=visible)


class Number(Control):
    """A number, or None while it is empty."""

    def __init__(self, label: str, help: str, changed: Callable[[Any], object]) -> None:
        super().__init__(pn.widgets.FloatInput, label, help, changed)
        self.show(None, step=1, placeholder="none")
