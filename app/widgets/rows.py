"""A table in which the user chooses one row."""

from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from .. import widgets


class Rows(JSComponent):
    """Fixed ``rows`` of text. ``chosen`` is an index into them, however the table is sorted."""

    title = param.String()
    header = param.List()
    rows = param.List()
    chosen = param.Integer(default=0)

    _esm = widgets.STATIC / "rows.js"
    _stylesheets: ClassVar[list[Any]] = [
        (widgets.STATIC / name).read_text(encoding="utf-8") for name in ("lists.css", "rows.css")
    ]
