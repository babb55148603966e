"""The last step: take the results away, or apply a model to new recordings."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import panel as pn

from locagg_core.analysis.evidence import Evidence
from locagg_core.analysis.fitted import Model
from locagg_core.jobs.run import Run
from locagg_core.progress import Progress
from locagg_core.results import labels
from locagg_core.results.export import export_model, exports
from locagg_core.results.report import write_report
from locagg_core.results.tables import write_csv

from .. import widgets
from ..downloads import Downloads
from ..shared_views import go_button, stale_notice
from ..state import State
from .apply import Apply, model_html

_MODEL, _REPORT, _HELD_OUT = "model.locagg", "report.html", "held-out.csv"
_PNG, _SVG = "The figure at 300 dpi.", "The figure as a drawing whose text can be edited."
# Each row's title, and the label, file and help of its buttons.
_ROWS = {
    "Report": [("HTML", _REPORT, "Verdict, methods and maps in one file, ready to print.")],
    "Model": [(".locagg", _MODEL, "To apply later or to share; it holds no one's data or id.")],
    "Coefficients": [
        ("CSV", "coefficients.csv", "Coefficient, weight and pattern per electrode and sample."),
        ("FIF", "coefficients-ave.fif", "The same numbers as an MNE Evoked file."),
    ],
    "Electrodes in use": [("CSV", "selection.csv", "Which electrodes are used, and how much.")],
    "Tuning curve": [("CSV", "tuning.csv", "The tuning loss of each iterate; it is no accuracy.")],
    "Held-out predictions": [("CSV", _HELD_OUT, "Each participant's id and held-out prediction.")],
    "Figure of the weights": [("PNG", "weights.png", _PNG), ("SVG", "weights.svg", _SVG)],
    "Figure of the pattern": [("PNG", "pattern.png", _PNG), ("SVG", "pattern.svg", _SVG)],
    "Figure of the path": [("PNG", "path.png", _PNG), ("SVG", "path.svg", _SVG)],
    "Animation of the path": [("GIF", "path.gif", "The path step by step, for a talk.")],
}


@dataclass(frozen=True)
class _Results:
    """What was on screen at a click. The state may move on while a file is being made."""

    model: Model
    run: Run
    evidence: Evidence | None

    def names(self) -> dict[str, str]:
        """Map the files on offer to their names in an export."""
        model_file, *others = (file.name for file in exports(self.model))
        others += [_REPORT, _HELD_OUT] if self.evidence else [_REPORT]
        return {_MODEL: model_file} | {name: name for name in others}

    def write(self, name: str, path: Path, progress: Progress) -> None:
        if name == _REPORT:
            cohort, source = self.run.read_cohort(), self.run.record.source
            write_report(path, self.model, cohort, self.evidence, source)
        elif name == _HELD_OUT and self.evidence:
            write_csv(self.evidence.table(), path)
        else:
            next(file for file in exports(self.model) if file.name == name).write(path)

    def write_all(self, path: Path, progress: Progress) -> None:
        folder = path.with_suffix("")
        export_model(self.model, folder, progress=progress)
        for name in self.names().keys() & {_REPORT, _HELD_OUT}:
            self.write(name, folder / name, progress)
        shutil.make_archive(str(folder), "zip", folder)


class Export(pn.viewable.Viewer):
    """The files of the model on screen, at the iterate on screen."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._downloads = Downloads()
        self._summary = widgets.html()
        self._caution = widgets.html()
        self._iterate = pn.widgets.IntInput(
            label="Iterate",
            description="The step of the path to export; it follows the slider in Explore.",
            start=1,
            value=1,
            width=90,
            margin=0,
        )
        self._best = widgets.button(
            "Go to best",
            lambda: state.model and state.param.update(iterate=state.model.path.best),
            "Choose the iterate that cross-validation chose.",
            align="end",
        )
        self._buttons: dict[str, pn.widgets.Button] = {}
        everything = widgets.button(
            "Download all", self._download_all, "Every file below, in one zip.", primary=True
        )
        everything.align = "end"
        self._files = widgets.stack(
            stale_notice(state),
            self._summary,
            widgets.line(self._iterate, self._best, pn.HSpacer(), everything),
            self._caution,
            widgets.stack(*map(self._row, _ROWS), css_classes=["tight"]),
            self._downloads,
        )
        self._nothing = widgets.stack(
            widgets.text("There is no model yet. Fit one, or open an earlier run.", "muted"),
            go_button(state, "fit", "Go to Fit"),
        )
        self._iterate.param.watch(self._pick, "value")
        state.param.watch(self._follow, ["step", "model", "run", "iterate", "evidence"])
        self._follow()

    def __panel__(self) -> pn.Column:
        return widgets.card("Export", self._nothing, self._files, width=400)

    def _row(self, title: str) -> pn.Row:
        for label, file, help in _ROWS[title]:
            action = partial(self._download, file)
            self._buttons[file] = widgets.button(label, action, help, width=72)
        buttons = (self._buttons[file] for _, file, _ in _ROWS[title])
        return widgets.line(widgets.text(title, align="center"), *buttons, css_classes=["tight"])

    def _results(self) -> _Results | None:
        model, run = self._state.chosen_model, self._state.run
        return _Results(model, run, self._state.evidence_for_model) if model and run else None

    def _follow(self, *_: object) -> None:
        if self._state.step != "export":  # scrubbing in Explore need not wait for this step
            return
        results = self._results()
        self._nothing.visible, self._files.visible = results is None, results is not None
        if results is None:
            return
        model, offered = results.model, results.names()
        self._summary.object = model_html(model)
        self._iterate.param.update(end=len(model.path), value=model.iterate)
        self._best.disabled = not model.hand_picked
        for file, button in self._buttons.items():
            button.disabled = file not in offered
        caution = labels.hand_picked_warning(model) or (
            "" if results.evidence else "This model has not been evaluated; see the Evidence step."
        )
        tone: widgets.Tone = "warning" if model.hand_picked else "info"
        self._caution.param.update(object=widgets.notice_html(caution, tone), visible=bool(caution))

    def _pick(self, *_: object) -> None:
        model, iterate = self._state.model, self._iterate.value
        if model and iterate is not None and 1 <= iterate <= len(model.path):
            self._state.iterate = iterate

    def _download(self, file: str) -> None:
        if (results := self._results()) and (name := results.names().get(file)):
            self._downloads.start(name, partial(results.write, name))

    def _download_all(self) -> None:
        if results := self._results():
            self._downloads.start(f"locagg-iterate-{results.model.iterate}.zip", results.write_all)


class ExportPage(pn.viewable.Viewer):
    """Export on the left, Apply on the right."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._layout = widgets.line(Export(state), Apply(state))

    def __panel__(self) -> pn.Row:
        return self._layout
