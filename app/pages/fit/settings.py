"""The settings of a fit that most people never need."""

from dataclasses import fields, replace
from typing import Any

import panel as pn

from locagg_core.analysis.columns import table_of
from locagg_core.analysis.fitting.spatial import FILTER_LABELS
from locagg_core.analysis.settings import PRESETS, Settings

from ... import widgets
from ...session.state import State

_UNSET = "unset"  # a list shows no label for None
_CHOICES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "spatial_filter": (
        "Spatial filter",
        "How the waveforms are re-referenced first; by default the one that predicts best.",
        {"chosen by cross-validation": "auto"} | {v: k for k, v in FILTER_LABELS.items()},
    ),
    "tuning": (
        "Penalties",
        "Whether all electrodes share one amount of smoothing and selection, or each has its own.",
        {"tuned for each electrode": "local", "shared by all electrodes": "shared"},
    ),
    "calibrate": (
        "Combining the electrodes",
        "A plain average is pulled towards the base rate by electrodes that are switched off.",
        {"calibrated": True, "plain average": False},
    ),
    "stacking": (
        "Votes of the electrodes",
        "Whether some electrodes may count for more, where that clearly predicts better.",
        {"unequal where that helps": True, "always equal": False},
    ),
    "path": (
        "Path",
        "The exact path solves the model fully at each amount of smoothing, which takes longer.",
        {
            "algorithm path (fast)": "algorithm",
            "algorithm path as in the paper": "paper",
            "exact path (slower)": "exact",
        },
    ),
    "family": (
        "Kind of outcome",
        "By default, text is taken as groups and numbers as measurements.",
        {
            "from the column": _UNSET,
            "two groups (binomial)": "binomial",
            "a measurement (Gaussian)": "gaussian",
            "a count (Poisson)": "poisson",
        },
    ),
}
_LOOK: dict[str, Any] = {"margin": 0, "sizing_mode": "stretch_width"}


class FitSettings(pn.viewable.Viewer):
    """Controls that follow ``state.settings`` and write to it."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._following = False
        self._controls: dict[str, Any] = {
            name: pn.widgets.Select(label=label, description=help, options=options, **_LOOK)
            for name, (label, help, options) in _CHOICES.items()
        }
        self._controls["regress_out"] = pn.widgets.MultiChoice(
            label="Regress out",
            description="Columns such as age whose effect on the EEG is removed before fitting.",
            placeholder="nothing",
            **_LOOK,
        )
        self._controls["seed"] = pn.widgets.IntInput(
            label="Seed",
            description="Decides how people are dealt into folds; the same seed, the same model.",
            start=0,
            end=2**32 - 1,
            **_LOOK,
        )
        for name, control in self._controls.items():
            control.param.watch(lambda event, name=name: self._change(name, event.new), "value")
        state.param.watch(self._follow, ["cohort", "settings"])
        self._follow()

    def __panel__(self) -> pn.Column:
        paper = widgets.button(
            "As in the paper",
            lambda: self._write(**PRESETS["paper"]),
            "Use the procedure of Hu & Allen (2015), with its kernel width.",
        )
        defaults = widgets.button(
            "Defaults",
            self._reset,
            "Put these settings, and the kernel width, back to their defaults.",
        )
        controls = list(self._controls.values())
        rows = controls[:4], controls[4:], [defaults, paper]
        return widgets.card("", widgets.advanced(*(widgets.line(*row) for row in rows)))

    def _follow(self, *_: object) -> None:
        cohort, settings = self._state.cohort, self._state.settings
        if cohort is None or settings is None:
            return
        columns = [str(name) for name in table_of(cohort).columns[1:] if name != settings.target]
        self._following = True
        try:
            # What is set stays on show even if this table lacks it, so that it can be taken off.
            offered = list(dict.fromkeys([*columns, *settings.regress_out]))
            self._controls["regress_out"].options = offered
            for name, control in self._controls.items():
                value = getattr(settings, name)
                value = _UNSET if value is None else value
                control.value = list(value) if isinstance(value, tuple) else value
        finally:
            self._following = False

    def _change(self, name: str, value: Any) -> None:
        if self._following or (name == "seed" and value is None):
            return
        value = None if value == _UNSET else value
        as_number = name == "family" and value in ("gaussian", "poisson")
        self._write(**{name: value}, **({"positive": None, "negative": None} if as_number else {}))

    def _reset(self) -> None:
        names = {*self._controls, *PRESETS["paper"]} - {"family"}
        self._write(**{f.name: f.default for f in fields(Settings) if f.name in names})

    def _write(self, **changes: Any) -> None:
        if self._state.settings:
            self._state.settings = replace(self._state.settings, **changes)
