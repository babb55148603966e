"""Checking where a result is to go before the work, which may be long, begins."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from locagg_core.atomic import check_ordinary
from locagg_core.errors import InputError


def check_output(path: str | None, inputs: Iterable[str | None], ours: bytes) -> None:
    """Refuse a file that cannot be written, or whose writing would destroy one of ``inputs``.

    A file in a study's folder is replaced only if its start holds ``ours``: an earlier result.
    """
    if path is None:
        return
    try:
        target = Path(path).resolve()
        if target.is_dir() or path.endswith(("/", os.sep)):
            raise InputError(f"{path or '.'} is a folder. Give the name of the file to write.")
        check_ordinary(Path(path))
        if target.exists():
            _check_replaceable(target, [Path(p).resolve() for p in inputs if p], ours)
        tempfile.TemporaryFile(dir=next(p for p in target.parents if p.exists())).close()
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another place."
        ) from error


def _check_replaceable(target: Path, inputs: list[Path], ours: bytes) -> None:
    with target.open("rb") as file:
        start = file.read(1024)
    # The table of a study that is one file lies beside it.
    beside = target.stem.casefold() in ("participants", "electrodes")
    within = any(place in target.parents for place in inputs)
    if target in inputs or ((beside or within) and start and ours not in start):
        raise InputError(
            f"{target} belongs to the input and would be overwritten. Choose another name."
        )
