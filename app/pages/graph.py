"""The Graph step: which electrodes count as neighbours."""

from dataclasses import replace

import holoviews as hv
import numpy as np
import panel as pn

from locagg_core.arrays import Floats, Ints
from locagg_core.data.cohort import Cohort
from locagg_core.model.graph import default_theta, kernel_laplacian, kernel_weights, unconnected
from locagg_core.wording import count, listing

from .. import widgets
from ..plots.graph import FAINTEST, MOST_EDGES, drawn_edges, edges_on_head, weight_matrix
from ..plots.head import Head
from ..session.state import State
from ..widgets.names import LABELS
from .shared.views import go_button, needs_study

_FACTORS = 2 ** (np.arange(-16, 17) / 4)  # the widths on offer, relative to the default


class GraphPage(pn.viewable.Viewer):
    """Shows the graph of the open study."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._graph: _Graph | None = None
        self._view = widgets.stack(needs_study(state))
        state.param.watch(self._follow_state, ["cohort", "settings", "step"])
        self._follow_state()

    def __panel__(self) -> pn.Column:
        return self._view

    def _follow_state(self, *_: object) -> None:
        state = self._state
        if state.step != "graph":
            return
        if state.cohort is None or state.settings is None:
            self._graph, self._view.objects = None, [needs_study(state)]
        elif self._graph and self._graph.shows(state.cohort, state.settings.theta):
            self._graph.set_theta(state.settings.theta)
        else:
            self._graph = _Graph(state, state.cohort, state.settings.theta)
            self._view.objects = [self._graph.view]


class _Graph:
    """The slider for the kernel's width, and the plots that follow it."""

    def __init__(self, state: State, cohort: Cohort, theta: float | None) -> None:
        self._state, self._cohort = state, cohort
        self._default = default_theta(cohort.positions)
        offered = {float(f"{self._default * factor:.3g}") for factor in _FACTORS if factor != 1}
        self._widths = sorted(offered | {self._default, theta or self._default})
        self._slider = pn.widgets.IntSlider(
            label=LABELS["theta"],
            end=len(self._widths) - 1,
            show_value=False,
            tooltips=False,
            margin=0,
            sizing_mode="stretch_width",
        )
        self.set_theta(theta)
        self._slider.param.watch(self._store, "value")
        self.view = self._layout()

    def shows(self, cohort: Cohort, theta: float | None) -> bool:
        return cohort is self._cohort and (theta or self._default) in self._widths

    def set_theta(self, theta: float | None) -> None:
        self._slider.value = self._widths.index(theta or self._default)

    def _store(self, *_: object) -> None:
        settings, theta = self._state.settings, self._widths[self._slider.value or 0]
        if settings and theta != (settings.theta or self._default):
            self._state.settings = replace(
                settings, theta=None if theta == self._default else theta
            )

    def _layout(self) -> pn.Column:
        head = Head(self._cohort.positions, self._cohort.ch_names)
        step = self._slider.param.value
        edges = pn.bind(lambda i: edges_on_head(head, self._weights(i), self._alone(i), 510), step)
        matrix = pn.bind(lambda i: weight_matrix(head.names, self._weights(i), 475), step)
        reset = widgets.button(
            "Use the default",
            lambda: self.set_theta(None),
            "Take the width from the distance between neighbouring electrodes.",
            align="end",
        )
        onward = go_button(self._state, "fit", "Next: Fit")
        onward.align = "end"
        return widgets.stack(
            widgets.card(
                "Which electrodes are neighbours?",
                widgets.line(self._slider, reset, onward),
                widgets.html(pn.bind(self._summary, step)),
                help="The model draws neighbours towards each other, and a wider kernel lets it "
                "smooth over longer distances. The default suits most studies.",
            ),
            widgets.line(
                widgets.card(
                    "Edges",
                    _plot(edges),
                    help="Seen from above, nose up. The heavier an edge, the thicker its line.",
                ),
                widgets.card(
                    "Weight matrix",
                    _plot(matrix),
                    help="The weight of each pair of electrodes, as a share of the heaviest.",
                ),
            ),
        )

    def _weights(self, step: int) -> Floats:
        """Return the weights relative to the heaviest: a fit does not depend on their scale."""
        weights = kernel_weights(self._cohort.positions, self._widths[step])
        return np.asarray(weights / (weights.max() or 1))

    def _alone(self, step: int) -> Ints:
        return unconnected(kernel_laplacian(self._cohort.positions, self._widths[step]))

    def _summary(self, step: int) -> str:
        theta, weights = self._widths[step], self._weights(step)
        drawn = len(drawn_edges(weights)[0])
        edges = (
            f"the {drawn:,} heaviest edges are drawn"
            if drawn == MOST_EDGES
            else f"{count(drawn, 'edge')} above {FAINTEST:.0%} of the heaviest"
        )
        facts = [
            f"θ = {theta:.3g} rad²{' (default)' if theta == self._default else ''}",
            f"an edge’s weight halves at {np.degrees(np.sqrt(theta * np.log(2))):.0f}°",
            edges,
        ]
        markup = widgets.text_html(" · ".join(facts))
        if names := [self._cohort.ch_names[channel] for channel in self._alone(step)]:
            warning = (
                f"{count(len(names), 'electrode')} without a neighbour (ringed): {listing(names)}. "
                "No smoothing reaches there. Widen the kernel to change that."
            )
            markup += widgets.notice_html(warning, "warning")
        return markup


def _plot(draw: object) -> pn.pane.HoloViews:
    return pn.pane.HoloViews(hv.DynamicMap(draw), align="center", margin=0, linked_axes=False)
