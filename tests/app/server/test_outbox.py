import asyncio
from unittest.mock import Mock

from bokeh.document import Document
from locagg_app.server.outbox import mend_outbox
from panel.io import document


def test_an_update_that_is_queued_while_another_is_written_is_sent(monkeypatch):
    page, sent = Document(), []
    connection = Mock(_socket=object())
    connection.protocol.create = lambda _kind, events: events[0]

    async def finish_writing(message):
        if message == "first":
            document.schedule_write_events(page, [connection], ["last"])

    def write(_connection, msg):
        sent.append(msg)
        return [finish_writing(msg)]

    async def update():
        document.schedule_write_events(page, [connection], ["first"])
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.gather(*others)

    monkeypatch.setitem(document.extra_socket_handlers, object, write)
    mend_outbox()
    asyncio.run(update())
    assert sent == ["first", "last"]
