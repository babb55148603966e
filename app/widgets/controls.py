"""Inputs that show the session's values and report only what the user changes."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import panel as pn
import param

from locagg_core.analysis.settings import Settings
from locagg_core.errors import InputError

from .names import LABELS

UNSET = ""  # stands for None in a list, which can show no label for None


class Control(pn.viewable.Viewer):
    """A widget that calls ``changed(value)`` for the user's changes, but not for ``display``.

    Without that guard, showing the session's value would write it back to the session.
    """

    def __init__(
        self, kind: Any, label: str, help: str, changed: Callable[[Any], object], **params: Any
    ) -> None:
        super().__init__()
        if "width" not in params:
            params["sizing_mode"] = "stretch_width"
        self.widget = kind(label=label, description=help, margin=0, **params)
        self._showing = False

        def report(event: Any) -> None:
            if not self._showing:
                changed(event.new)

        self.widget.param.watch(report, "value")

    def __panel__(self) -> Any:
        return self.widget

    def display(self, value: object, **params: Any) -> None:
        """Set the value, and any other parameters of the widget."""
        is_multiple = isinstance(self.widget, pn.widgets.MultiChoice)
        if is_multiple and isinstance(params.get("options"), list):
            # This widget draws its labels as markup, and these are the user's names.
            params["options"] = {escape(name): name for name in params["options"]}
        self._showing = True
        try:
            self.widget.param.update(**params, value=value)
        finally:
            self._showing = False


class FieldControl(Control):
    """The control of one field of ``Settings``. It calls ``changed(field, value)``."""

    def __init__(
        self, kind: Any, field: str, help: str, changed: Callable[[str, Any], object], **params: Any
    ) -> None:
        def report(value: Any) -> None:
            if value is not None:  # as it is while a number's box is empty
                changed(field, None if value == UNSET else value)

        super().__init__(kind, LABELS[field], help, report, **params)
        self.field = field

    def display_from(self, settings: Settings, **params: Any) -> None:
        """Show the field's value in ``settings``."""
        value = getattr(settings, self.field)
        if isinstance(value, tuple):
            value = list(value)
        self.display(UNSET if value is None else value, **params)


class Dropdown(Control):
    """One of several values."""

    def __init__(self, label: str, help: str, changed: Callable[[Any], object]) -> None:
        # The widget holds only the labels, because it cannot show an option whose value is None.
        super().__init__(pn.widgets.Select, label, help, lambda _: changed(self.value))
        self._options: dict[str, Any] = {}

    @property
    def value(self) -> Any:
        """The value that is chosen."""
        return self._options.get(self.widget.value)

    def offer(self, options: Mapping[str, object], value: object, *, visible: bool = True) -> None:
        """Show ``value`` among ``options``, which map labels to values; it is added if need be."""
        if value in options.values():
            self._options = dict(options)
        elif value:
            self._options = {**options, str(value): value}
        else:
            self._options = {"Choose…": value, **options}
        label = next(label for label, option in self._options.items() if option == value)
        self.display(label, options=list(self._options), visible=visible)


class _Checkbox(pn.widgets.CheckBoxGroup):
    """A group of one: a lone box is not tied to its label. Help is the browser's own tooltip."""

    html_attributes = param.Dict(default={})

    def __init__(self, description: str, **params: Any) -> None:
        super().__init__(html_attributes={"title": description}, **params)


class Tick(Control):
    """Yes or no."""

    def __init__(self, label: str, help: str, changed: Callable[[bool], object]) -> None:
        super().__init__(_Checkbox, label, help, lambda on: changed(bool(on)), options=[label])

    def display(self, value: object, **params: Any) -> None:
        """Tick the box if ``value`` is true, and set any other parameters of the widget."""
        super().display([self.widget.label] if value else [], **params)


class Number(Control):
    """A number, or None while the box is empty. A decimal comma is understood."""

    def __init__(self, label: str, help: str, changed: Callable[[float | None], object]) -> None:
        super().__init__(pn.widgets.TextInput, label, help, self._parse)
        self._changed = changed
        self.number: float | None = None

    def display_number(self, number: float | None, unset: float | None, **params: Any) -> None:
        """Show ``number``. While the box is empty it shows ``unset``, the value in use, faintly."""
        self.number = number
        self.display(_text(number), placeholder=_text(unset) or "none", **params)

    def _parse(self, text: str) -> None:
        try:
            self.number = float(text.replace(",", ".").replace("−", "-")) if text.strip() else None
        except ValueError:
            self.display(_text(self.number))
            raise InputError(f'"{text}" is not a number. Type one, or empty the box.') from None
        self._changed(self.number)


def names_in(text: str) -> tuple[str, ...]:
    """Return the names that were typed with commas between them."""
    return tuple(filter(None, map(str.strip, text.split(","))))


def _text(number: float | None) -> str:
    return "" if number is None else f"{number:g}"
