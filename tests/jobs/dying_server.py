"""Starts an endless run, then hangs in the middle of three writes until it is killed."""

import os
import sys
import threading
from pathlib import Path

from locagg_core.jobs.runner import Runner
from locagg_core.jobs.store import Store
from locagg_core.results.storage.model_file import write_model
from tests.runs import ENDLESS, QUICK, SOURCE, small_cohort, wait_for_status

store, export = Store(Path(sys.argv[1])), sys.argv[2]
(earlier,) = store.finished("fit")
runner = Runner(1)
run = store.create("evaluate", small_cohort(), SOURCE, ENDLESS)
runner.start(run)
wait_for_status(runner, run)

half_written = threading.Semaphore(0)


def hang(descriptor):
    os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
    half_written.release()
    threading.Event().wait()


os.fsync = hang
for write in (
    lambda: store.create("fit", small_cohort(1), SOURCE, QUICK),
    lambda: store.rename(earlier, "another name"),
    lambda: write_model(earlier.read_model().at(2), export),
):
    threading.Thread(target=write, daemon=True).start()
    half_written.acquire()
print(run.id, flush=True)
sys.stdin.read()
