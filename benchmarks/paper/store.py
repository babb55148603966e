"""Measurements kept one file apiece, so that an interrupted run resumes where it stopped."""

import hashlib
import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import locagg_core
from locagg_core.analysis.parallel import in_order
from locagg_core.atomic import atomic_path

from .rivals.tuned import RIVALS

# One fit may fill several rows of a table: the numbers of each, by the row's name.
Rows: TypeAlias = dict[str, dict[str, float]]
Measure: TypeAlias = Callable[[str, int], Rows]

_HERE, _LIBRARY = Path(__file__).parent, Path(locagg_core.__file__).parent


@dataclass
class Store:
    """Runs what ``folder`` lacks. With ``refresh``, also what older code has measured."""

    folder: Path
    n_jobs: int = 1
    refresh: bool = False
    outdated: set[Path] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._rivals = _digest([*_HERE.glob("rivals/*.py"), _HERE / "simulation.py"])
        self._ours = _digest([*_LIBRARY.glob("model/*.py"), _HERE / "simulation.py"])

    def gather(self, name: str, measure: Measure, methods: Iterable[str], seeds: int) -> Any:
        """Return a data frame of ``measure(method, seed)``, indexed by row and seed."""
        paths = {
            (method, seed): self.folder / name / f"{method}-{seed}.json"
            for method in methods
            for seed in range(seeds)
        }
        # By seed, so that the methods share one draw of the data.
        missing = [
            job for job in sorted(paths, key=lambda job: job[1]) if self._due(paths[job], job[0])
        ]
        if missing:
            print(f"{name}: {len(missing)} of {len(paths)} to run", file=sys.stderr, flush=True)
        with in_order(partial(_run, measure), missing, self.n_jobs) as results:
            for job, rows in zip(missing, results, strict=True):
                with atomic_path(paths[job]) as draft:
                    draft.write_text(json.dumps({"code": self._code(job[0]), "rows": rows}))
        found = {
            (row, seed): numbers
            for (_, seed), path in paths.items()
            for row, numbers in json.loads(path.read_text())["rows"].items()
        }
        return pd.DataFrame(found.values(), pd.MultiIndex.from_tuples(found))

    def _code(self, method: str) -> str:
        return self._rivals if method in RIVALS else self._ours

    def _due(self, path: Path, method: str) -> bool:
        if not path.exists():
            return True
        older = json.loads(path.read_text())["code"] != self._code(method)
        if older and not self.refresh:
            self.outdated.add(path)
        return bool(older and self.refresh)


def _run(measure: Measure, job: tuple[str, int]) -> Rows:
    rows = measure(*job)
    return {row: {key: float(value) for key, value in rows[row].items()} for row in rows}


def _digest(paths: list[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:16]
