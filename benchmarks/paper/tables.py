"""Means with their standard errors, beside the figures that the paper prints."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import markdown_table
from .methods import LABELS

LEGEND = "Cells are: mean (standard error) [as printed in the paper]."
# The paper's one Local-Aggregate row stands beside the defaults.
_PRINTED_AS = {"default": "locagg"}


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table under its title."""
    print(f"\n### {title}\n\n{markdown_table(header, rows)}", flush=True)


def number(value: float, percent: bool = False, sign: str = "") -> str:
    """Format a share in percent, and anything else to three places."""
    return f"{100 * value:{sign}.1f}" if percent else f"{value:{sign}.3f}"


def mean_and_error(values: Any, percent: bool = False, sign: str = "") -> str:
    """Format the mean of a series over replicates, with its standard error."""
    if values.isna().all():
        return ""
    error = f" ({number(values.sem(), percent)})" if len(values) > 1 else ""
    return number(values.mean(), percent, sign) + error


def show_metric(
    title: str,
    table: str,
    frames: dict[str, Any],
    metric: str,
    percent: bool,
    methods: Iterable[str] = tuple(LABELS),
) -> None:
    """Print one metric, with a column for each setting and a row for each method measured."""

    def cell(setting: str, method: str) -> str:
        if method not in frames[setting].index:
            return ""
        printed = _printed().get((table, setting, _PRINTED_AS.get(method, method)), {})
        theirs = printed.get(metric, math.nan)
        ours = mean_and_error(frames[setting].loc[method][metric], percent)
        return ours if math.isnan(theirs) else f"{ours} [{number(theirs, percent)}]"

    rows = [[LABELS[method], *(cell(setting, method) for setting in frames)] for method in methods]
    show(title + ", %" * percent, ["Method", *frames], (row for row in rows if any(row[1:])))


@cache
def _printed() -> dict[tuple[str, str, str], dict[str, float]]:
    table = pd.read_csv(Path(__file__).with_name("printed.csv"), comment="#", index_col=[0, 1, 2])
    return dict(table.to_dict("index"))
