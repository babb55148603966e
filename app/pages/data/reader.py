"""Reads the study in the background and hands it to the session."""

from collections.abc import Callable
from dataclasses import fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import param

from locagg_core.analysis.outcome import candidate_targets
from locagg_core.analysis.settings import Settings
from locagg_core.errors import InputError
from locagg_core.home import cache_folder
from locagg_core.progress import Progress
from locagg_core.study.cohort import Cohort
from locagg_core.study.demo import write_demo
from locagg_core.study.read import read_source
from locagg_core.study.recipe import Recipe
from locagg_core.study.source import Source
from locagg_core.study.survey import Survey, survey

from ...state import State
from ...tasks import Task

RECIPE_FIELDS = frozenset(field.name for field in fields(Recipe))


class Reader(param.Parameterized):
    """The study that was last asked for, and how reading it went.

    Attributes
    ----------
    source : Source | None
        What is being read, or was read. The session gets it when the reading has ended.
    offer : Survey
        The conditions, tasks and so on that the study has.
    error : Exception | None
        Why it could not be read.
    """

    source: Source | None = param.Parameter(default=None)  # type: ignore[assignment]
    offer: Survey = param.Parameter(default=Survey(n_files=0))  # type: ignore[assignment]
    error: Exception | None = param.Parameter(default=None)  # type: ignore[assignment]

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.task, self._surveying = Task(), Task()
        state.param.watch(self._follow_state, ["source", "cohort"])
        self._follow_state()

    def open(self, study: Path) -> None:
        """Read a new study with the default choices."""
        self.state.param.update(source=None, cohort=None, settings=None)
        self.offer = Survey(n_files=0)
        self._read(Source(study=str(study)))

    def open_demo(self) -> None:
        """Read the simulated study, having written its files if this is the first time."""

        def write(_: Progress) -> Path:
            folder = _demo_folder()
            return folder if (folder / "participants.tsv").is_file() else write_demo(folder)

        self._fetch("Simulating the demo study", write)

    def change(self, **changes: Any) -> None:
        """Read the study again with other values for fields of its ``Source`` or ``Recipe``."""
        if self.source is None:
            return
        of_recipe = {name: changes.pop(name) for name in RECIPE_FIELDS & set(changes)}
        source = replace(self.source, recipe=replace(self.source.recipe, **of_recipe), **changes)
        if source != self.source:
            self._read(source)

    def retry(self) -> None:
        """Read the study again, as after its files were mended."""
        if self.source is not None:
            self._read(self.source)

    def cancel(self) -> None:
        """Stop reading, and go back to what the session has."""
        self.task.cancel()
        self.source = self.state.source

    def root(self, source: Source) -> Path:
        """Return the folder that reading this study is confined to."""
        study = Path(source.study)
        if study.resolve().is_relative_to(cache_folder().resolve()):  # the demo, or the download
            return study if study.is_dir() else study.parent
        return self.state.root_for(study)

    def _fetch(self, label: str, fetch: Callable[[Progress], Path]) -> None:
        self.task.start(label, fetch, self.open)

    def _read(self, source: Source) -> None:
        def work(progress: Progress) -> Cohort:
            if not Path(source.study).exists():
                raise InputError(
                    f"{source.study} is no longer there; uploads last as long as their page is "
                    "open. Open the study again to change how it is read."
                )
            return read_source(source, root=self.root(source), progress=progress)

        def done(cohort: Cohort) -> None:
            settings = _settings_for(cohort, self.state.settings)
            self.state.param.update(source=source, cohort=cohort, settings=settings)

        def failed(error: Exception) -> bool:
            # The old cohort must not be fitted under choices that it does not have.
            self.state.param.update(source=source, cohort=None)
            self.error = error
            return True

        self.param.update(source=source, error=None)
        self.task.start("Reading the study", work, done, failed)

    def _follow_state(self, *_: object) -> None:
        source = self.state.source
        self.task.cancel()
        self._surveying.cancel()
        self.param.update(source=source, error=None)
        if source is not None:
            self._surveying.start(
                "",
                lambda _: survey(source, root=self.root(source)),
                lambda offer: self.param.update(offer=offer),
                lambda _: True,  # reading the study reports the same fault
            )


def _demo_folder() -> Path:
    return cache_folder().resolve() / f"simulated-{version('locagg')}" / "demo"


def _settings_for(cohort: Cohort, earlier: Settings | None) -> Settings | None:
    if earlier is not None and earlier.target in cohort.participants:
        return earlier
    targets = candidate_targets(cohort.participants)
    return Settings(target=targets[0]) if targets else None
