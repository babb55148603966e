"""The queue of runs, and the threads that look after their workers."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import joblib

from ..errors import InputError
from ..messages import Message, Option, joined
from ..progress import Update
from .process import Worker
from .run import Run
from .status import Pace, Status

_CANCELLED = Status(phase="cancelled", message="This run was cancelled.")
_DIED = (
    "The process that did the work ended unexpectedly. "
    "The system may have stopped it for lack of memory."
)


@dataclass(eq=False)
class _Job:
    run: Run
    scheduler: str | None
    status: Status = field(default_factory=lambda: Status(phase="queued"))
    worker: Worker | None = None
    cancelled: bool = False
    ended: threading.Event = field(default_factory=threading.Event)


class Runner:
    """Carries out runs in the order of their arrival, at most ``slots`` at a time."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._turn = threading.Condition()
        self._jobs: dict[Path, _Job] = {}
        self._unsaved: dict[Path, Status] = {}  # endings that a full disk would not take

    def start(self, run: Run, scheduler: str | None = None) -> None:
        """Queue a run that has no result yet."""
        with self._turn:
            if run.folder in self._jobs:
                return
            with suppress(InputError):  # the worker meets the same trouble, and reports it
                run.write_status(Status(phase="queued"))
            self._unsaved.pop(run.folder, None)
            self._jobs[run.folder] = job = _Job(run, scheduler)
        threading.Thread(target=self._attend, args=(job,), daemon=True).start()

    def status(self, run: Run) -> Status:
        """Return how far any run has got; with live progress if it was started here."""
        with self._turn:
            if job := self._jobs.get(run.folder):
                return replace(job.status, ahead=max(0, self._place(job) - self._slots))
            return self._unsaved.get(run.folder) or run.read_status()

    def cancel(self, run: Run) -> None:
        """End a run at once. It keeps its data and settings, and can be started again."""
        with self._turn:
            if job := self._own(run):
                job.cancelled = True
                if job.worker:
                    job.worker.kill()
                self._turn.notify_all()

    def stop_early(self, run: Run) -> None:
        """End an evaluation's permutation test, and keep all that it has found."""
        with self._turn:
            if (job := self._own(run)) and job.worker:
                job.worker.stop_early()

    def wait(self, run: Run, timeout: float | None = None) -> Status:
        """Return the status once a run started here has ended, or after ``timeout`` seconds."""
        if job := self._jobs.get(run.folder):
            job.ended.wait(timeout)
        return self.status(run)

    def _own(self, run: Run) -> _Job | None:
        if run.folder not in self._jobs and self.status(run).active:
            raise InputError("This run belongs to another locagg server. Stop it there.")
        return self._jobs.get(run.folder)

    def _place(self, job: _Job) -> int:
        return list(self._jobs.values()).index(job)

    def _attend(self, job: _Job) -> None:
        ending = Status(phase="failed", message=_DIED)
        try:
            with self._turn:
                self._turn.wait_for(lambda: job.cancelled or self._place(job) < self._slots)
                if not job.cancelled:
                    n_jobs = max(1, self._slots - len(self._jobs) + 1)
                    job.worker = Worker(job.run, n_jobs, job.scheduler)
                    job.status = Status(phase="running", stage="Starting")
            ending = _follow(job, job.worker) if job.worker else _CANCELLED
        except OSError as error:
            message = f"The run could not be started in {job.run.folder}: {error.strerror}."
            ending = Status(phase="failed", message=message)
        finally:
            self._end(job, ending)

    def _end(self, job: _Job, ending: Status) -> None:
        try:
            job.run.write_status(ending)
        except InputError:
            self._unsaved[job.run.folder] = ending
        with self._turn:
            del self._jobs[job.run.folder]
            self._turn.notify_all()
        job.ended.set()


def _follow(job: _Job, worker: Worker) -> Status:
    """Keep the job's status up to date while its worker lives, and return how it ended."""
    began, pace = time.monotonic(), Pace()
    message: Message = _DIED
    with suppress(InputError):  # the run can do without
        job.run.write_status(job.status)
    try:
        for report in worker.reports():
            if "error" in report:
                parts = [Option(**p) if isinstance(p, dict) else p for p in report["error"]]
                message = joined(*parts)
            else:
                update = Update(**report)
                job.status = job.status.after(update, pace.seconds_left(update, time.monotonic()))
    finally:
        worker.close()
    seconds = time.monotonic() - began
    if job.run.result_path.is_file():
        return Status(phase="done", seconds=seconds)
    ending = _CANCELLED if job.cancelled else Status(phase="failed", message=message)
    return replace(ending, seconds=seconds)


@cache
def shared_runner() -> Runner:
    """Return the runner of this process, which has one slot for each core."""
    return Runner(joblib.cpu_count())
