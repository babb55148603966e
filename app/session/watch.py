"""Following one run from a browser session."""

from collections.abc import Callable

import panel as pn
import param

from locagg_core.jobs.run import Run
from locagg_core.jobs.runner import shared_runner
from locagg_core.jobs.status import Status

from ..widgets.background import session_document

_POLL_MS = 150


class Watch(param.Parameterized):
    """The run that was last started or opened, and its status, which updates itself."""

    run: Run | None = param.Parameter()  # type: ignore[assignment]
    status: Status | None = param.Parameter()  # type: ignore[assignment]

    def __init__(self, finished: Callable[[Run], None]) -> None:
        super().__init__()
        self._finished = finished
        self._timer = pn.state.add_periodic_callback(self.poll, _POLL_MS, start=False)

    @property
    def active(self) -> bool:
        """Whether a run is queued or running."""
        return self.status is not None and self.status.active

    def follow(self, run: Run | None) -> None:
        """Turn to another run. If it is active, ``finished`` is called once it has a result."""
        self.param.update(run=run, status=shared_runner().status(run) if run else None)
        self._keep_time()

    def poll(self) -> None:
        """Bring the status up to date."""
        if self.run is None or not self.active:
            return
        status = shared_runner().status(self.run)
        if status != self.status:
            self.status = status
            self._keep_time()
            if status.phase == "done":
                self._finished(self.run)

    def cancel(self) -> None:
        """End the run at once."""
        if self.run:
            shared_runner().cancel(self.run)

    def stop_early(self) -> None:
        """End the permutation test and keep the rest."""
        if self.run:
            shared_runner().stop_early(self.run)

    def _keep_time(self) -> None:
        if self.active and not self._timer.running and session_document():
            self._timer.start()
        elif self._timer.running and not self.active:
            self._timer.stop()
