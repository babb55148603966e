"""Work that is too slow for the server's event loop and too short for a run of its own."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, TypeAlias, TypeVar

import panel as pn
import param
from bokeh.document import Document
from panel.io.state import set_curdoc

from locagg_core.errors import InputError
from locagg_core.messages import Naming, worded
from locagg_core.progress import Progress, Update

from .. import widgets
from .names import as_control

T = TypeVar("T")
_Failed: TypeAlias = Callable[[Exception], object] | None

_REDRAW_SECONDS = 0.1


def session_document() -> Document | None:
    """Return the document of the browser session in hand; None in a script or a notebook."""
    document = pn.state.curdoc
    return document if document and document.session_context else None


def explain(error: BaseException, naming: Naming = as_control) -> str:
    """Return what the page says about an error. The traceback of a fault goes to the log."""
    if isinstance(error, InputError):
        return worded(error.message, naming)
    logging.getLogger("locagg").error("Unexpected error", exc_info=error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Close other programs or use a smaller study."
    return (
        "Something went wrong inside locagg. Your files and runs are unchanged. "
        "The details are in the terminal where locagg was started."
    )


class _Abandoned(BaseException):
    """Ends work whose result nobody waits for. No ``except Exception`` in the work stops it."""


class Background(pn.viewable.Viewer):
    """Runs a function in a thread and shows its progress or its failure. The latest start wins."""

    busy = param.Boolean(default=False)

    def __init__(self) -> None:
        super().__init__()
        self._pane = widgets.html(visible=False)
        self._ticket: object = None

    def __panel__(self) -> pn.pane.HTML:
        return self._pane

    def start(
        self,
        label: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        failed: _Failed = None,
    ) -> None:
        """Call ``work(progress)`` in a thread, then ``done(result)`` in the session.

        ``work`` must not touch the page. An error is shown here, unless ``failed(error)``
        returns True to say that it has dealt with it.
        """
        self._ticket = ticket = object()
        self._show(widgets.busy_html(label), busy=True)
        document = session_document()
        drawn = 0.0

        def deliver(action: Callable[[], None]) -> None:
            if self._ticket is ticket:
                with set_curdoc(document) if document else nullcontext():
                    action()

        def post(action: Callable[[], None]) -> None:
            if document is None:
                deliver(action)
            elif self._ticket is ticket and (session := document.session_context):
                # Added from this thread, it could get lost among the events that Panel holds.
                server: Any = session.server_context
                loop = server.application_context.io_loop
                loop.add_callback(document.add_next_tick_callback, partial(deliver, action))
            else:
                raise _Abandoned

        def progress(update: Update) -> None:
            nonlocal drawn
            if time.monotonic() - drawn > _REDRAW_SECONDS:
                drawn = time.monotonic()
                bar = widgets.busy_html(update.stage, update.done, update.total)
                post(partial(self._show, bar, busy=True))

        def run() -> None:
            with suppress(_Abandoned):
                try:
                    result = work(progress)
                except Exception as error:
                    post(partial(self._fail, error, failed))
                else:
                    post(partial(self._finish, done, failed, result))

        if document is None:
            run()
        else:
            threading.Thread(target=run, daemon=True).start()

    def cancel(self) -> None:
        """Drop the work in hand, and clear what is shown."""
        self._ticket = None
        self._show("")

    def _finish(self, done: Callable[[T], object], failed: _Failed, result: T) -> None:
        self._show("")
        try:
            done(result)
        except Exception as error:
            self._fail(error, failed)

    def _fail(self, error: Exception, failed: _Failed) -> None:
        self._show("")
        if not (failed and failed(error) is True):
            self._show(widgets.notice_html(explain(error), "error"))

    def _show(self, markup: str, *, busy: bool = False) -> None:
        self._pane.param.update(object=markup, visible=bool(markup))
        self.busy = busy
