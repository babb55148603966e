"""The pieces that every step is made of. Whatever is passed as text is shown as text."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, Literal, TypeAlias

import panel as pn
import param

from .names import ADVANCED

STATIC = Path(__file__).parents[1] / "static"

Tone: TypeAlias = Literal["info", "good", "warning", "error"]

_FLUSH: dict[str, Any] = {"margin": 0, "sizing_mode": "stretch_width"}


def standalone_css() -> list[str]:
    """Return the stylesheets for a component shown outside the dashboard, as in a notebook."""
    theme, widgets = (
        (STATIC / name).read_text(encoding="utf-8") for name in ("theme.css", "widgets.css")
    )
    return [theme.replace(":root {", ":host {"), widgets]


def html(markup: Any = "", **params: Any) -> pn.pane.HTML:
    """Return a pane for markup in which the caller has escaped all text."""
    return pn.pane.HTML(markup, disable_math=True, **_FLUSH | params)


def text_html(content: object, classes: str = "", tag: str = "p") -> str:
    """Return text as markup. The classes are "muted", "small" and "strong"."""
    return f'<{tag} class="{classes}">{escape(str(content))}</{tag}>'


def text(content: object, classes: str = "", tag: str = "p", **params: Any) -> pn.pane.HTML:
    """Return a paragraph, or with ``tag`` a heading or a block of code."""
    return html(text_html(content, classes, tag), **params)


def hint(content: str, **params: Any) -> pn.pane.HTML:
    """Return a quiet sentence of explanation."""
    return text(content, "muted small", **params)


def badge_html(content: str, tone: Tone | None = None) -> str:
    """Return a short label on a coloured ground, as markup."""
    return text_html(content, f"badge {tone or ''}", "span")


def notice_html(content: str, tone: Tone = "info") -> str:
    """Return a message on a coloured ground, as markup. Line breaks are kept."""
    role = "alert" if tone == "error" else "status"
    return f'<div class="notice {tone}" role="{role}">{escape(content)}</div>'


def notice(content: str, tone: Tone = "info", **params: Any) -> pn.pane.HTML:
    """Return a message on a coloured ground."""
    return html(notice_html(content, tone), **params)


def busy_html(stage: str, done: int = 0, total: int = 0, aside: str = "") -> str:
    """Return a labelled progress bar, as markup. Without a total it only shows activity."""
    amount = f'value="{done}" max="{total}"' if total else ""
    return (
        f'<div class="busy">{text_html(stage, "", "span")}{text_html(aside, "muted", "span")}'
        f'<progress aria-label="{escape(stage)}" {amount}></progress></div>'
    )


def table_html(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a small table, as markup."""

    def row(cells: Sequence[object], tag: str) -> str:
        return f"<tr>{''.join(text_html(cell, '', tag) for cell in cells)}</tr>"

    head = f"<thead>{row(header, 'th')}</thead>" if header else ""
    body = "".join(row(cells, "td") for cells in rows)
    return f'<table class="plain">{head}<tbody>{body}</tbody></table>'


def stack(*objects: Any, **params: Any) -> pn.Column:
    """Return evenly spaced objects, one below the other. Give them ``margin=0``."""
    return pn.Column(*objects, **_FLUSH | {"css_classes": ["stack"]} | params)


def line(*objects: Any, **params: Any) -> pn.Row:
    """Return evenly spaced objects, side by side. Give them ``margin=0``."""
    return pn.Row(*objects, **_FLUSH | {"css_classes": ["line"]} | params)


def card(title: str, *objects: Any, help: str = "", **params: Any) -> pn.Column:
    """Return a card with a heading and, below it, a sentence of help."""
    heading = text_html(title, tag="h2") + (text_html(help, "muted small") if help else "")
    if "width" in params:
        params = {"sizing_mode": None} | params
    return stack(*([html(heading)] if title else []), *objects, css_classes=["box"], **params)


def empty_html(title: str, explanation: str) -> str:
    """Return a heading and a sentence for the middle of an empty place, as markup."""
    return f'<div class="empty">{text_html(title, tag="h2")}{text_html(explanation, "muted")}</div>'


def empty(title: str, explanation: str, *actions: Any) -> pn.Column:
    """Return what a step shows before it has anything to show, with the way forward."""
    buttons = line(*actions, sizing_mode=None, align="center")
    return stack(html(empty_html(title, explanation)), buttons)


class _Button(pn.widgets.Button):
    """A button that can have the browser's own tooltip. Panel's stays up after a click."""

    html_attributes = param.Dict(default={})


def button(
    label: str, action: Callable[[], Any], help: str, *, primary: bool = False, **params: Any
) -> pn.widgets.Button:
    """Return a button with a sentence of help."""
    defaults = {"margin": 0, "color": "primary" if primary else "default"}
    widget = _Button(label=label, html_attributes={"title": help}, **defaults | params)
    widget.on_click(lambda _: action())
    return widget


def advanced(*objects: Any, label: str = ADVANCED) -> pn.Column:
    """Return objects that stay folded away until they are asked for."""
    toggle = pn.widgets.Toggle(label=label, margin=0, css_classes=["disclosure"])
    return stack(toggle, stack(*objects, visible=toggle.param.value))
