"""``locagg simulate`` and ``locagg inspect``."""

import json
from typing import Any

import click

from locagg_core.data.recipe import Recipe
from locagg_core.data.source import Source
from locagg_core.results.command import as_flag
from locagg_core.wording import listing

from . import flags
from .terminal import note_line, print_lines, print_table, working


@click.command()
@click.argument("folder", metavar="DIR")
def simulate(folder: str) -> None:
    """Write the simulated demo study as ordinary files."""
    from locagg_core.study.demo import write_demo

    with working(announce=False):
        write_demo(folder)
    print_lines(f"Wrote the simulated demo study to {folder}. No real person was recorded.")


@click.command(cls=flags.Command)
@click.argument("study")
@flags.json_option
@flags.n_jobs_option()
@flags.field_options(Source)
@flags.field_options(Recipe)
def inspect(as_json: bool, n_jobs: int | None, **values: Any) -> None:
    """Say what was read, assumed and left out.

    STUDY is a folder, an archive or a file.
    """
    from locagg_core.results.labels import cohort_facts
    from locagg_core.study.read import read_source
    from locagg_core.study.summary import summarize

    with working(announce=False) as progress:
        cohort = read_source(flags.source_from(values), n_jobs=n_jobs, progress=progress)
    summary = summarize(cohort, as_flag)
    if as_json:
        click.echo(json.dumps(summary, indent=2))
        return
    print_lines(f"{values['study']}{' (simulated)' if cohort.simulated else ''}")
    print_table([*cohort_facts(cohort).items(), ("Channel names", listing(cohort.ch_names, 12))])
    print_lines("", "Participants table")
    print_table([(name, _column(column)) for name, column in summary["columns"].items()])
    if cohort.notes:
        print_lines("", *map(note_line, cohort.notes))


def _column(column: dict[str, Any]) -> str:
    if column["kind"] == "number":
        text = "{min:g} to {max:g}, median {median:g}".format(**column)
    elif column["kind"] == "groups":
        text = ", ".join(f"{group} ({n})" for group, n in column["counts"].items())
    else:
        text = f"text, {column['distinct']} distinct"
    return text + (f"; {column['missing']} missing" if column["missing"] else "")
