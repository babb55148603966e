"""The only file here that knows internal paths. Edit it when modules move, and nothing else."""

from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from locagg_app.cli import locagg as command_group
from locagg_app.session import address
from locagg_app.session.config import ServerConfig
from locagg_app.session.state import State

from locagg_core import Settings
from locagg_core.jobs.run import Run
from locagg_core.results.storage.evidence_file import read_evidence
from locagg_core.study.demo import demo_cohort, write_demo
from tests.app.servers import running_server

__all__ = ["command_group", "read_evidence"]


def released_defaults(target, **changes):
    """Return the settings that the release took by default, with `changes`."""
    return replace(Settings(target=target).with_preset("classic"), **changes)


def write_small_study(folder):
    write_demo(folder, demo_cohort(0, n_subjects=24, n_channels=19, n_times=12))


def first_iterates(model, n):
    """Return the model with a short path, whose animation is quickly drawn."""
    names = ["coef", "intercept", "votes", "slope", "offset", "cv_loss", "cv_se", "primal", "dual"]
    path = replace(model.path, best=1, **{name: getattr(model.path, name)[:n] for name in names})
    return replace(model, path=path, iterate=1, patterns=model.patterns[:n])


def open_run(folder):
    """Return all that a finished run's folder holds."""
    run = Run.open(folder)
    record, status = run.record, run.read_status()
    return {
        "id": run.id,
        "kind": record.kind,
        "name": record.name,
        "created": record.created,
        "source": record.source,
        "settings": record.settings,
        "fingerprint": record.fingerprint,
        "n_subjects": record.n_subjects,
        "simulated": record.simulated,
        "locagg_version": record.locagg_version,
        "phase": status.phase,
        "seconds": status.seconds,
        "cohort": run.read_cohort(),
        "result": run.read_model() if record.kind == "fit" else run.read_evidence(),
    }


def follow_link(query, data_root):
    """Return what a new session shows for the query of a URL, and the query that it writes."""
    state = State(ServerConfig(Path(data_root)))
    try:
        address.restore(state, query)
        return {
            "step": state.step,
            "model": state.chosen_model,
            "evidence": state.evidence,
            "seconds": state.cursor,
            "problem": state.problem,
            "query": address.query_of(state),
        }
    finally:
        state.close()


@contextmanager
def dashboard(home, data_root):
    """Run `locagg serve` on loopback, and yield its port."""
    with running_server(home, data_root) as server:
        yield server.port
    assert "Traceback" not in server.log, server.log
