"""The first screen: the ways to open a study."""

import panel as pn

from locagg_core.study.uci import CREDIT

from ... import widgets
from ..shared.browse import Browser
from ..shared.upload import Upload
from .reader import Reader


def start_screen(reader: Reader) -> pn.Column:
    """Return the demo, the public study, the folder browser and the upload."""
    demo = widgets.card(
        "New here?",
        widgets.text(
            "Try it on simulated ERPs of patients and controls. Their difference was planted at "
            "left occipital electrodes near 300 ms, so you can see whether the model finds it."
        ),
        widgets.button(
            "Open the demo study", reader.open_demo, "It needs no files or network.", primary=True
        ),
    )
    public = widgets.card(
        "The study of the method’s paper",
        widgets.text("Visual ERPs of 122 people with and without alcoholism. About 700 MB, once."),
        widgets.button(
            "Download the alcoholism study",
            reader.open_uci,
            "Fetch it from the UCI Machine Learning Repository, and keep it on this computer.",
        ),
        widgets.hint(CREDIT),
    )
    own = widgets.card(
        "Open your study",
        Browser(reader.state, reader.open),
        Upload(reader.state, reader.open),
        help="A folder or a zip with the recordings (EDF, BDF, BrainVision, EEGLAB, FIF, BIDS and "
        "more) and a table with one row for each participant.",
    )
    return widgets.stack(
        widgets.text(
            "Does the EEG predict it, and where and when?", tag="h1", margin=(20, 0, 4, 0)
        ),
        widgets.line(widgets.stack(demo, public, sizing_mode=None, width=360), own),
    )
