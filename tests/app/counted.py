"""The `locagg` command, which also prints when a session's state is made and when it is freed."""

import weakref

from locagg_app.cli import main
from locagg_app.session.state import State

make = State.__init__


def make_and_count(state, *args, **kwargs):
    make(state, *args, **kwargs)
    print("state made", flush=True)
    weakref.finalize(state, print, "state freed", flush=True).atexit = False


if __name__ == "__main__":
    State.__init__ = make_and_count
    main()
