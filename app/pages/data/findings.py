"""What reading a study turned up: its notes, and what stands in the way."""

from collections.abc import Callable, Iterable

import panel as pn

from locagg_core.data.notes import Note
from locagg_core.messages import Naming, Option, worded
from locagg_core.study.errors import NeedsChoice, StudyError
from locagg_core.wording import count

from ... import widgets
from ...widgets.background import explain
from ...widgets.controls import Dropdown
from ...widgets.names import LABELS, as_control
from .reader import Reader
from .source_form import PARTS, FileDropdown, label_of
from .unstated import UNSTATED, asked_by, question
from .within import compare_button

_SCROLLING = {"max-height": "260px", "overflow-y": "auto"}


def notes_html(notes: Iterable[Note], naming: Naming = as_control) -> str:
    """Return the notes as a list, warnings first, each with the people whom it is about."""

    def item(note: Note) -> str:
        text = note.in_full(naming)
        badge = widgets.badge_html("Check", "warning") + " " if note.level == "warning" else ""
        return f"<li>{badge}{widgets.text_html(text, '', 'span')}</li>"

    items = "".join(map(item, sorted(notes, key=lambda note: note.level != "warning")))
    return f"<ul>{items}</ul>"


def obstacle(reader: Reader, error: Exception) -> pn.Column:
    """Return why the study could not be read, with the ways forward."""
    retry = widgets.button("Try again", reader.retry, "Read the files again, once they are mended.")
    if isinstance(error, NeedsChoice):
        notice = widgets.notice(explain(error, _without_cohort), "warning")
        ways = *_choices(reader, error), *compare_button(reader, error)
        return widgets.card("One more choice is needed", notice, *ways)
    if not isinstance(error, StudyError):
        notice = widgets.notice(explain(error, _without_cohort), "error")
        return widgets.card("This study cannot be read", notice, retry)
    texts = [worded(problem.message, _without_cohort) for problem in error.problems]
    items = "".join(widgets.text_html(text, "", "li") for text in texts)
    skip = widgets.button(
        LABELS["skip_unreadable"],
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


def _choices(reader: Reader, need: NeedsChoice) -> list[pn.viewable.Viewer | pn.Column]:
    if need.field in UNSTATED and (source := reader.state.source):
        return [question(asked_by(need), vars(source), reader.change)]
    if need.field in ("participants", "electrodes") and reader.state.source:
        files = FileDropdown(reader, need.field)
        files.display(reader.state.source, need.options)
        return [files]
    return [choice_for(need, reader.change)] if need.options and need.field != "within" else []


def choice_for(need: NeedsChoice, change: Callable[..., object]) -> Dropdown:
    """Return the list that settles ``need``, by calling ``change(field=value)``."""
    label = LABELS[need.field].lower() if need.field in PARTS else need.field
    choice = Dropdown(
        f"Choose: {label}",
        "The recordings are read as soon as you have chosen.",
        lambda value: change(**{need.field: value}),
    )
    choice.offer({label_of(need.field, value): value for value in need.options}, None)
    return choice


def _without_cohort(option: Option) -> str:
    """Name a control, except the table of people, which is not shown until they are read.

    What the files do not state is asked for right there.
    """
    return "" if option.name in ("exclude", *UNSTATED) else as_control(option)
