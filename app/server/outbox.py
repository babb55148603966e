"""Keeps Panel from leaving a page's last updates unsent.

While the socket is busy, Panel 1.9 queues updates and starts a task to send them. That task gives
up if an earlier one has meanwhile cleared their shared flag. The queue then waits for another
update, which at the end of a fit never comes.
"""

from functools import wraps
from typing import Any

from bokeh.document import Document
from panel.io import document


def mend_outbox() -> None:
    """Make each of those tasks send what is queued. A Panel that works otherwise is left alone."""
    panel: dict[str, Any] = vars(document)
    if not {"_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK"} <= panel.keys():
        return
    if hasattr(send := panel["_dispatch_msgs"], "__wrapped__"):
        return

    @wraps(send)
    async def send_all(page: Document) -> None:
        if page in panel["_WRITE_MSGS"]:
            panel["_WRITE_BLOCK"][page] = True
        await send(page)

    panel["_dispatch_msgs"] = send_all
