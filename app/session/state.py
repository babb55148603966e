"""What one browser session has open. The steps read it and change it, and never each other."""

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import param

from locagg_core.analysis.evidence.findings import Evidence
from locagg_core.analysis.fitting.groups_model import AnyModel, at_iterates, iterates_of, members_of
from locagg_core.analysis.fitting.model import Model
from locagg_core.analysis.localize.localization import Localization
from locagg_core.analysis.settings import Settings, model_settings
from locagg_core.data.cohort import Cohort
from locagg_core.data.source import Source
from locagg_core.errors import InputError
from locagg_core.jobs.run import Kind, Run
from locagg_core.jobs.runner import shared_runner
from locagg_core.jobs.store import Store

from ..widgets.background import Background, explain
from .access import Access
from .config import ServerConfig
from .watch import Watch

T = TypeVar("T")

STEPS = ("data", "graph", "fit", "explore", "evidence", "export")
OPENING = "Opening the run"
_NO_MODEL = dict.fromkeys(("model", "localization", "run", "iterate", "cursor"))
_NO_EVIDENCE = dict.fromkeys(("evidence", "evidence_localization", "evidence_run"))
_NO_RESULTS = _NO_MODEL | _NO_EVIDENCE


def _value(default: object = None) -> Any:
    return param.Parameter(default=default)


class State(param.Parameterized):
    """One session's choices and results. Each parameter is None until there is one.

    Attributes
    ----------
    source, cohort, settings
        What the next run would use. The steps set them; so does opening a run. While a study is
        being read, ``source`` is ahead of ``cohort``, and ``busy`` keeps runs from starting.
    model, run
        The model on screen, at its best iterate, and the run that made it.
    group : int
        With three or more groups, the number of the one whose maps and iterate are on screen.
    iterate, cursor
        The iterate on screen (from 1), and the time (s) or frequency (Hz) of the cursor.
    evidence, evidence_run
        The evaluation on screen, and the run that made it.
    localization, evidence_localization
        The tests of where and when that came with each of those two runs.
    stale, evidence_stale : bool
        Whether the data or the settings have changed since those were made.
    busy, problem : str
        What is being read, saved or loaded, and the message in the banner above every step.
    fitting, evaluating : Watch
        The fit and the evaluation that were last started or opened, with their live status.
    """

    step: str = _value("data")
    source: Source | None = _value()
    cohort: Cohort | None = _value()
    settings: Settings | None = _value()
    model: AnyModel | None = _value()
    group: int = _value(0)
    run: Run | None = _value()
    iterate: int | None = _value()
    cursor: float | None = _value()
    evidence: Evidence | None = _value()
    evidence_run: Run | None = _value()
    localization: Localization | None = _value()
    evidence_localization: Localization | None = _value()
    stale: bool = _value(False)
    evidence_stale: bool = _value(False)
    busy: str = _value("")
    problem: str = _value("")
    runs_changed = param.Event()

    def __init__(self, config: ServerConfig | None = None, user: str | None = None) -> None:
        super().__init__()
        config = config or ServerConfig()
        self.data_root, self.scheduler, self.user = config.data_root, config.scheduler, user
        self.store = Store.of(user)
        self.fitting = Watch(self._show_result)
        self.evaluating = Watch(self._show_result)
        self._tasks = {"fit": Background(), "evaluate": Background(), "open": Background()}
        self._doing: dict[str, str] = {}
        self._access = Access(self.data_root)
        inputs = ["cohort", "settings", "run", "evidence_run"]
        self.param.watch(self._mark_stale, inputs)

    @property
    def shown_model(self) -> Model | None:
        """The model whose maps are on screen, at its best iterate."""
        return members_of(self.model)[self.group] if self.model else None

    @property
    def chosen_model(self) -> AnyModel | None:
        """The model at the iterate on screen. Groups that are not on screen keep their best."""
        if self.model is None or self.iterate is None:
            return self.model
        iterates = iterates_of(self.model)
        iterates[self.group] = self.iterate
        return at_iterates(self.model, iterates)

    @property
    def evidence_for_model(self) -> Evidence | None:
        """The evidence on screen, if it is about the data and the settings of the model."""
        run, other = self.run, self.evidence_run
        return self.evidence if run and other and run.same_model(other) else None

    @property
    def upload_folder(self) -> Path:
        """A folder for this session's uploads, which is removed when the session ends."""
        return self._access.upload_folder()

    def root_for(self, path: str | Path) -> Path:
        """Return the folder that reading ``path`` is confined to, or refuse the path."""
        return self._access.root_for(path)

    def set_busy(self, slot: str, label: str) -> None:
        """Say what one part of the session is doing, or with "" that it has ended."""
        self._doing[slot] = label
        self.busy = next(filter(None, self._doing.values()), "")

    def close_study(self) -> None:
        """Clear the screen, so that no result stands under another study's name. Runs go on."""
        self._drop("open")
        self.param.update(source=None, cohort=None, settings=None, **_NO_RESULTS)
        self._turn_to({})

    def show_group(self, number: int) -> None:
        """Put another group's maps on screen, at its best iterate."""
        if self.model is not None:
            self.param.update(group=number, iterate=members_of(self.model)[number].iterate)

    def start_fit(self) -> None:
        """Fit the present cohort with the present settings, in a process of its own."""
        self._start("fit")

    def start_evaluation(self) -> None:
        """Evaluate the present cohort with the present settings, in a process of its own."""
        self._start("evaluate")

    def repeat(self, run: Run) -> None:
        """Start a run again: in its own folder if it has no result, otherwise as a new run."""

        def work() -> Run:
            if shared_runner().status(run).active:
                return run
            again = self.store.repeat(run) if run.result_path.is_file() else self.store.get(run.id)
            shared_runner().start(again, self.scheduler)
            return again

        self._do(run.record.kind, "Starting the run", work, self.open_run)

    def open_run(self, run: Run, then: Callable[[], object] = lambda: None) -> None:
        """Go back to a run: its data, its settings, and the model and evidence that go with it."""

        def work() -> dict[str, Any]:
            values = {"source": run.record.source, "settings": run.record.settings}
            shown = dict(_NO_RESULTS)
            partner = self._partner(run)
            for each in (partner, run):
                if each and each.result_path.is_file():
                    shown |= _read_result(each)
            if partner and partner.record.kind == "evaluate":
                values["settings"] = partner.record.settings
            return values | shown | {"cohort": run.read_cohort(), "partner": partner}

        def done(values: dict[str, Any]) -> None:
            runs = {each.record.kind: each for each in (values.pop("partner"), run) if each}
            self.param.update(**values)
            self._turn_to(runs)
            then()

        self._do("open", OPENING, work, done)

    def rename_run(self, run: Run, name: str) -> None:
        """Give a run another name."""
        renamed = self.store.rename(run, name)
        self._replace(run, renamed)

    def delete_run(self, run: Run) -> None:
        """Remove a run that has ended from the disk, and its results from the screen."""
        if shared_runner().status(run).active:
            raise InputError("This run has not ended. Cancel it before you delete it.")
        self.store.delete(run)
        self._replace(run, None)

    def close(self) -> None:
        """Remove the uploads of a session that has ended. Its runs go on."""
        self._access.close()

    def _watch(self, kind: Kind) -> Watch:
        return self.fitting if kind == "fit" else self.evaluating

    def _start(self, kind: Kind) -> None:
        if self._doing.get(kind) or self._watch(kind).active:
            return  # a second click, sent before the button was disabled
        if self.busy:  # the cohort is about to be replaced
            raise InputError(f"{self.busy} has not ended. Try again when it has.")
        cohort, source, settings = self.cohort, self.source, self.settings
        if cohort is None or source is None or settings is None:
            raise InputError("Open a study and choose what to predict, in the Data step.")

        def work() -> Run:
            run = self.store.create(kind, cohort, source, settings)
            shared_runner().start(run, self.scheduler)
            return run

        self._do(kind, "Starting the run", work, partial(self._follow, kind))

    def _turn_to(self, runs: dict[Kind, Run]) -> None:
        for kind in ("fit", "evaluate"):
            self._drop(kind)
            self._follow(kind, runs.get(kind))

    def _drop(self, slot: str) -> None:
        self._tasks[slot].cancel()
        self.set_busy(slot, "")

    def _follow(self, kind: Kind, run: Run | None) -> None:
        watch = self._watch(kind)
        watch.follow(run)
        shown = self.run if kind == "fit" else self.evidence_run
        if run and run != shown and watch.status and watch.status.phase == "done":
            self._show_result(run)
        self.param.trigger("runs_changed")

    def _partner(self, run: Run) -> Run | None:
        """Return the newest evaluation of a fit's model, or fit of an evaluation's."""
        for other in self.store.scan()[0]:
            if other.record.kind != run.record.kind and other.same_model(run):
                status = shared_runner().status(other)
                if status.active or status.phase == "done":
                    return other
        return None

    def _show_result(self, run: Run) -> None:
        self._do(
            run.record.kind, "Loading the result", partial(_read_result, run), self.param.update
        )

    def _replace(self, old: Run, new: Run | None) -> None:
        watch = self._watch(old.record.kind)
        if watch.run and watch.run.id == old.id:
            watch.follow(new)
        if self.run and self.run.id == old.id:
            self.param.update({"run": new} if new else _NO_MODEL)
        if self.evidence_run and self.evidence_run.id == old.id:
            self.param.update({"evidence_run": new} if new else _NO_EVIDENCE)
        self.param.trigger("runs_changed")

    def _do(self, slot: str, label: str, work: Callable[[], T], done: Callable[[T], Any]) -> None:
        def finish(result: T) -> None:
            done(result)
            if not self._tasks[slot].busy:  # last, so that a step that waits is built only once
                self.set_busy(slot, "")

        def fail(error: Exception) -> bool:
            self.problem = explain(error)
            self.set_busy(slot, "")
            return True

        self.problem = ""
        self.set_busy(slot, label)
        self._tasks[slot].start(label, lambda _: work(), finish, fail)

    @cached_property
    def _fingerprint(self) -> str | None:
        return self.cohort.fingerprint() if self.cohort else None

    def _mark_stale(self, *events: param.parameterized.Event) -> None:
        if any(event.name == "cohort" for event in events):
            vars(self).pop("_fingerprint", None)

        def differs(run: Run | None, view: Callable[[Settings], Settings]) -> bool:
            return run is not None and (
                self.settings is None
                or view(self.settings) != view(run.record.settings)
                or self._fingerprint != run.record.fingerprint
            )

        self.param.update(
            stale=differs(self.run, model_settings),
            evidence_stale=differs(self.evidence_run, lambda settings: settings),
        )


def _read_result(run: Run) -> dict[str, Any]:
    found = run.read_localization()
    if run.record.kind == "evaluate":
        return {
            "evidence": run.read_evidence(),
            "evidence_localization": found,
            "evidence_run": run,
        }
    model = run.read_model()
    return {
        "model": model,
        "localization": found,
        "run": run,
        "group": 0,
        "iterate": members_of(model)[0].iterate,
        "cursor": None,
    }
