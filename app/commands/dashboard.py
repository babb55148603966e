"""``locagg serve``."""

from typing import Any

import click

from . import flags


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="By default 5006, or the next port that is free.",
)
@click.option(
    "--data-root",
    metavar="DIR",
    help="The only folder that the dashboard may read. By default your home folder.",
)
@click.option(
    "--address",
    default="127.0.0.1",
    show_default=True,
    metavar="IP",
    help="Where to listen. Any address but this machine's own needs --users.",
)
@click.option("--users", metavar="FILE", help="A JSON file of names and passwords, for a log-in.")
@click.option(
    "--origin",
    "origins",
    multiple=True,
    metavar="HOST[:PORT]",
    help="A name by which browsers reach the server. May be repeated.",
)
@flags.scheduler_option
@click.option("--no-browser", is_flag=True, help="Do not open the dashboard in a browser.")
def serve(no_browser: bool, **values: Any) -> None:
    """Open the dashboard."""
    from ..server.serve import serve

    serve(**values, show=not no_browser)
