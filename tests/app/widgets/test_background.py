from queue import SimpleQueue
from unittest.mock import Mock

from locagg_app.widgets import background


def test_a_task_reports_through_the_servers_loop_from_any_thread(monkeypatch):
    """Under `panel serve --num-threads`, as here, the thread that starts it runs no loop."""
    document, posted = Mock(), SimpleQueue()
    loop = document.session_context.server_context.application_context.io_loop
    loop.add_callback = lambda schedule, _action: posted.put(schedule)
    monkeypatch.setattr(background, "session_document", lambda: document)

    background.Background().start("Working", lambda _progress: 1, print)

    assert posted.get(timeout=60) is document.add_next_tick_callback
    document.add_next_tick_callback.assert_not_called()
