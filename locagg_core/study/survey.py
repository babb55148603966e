"""A quick look at a study: what there is to choose from."""

from dataclasses import dataclass
from pathlib import Path

from .read import read_source
from .source import Source


@dataclass(frozen=True, kw_only=True)
class Survey:
    """The values that the fields of ``Source`` and ``Recipe`` can take for one study."""

    n_files: int
    conditions: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    sessions: tuple[str, ...] = ()
    runs: tuple[str, ...] = ()
    sensors: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()


def survey(source: Source, *, root: Path | None = None) -> Survey:
    """List the choices that a study offers."""
    cohort = read_source(source, root=root)
    kind = "erp" if cohort.axis == "time" else "spectrum"
    return Survey(n_files=len(cohort.subjects), sensors=("eeg",), kinds=(kind,))
