"""The choice of the group whose model is on screen, for a model of three or more."""

import panel as pn

from ... import widgets
from ...session.state import State
from ...widgets.controls import Dropdown


def group_switch(state: State) -> pn.Row:
    """Return a list of the model's groups, which is visible only if each has its own maps."""
    switch = Dropdown("Group", "Each group has its own model against the rest.", state.show_group)
    view = widgets.line(switch, sizing_mode=None, width=300)

    def follow(*_: object) -> None:
        groups = state.model.outcome.groups if state.model else ()
        view.visible = bool(groups)
        if groups:
            titles = {f"{group} vs the rest": number for number, group in enumerate(groups)}
            switch.offer(titles, state.group)

    state.param.watch(follow, ["model", "group"])
    follow()
    return view
