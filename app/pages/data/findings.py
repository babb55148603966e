"""What reading a study turned up: its notes, and what stands in the way."""

import re
from collections.abc import Callable, Iterable

import panel as pn

from locagg_core.data.notes import Note
from locagg_core.study.errors import NeedsChoice, StudyError
from locagg_core.wording import count, listing

from ... import widgets
from ...widgets.background import explain
from ...widgets.controls import Dropdown
from .reader import Reader
from .source_form import PARTS, FileDropdown, label_of

_COMMAND_OPTION = re.compile(r" \(--[^)]*\)")
_SCROLLING = {"max-height": "260px", "overflow-y": "auto"}


def notes_html(notes: Iterable[Note]) -> str:
    """Return the notes as a list, warnings first, each with the people whom it is about."""

    def item(note: Note) -> str:
        text = for_screen(note.text)
        if note.subjects and note.subjects[0] not in text:
            text += f" ({listing(note.subjects)})"
        badge = widgets.badge_html("Check", "warning") + " " if note.level == "warning" else ""
        return f"<li>{badge}{widgets.text_html(text, '', 'span')}</li>"

    items = "".join(map(item, sorted(notes, key=lambda note: note.level != "warning")))
    return f"<ul>{items}</ul>"


def obstacle(reader: Reader, error: Exception) -> pn.Column:
    """Return why the study could not be read, with the ways forward."""
    retry = widgets.button("Try again", reader.retry, "Read the files again, once they are mended.")
    if isinstance(error, NeedsChoice):
        notice = widgets.notice(for_screen(str(error)), "warning")
        return widgets.card("One more choice is needed", notice, *_choices(reader, error))
    if not isinstance(error, StudyError):
        notice = widgets.notice(for_screen(explain(error)), "error")
        return widgets.card("This study cannot be read", notice, retry)
    items = "".join(widgets.text_html(for_screen(p.text), "", "li") for p in error.problems)
    skip = widgets.button(
        "Go on without these people",
        lambda: reader.change(skip_unreadable=True),
        "Read the rest. What is left out stays listed.",
        primary=True,
        visible=error.can_skip,
    )
    return widgets.card(
        f"{count(len(error.problems), 'recording')} cannot be used",
        widgets.html(f'<ul role="alert">{items}</ul>', styles=_SCROLLING),
        widgets.line(skip, retry),
    )


def _choices(reader: Reader, need: NeedsChoice) -> list[pn.viewable.Viewer]:
    if need.field in ("participants", "electrodes") and reader.source:
        files = FileDropdown(reader, need.field)
        files.display(reader.source, need.options)
        return [files]
    return [choice_for(need, reader.change)] if need.options else []


def choice_for(need: NeedsChoice, change: Callable[..., object]) -> Dropdown:
    """Return the list that settles ``need``, by calling ``change(field=value)``."""
    label = PARTS[need.field][0].lower() if need.field in PARTS else need.field
    choice = Dropdown(
        f"Choose: {label}",
        "The recordings are read as soon as you have chosen.",
        lambda value: change(**{need.field: value}),
    )
    choice.offer({label_of(need.field, value): value for value in need.options}, None)
    return choice


def for_screen(text: str) -> str:
    """Drop the hints that are meant for users of the command."""
    return _COMMAND_OPTION.sub("", text)
