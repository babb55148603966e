"""``locagg localize``."""

import json
from dataclasses import fields
from typing import Any

import click

from locagg_core.analysis.settings import Settings
from locagg_core.data.recipe import Recipe
from locagg_core.data.source import Source

from . import flags
from .analyses import check_outputs, read_study
from .terminal import print_aside, print_lines, working

_USED = {"target", "positive", "negative", "groups", "family", "regress_out", "fold_by", "seed"}


@click.command(cls=flags.Command)
@click.argument("study")
@flags.field_options(Settings, without={field.name for field in fields(Settings)} - _USED)
@click.option("--out", metavar="FILE.csv", help="Write the effect, t and corrected p of each cell.")
@click.option("--to", "folder", metavar="DIR", help="Write all three tables and the figure there.")
@click.option("--shuffles", default=1000, metavar="N", help="The tests' size.  [default: 1000]")
@flags.json_option
@flags.n_jobs_option()
@flags.field_options(Source)
@flags.field_options(Recipe)
def localize(
    out: str | None, folder: str | None, shuffles: int, as_json: bool, **values: Any
) -> None:
    """Test where and when the EEG goes with the outcome.

    STUDY is a folder, an archive or a file. Every p-value is corrected for all electrodes or
    samples that were tested with it.
    """
    source, settings = flags.source_from(values), Settings(**flags.given(Settings, values))
    check_outputs(source, {b"effect,t,p": out})
    from locagg_core.analysis.localize.localize import localize
    from locagg_core.results.export import localization_exports, write_exports
    from locagg_core.results.summary import localization_summary
    from locagg_core.results.tables import write_csv

    cohort, notes = read_study(source, settings, values["n_jobs"])
    with working(notes, announce=False) as progress:
        found = localize(cohort, settings, n_shuffles=shuffles, progress=progress)
    if as_json:
        click.echo(json.dumps(localization_summary(found, notes), indent=2))
    else:
        simulated = "simulated " if found.simulated else ""
        people = f"{found.n_subjects} {simulated}participants"
        print_lines(f"{found.outcome.title} · {people}", found.sentence, *found.details)
    if out is not None:
        write_csv(found.table(), out)
        print_aside(f"Wrote {out}.")
    if folder is not None:
        for path in write_exports(localization_exports(found), folder):
            print_aside(f"Wrote {path}.")
