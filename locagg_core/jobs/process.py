"""The server's hold on a worker process and on everything that it starts."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import psutil

from ..paths import unlimited
from .run import Run

_SCRATCH = "scratch"  # joblib's copies of the data, which a killed worker cannot remove


class Worker:
    """A started ``jobs.worker``."""

    def __init__(self, run: Run, n_jobs: int, scheduler: str | None) -> None:
        # -P: a study in the working folder must not be able to shadow a library.
        command = [sys.executable, "-P", "-m", "locagg_core.jobs.worker", f"--jobs={n_jobs}"]
        command += [f"--scheduler={scheduler}"] if scheduler else []
        self._folder = run.folder.absolute()
        # joblib's own names add some 160 characters.
        self._scratch = unlimited(self._folder / _SCRATCH)
        variables = {"PYTHONIOENCODING": "utf-8", "JOBLIB_TEMP_FOLDER": str(self._scratch)}
        with run.log_path.open("ab") as log:
            self._process = subprocess.Popen(
                [*command, str(self._folder)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | variables,
                # Ctrl-C is for the server, which then ends its runs in order. Each system has
                # its own way to keep it from the worker, and ignores the other's.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self._family = {psutil.Process(self._process.pid)}

    def reports(self) -> Iterator[dict[str, Any]]:
        """Yield what the worker reports, until it ends."""
        for line in self._process.stdout or ():
            if sys.platform == "win32":
                self._note_children()
            with suppress(ValueError):  # cut off by a kill, or printed by Python's start-up
                yield dict(json.loads(line))

    def stop_early(self) -> None:
        """Ask the worker to finish with what it has."""
        if self._process.stdin:
            with suppress(OSError, ValueError):  # it has ended already
                self._process.stdin.write(b"stop\n")
                self._process.stdin.flush()

    def kill(self) -> None:
        """End the worker and its children at once."""
        if sys.platform == "win32":
            self._note_children()
            for process in self._family:
                with suppress(psutil.Error):
                    process.kill()
        elif self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                # joblib's tracker outlives SIGTERM, just long enough to free the shared memory.
                os.killpg(self._process.pid, signal.SIGTERM)
                os.kill(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        """Leave no process, no pipe and no half-written file behind."""
        self.kill()
        with suppress(OSError):
            self._process.communicate()
        shutil.rmtree(self._scratch, ignore_errors=True)
        with suppress(OSError):
            for draft in self._folder.glob(".part-*"):
                draft.unlink()

    def _note_children(self) -> None:
        # Windows has no process groups by which to find the children of a worker that has died.
        for process in self._family:
            with suppress(psutil.Error):
                self._family = self._family | set(process.children(recursive=True))
