"""Ctrl-C during the permutation test, which ends that test and keeps the other evidence."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from locagg_core.progress import Progress, Update

from .terminal import print_aside

_STDERR = 2


@contextmanager
def stoppable(stage: str, show: Progress) -> Iterator[tuple[Progress, Callable[[], bool]]]:
    """Yield a listener, and a function that tells if Ctrl-C was pressed once ``stage`` had begun.

    Before that stage, and the second time, Ctrl-C interrupts as usual.
    """
    usual = signal.getsignal(signal.SIGINT)
    # A background job ignores the signal, and only the main thread may handle it.
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield show, lambda: False
        return
    pressed = threading.Event()

    def on_first(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        pressed.set()
        with suppress(OSError):  # unbuffered, because the signal may arrive within a print
            os.write(_STDERR, b"\nEnding the test after this shuffle. Ctrl-C again discards all.\n")

    def progress(update: Update) -> None:
        if (update.stage, update.done) == (stage, 0):
            signal.signal(signal.SIGINT, on_first)
            print_aside("Ctrl-C now ends the permutation test early and keeps the rest.")
        show(update)

    try:
        yield progress, pressed.is_set
    finally:
        signal.signal(signal.SIGINT, usual)
