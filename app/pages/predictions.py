"""What a model says of new people, what drove it, and how right it was."""

import numpy as np
import panel as pn

from locagg_core.analysis.evidence import METRIC_LABELS
from locagg_core.analysis.fitted import Model
from locagg_core.analysis.predictions import Predictions, Validation
from locagg_core.results import scalp
from locagg_core.results.tables import write_csv

from .. import widgets
from ..downloads import Downloads
from ..plots import evidence as plots
from ..plots.head import Head
from .data.findings import notes_html
from .evidence_cards import curve_cards

_MAP_SIZE = 250
_NAMED = 3


class PredictionsView(pn.viewable.Viewer):
    """Everyone's prediction, a scalp map for whoever is chosen, and the external validation."""

    def __init__(self, model: Model, predictions: Predictions) -> None:
        super().__init__()
        self._model, self._predictions = model, predictions
        self._head = Head(model.positions, model.ch_names)
        self._downloads = Downloads()
        self._table = self._make_table()
        self._person = pn.widgets.Select(
            label="Participant",
            description="Whose map is drawn; a click in the table chooses someone too.",
            options=list(predictions.subjects),
            margin=0,
            sizing_mode="stretch_width",
        )
        self._result, self._legend = widgets.html(), widgets.html()
        self._map = pn.pane.HoloViews(margin=0, align="center", linked_axes=False)
        self._table.param.watch(self._follow_table, "selection")
        self._person.param.watch(self._show_person, "value")
        self._show_person()

    def __panel__(self) -> pn.Column:
        predictions, outcome = self._predictions, self._model.outcome
        download = widgets.button("Download predictions", self._download, "Save the table as CSV.")
        person = widgets.stack(
            self._person, self._result, self._map, self._legend, sizing_mode=None, width=340
        )
        meaning = f"The probability is that of {outcome.high}. " if outcome.is_groups else ""
        people = widgets.card(
            "Predictions",
            widgets.html(notes_html(predictions.notes), visible=bool(predictions.notes)),
            widgets.line(widgets.stack(self._table, download, self._downloads), person),
            help=f"{meaning}A prediction is a research result, not a diagnosis.",
        )
        validation = predictions.validation
        return widgets.stack(people, *([self._validation(validation)] if validation else []))

    def _make_table(self) -> pn.widgets.Tabulator:
        predictions, outcome = self._predictions, self._model.outcome
        table = predictions.table()
        if outcome.is_groups:
            table["probability"] = table["probability"].round(3)
        else:
            table = table.drop(columns="probability")
            table["prediction"] = [float(f"{value:.4g}") for value in predictions.expected]
        if np.isfinite(predictions.observed).any():
            table.insert(1, "observed", outcome.decode(predictions.observed))
        return pn.widgets.Tabulator(
            table.astype(object).where(table.notna(), ""),
            titles={name: name.removesuffix("_id").capitalize() for name in table},
            formatters={name: {"type": "plaintext"} for name in table},
            disabled=True,
            show_index=False,
            selectable=1,
            pagination=None,
            layout="fit_columns",
            height=400,
            margin=0,
            sizing_mode="stretch_width",
        )

    def _follow_table(self, *_: object) -> None:
        if self._table.selection:
            self._person.value = self._predictions.subjects[self._table.selection[0]]

    def _show_person(self, *_: object) -> None:
        predictions, model = self._predictions, self._model
        row = predictions.subjects.index(self._person.value)
        self._table.selection = [row]
        warning, values = predictions.warnings[row], predictions.contributions[row]
        notice = widgets.notice_html(warning, "warning") if warning else ""
        self._map.visible = self._legend.visible = bool(np.isfinite(values).all())
        if not self._map.visible:
            self._result.object = notice
            return
        result = _in_words(model, float(predictions.expected[row]))
        self._result.object = widgets.text_html(result, "strong") + notice
        head = self._head
        image = head.image(values, scalp.color_limit(values))
        dots = head.electrodes(values, model.outcome.score_unit)
        self._map.object = head.frame([image, head.outline(), dots], _MAP_SIZE)
        strongest = [i for i in np.argsort(-np.abs(values))[:_NAMED] if values[i]]
        named = ", ".join(f"{model.ch_names[i]} {values[i]:+.2g}" for i in strongest)
        self._legend.object = widgets.text_html(
            f"What each electrode adds ({model.outcome.score_unit}; {model.spatial_filter.label}), "
            f"against the average training participant. Red points to {model.outcome.high}, blue "
            f"to {model.outcome.low}. Strongest: {named or 'none'}.",
            "muted small",
        )

    def _validation(self, validation: Validation) -> pn.Column:
        predictions, outcome = self._predictions, self._model.outcome
        rows = [(METRIC_LABELS[name], e.text(name)) for name, e in validation.estimates.items()]
        scores = widgets.line(
            widgets.html(widgets.table_html(["Score", "With 95% interval"], rows))
        )
        card = widgets.card(
            "External validation",
            scores,
            help=f"On the {validation.n_subjects} people with a known outcome. It counts only if "
            "none of them helped to fit the model or to choose its settings or iterate.",
        )
        if validation.curves is not None:
            return widgets.stack(card, widgets.line(*curve_cards(validation.curves, outcome)))
        if not outcome.is_groups:
            dots = plots.agreement(predictions.observed, predictions.expected, predictions.subjects)
            scores.append(plots.pane(dots))
        return card

    def _download(self) -> None:
        table = self._predictions.table()
        self._downloads.start("predictions.csv", lambda path, _: write_csv(table, path))


def _in_words(model: Model, expected: float) -> str:
    if not model.outcome.is_groups:
        return f"Predicted {model.outcome.target}: {expected:.4g}"
    share = "over 99%" if expected > 0.99 else "under 1%" if expected < 0.01 else f"{expected:.0%}"
    return f"Probability of {model.outcome.positive}: {share}"
