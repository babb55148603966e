"""The dashboard's server, as ``locagg serve`` starts it."""

import errno
import json
import logging
import os
import secrets
import signal
import socket
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.application.handlers import FunctionHandler
from panel.io.application import Application
from panel.io.server import get_server
from panel.io.state import set_curdoc
from tornado.web import RedirectHandler

from locagg_core.errors import InputError
from locagg_core.home import data_folder
from locagg_core.study.files.fence import inside

from ..session.access import is_loopback
from ..session.config import ServerConfig
from ..widgets import STATIC
from .visit import TEMPLATES, open_session

DEFAULT_PORT = 5006

_SPARE_PORTS = 20
_SESSION_CHECK_MS = 2000
_MAX_MESSAGE_BYTES = 100 * 2**20


class _Dashboard(FunctionHandler):
    def __init__(self, config: ServerConfig) -> None:
        def fill(document: Any) -> None:
            with set_curdoc(document):
                open_session(config)

        super().__init__(fill)

    def static_path(self) -> str:
        return str(STATIC)


def serve(
    port: int | None = None,
    data_root: str | os.PathLike[str] | None = None,
    address: str = "127.0.0.1",
    scheduler: str | None = None,
    users: str | os.PathLike[str] | None = None,
    origins: Sequence[str] = (),
    show: bool = True,
) -> None:
    """Serve the dashboard until the process is interrupted.

    Parameters
    ----------
    port : int | None
        By default 5006, or the next that is free. 0 leaves the choice to the system.
    data_root : path | None
        The only folder that may be browsed and read. By default the home folder.
    address : str
        Where to listen. Anything but loopback needs ``users``.
    scheduler : str | None
        The address of a Dask scheduler for fits and evaluations.
    users : path | None
        A JSON file of names and passwords, which turns on Panel's log-in.
    origins : sequence of str
        The ``host[:port]`` by which browsers reach the server, if not by its address.
    show : bool
        Whether to open the dashboard in a browser.
    """
    check_address(address, protected=users is not None)
    defaults = ServerConfig()
    config = ServerConfig(
        _existing_folder(data_root or defaults.data_root), scheduler or defaults.scheduler
    )
    login = _login(Path(users), config.data_root) if users is not None else {}
    port = _free_port(address, port)
    host = f"[{address}]" if ":" in address else address
    logging.basicConfig(format="%(asctime)s %(message)s")
    routes: dict[str, Any] = {"/app": Application(_Dashboard(config))}
    server = get_server(
        routes,
        port=port,
        address=address,
        websocket_origin=[f"localhost:{port}", f"{host}:{port}", *origins],
        websocket_max_message_size=_MAX_MESSAGE_BYTES,
        check_unused_sessions_milliseconds=_SESSION_CHECK_MS,
        extra_patterns=[(r"/?", RedirectHandler, {"url": "app", "permanent": False})],
        **login,
    )
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, lambda *_: _stop(server))
    server.start()
    print(f"locagg is at http://{host}:{port}/app", flush=True)
    print(f"It may read {config.data_root}. Press Ctrl+C to stop it.", file=sys.stderr)
    if show:
        server.io_loop.add_callback(server.show, "/app")
    server.io_loop.start()


def check_address(address: str, *, protected: bool) -> None:
    """Refuse an address that other machines could reach, unless there is a log-in."""
    if not is_loopback(address) and not protected:
        raise InputError(
            f'Listening on "{address}" would let anyone on the network read your recordings. '
            "Leave the address out, or set up a log-in with --users FILE."
        )


def _login(users: Path, data_root: Path) -> dict[str, Any]:
    advice = 'It should hold names and passwords, as in {"name": "password"}.'
    try:
        accounts = json.loads(users.read_bytes())
    except OSError as error:
        raise InputError(f"{users} cannot be read: {error.strerror}. {advice}") from error
    except ValueError as error:
        raise InputError(f"{users} is not JSON. {advice}") from error
    entries = [*accounts, *accounts.values()] if isinstance(accounts, dict) else []
    if not entries or not all(isinstance(entry, str) and entry for entry in entries):
        raise InputError(f"{users} has no users, or one without a password in quotes. {advice}")
    for what, private in (("The passwords", users), ("Everyone’s runs", data_folder() / "users")):
        if inside(private, data_root):
            raise InputError(
                f"{what} ({private}) lie inside the data root {data_root}, where every user could "
                "read them. Name a folder that holds only studies with --data-root."
            )
    page = str(TEMPLATES / "login.html")  # Panel's own loads from another host
    return {
        "basic_auth": accounts,
        "cookie_secret": pn.config.cookie_secret or secrets.token_urlsafe(32),
        "login_template": page,
        "logout_template": page,
    }


def _existing_folder(path: str | os.PathLike[str]) -> Path:
    folder = Path(path).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"The data root {path} is not a folder. Name the one with your studies.")
    return folder


def _free_port(address: str, port: int | None) -> int:
    """Return the port to use. The allowed origins name it, so it must be known beforehand."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    ports = range(DEFAULT_PORT, DEFAULT_PORT + _SPARE_PORTS) if port is None else [port]
    for candidate in ports:
        try:
            with socket.create_server((address, candidate), family=family) as probe:
                return int(probe.getsockname()[1])
        except (OSError, OverflowError) as error:
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise InputError(
                    f"locagg cannot listen on {address}, port {candidate}: {error}. "
                    "Choose another --address or --port."
                ) from error
    raise InputError(f"Port {ports[0]} is in use, perhaps by locagg. Choose another with --port.")


def _stop(server: Any) -> None:
    server.io_loop.asyncio_loop.call_soon_threadsafe(server.io_loop.stop)
