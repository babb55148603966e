"""The stored result of ``localize``. Like a model file, it names no participant."""

import os

from ...analysis.localize.localization import Localization
from .archive import Format, read_archive, write_archive

FORMAT = Format("locagg localization", Localization)


def write_localization(localization: Localization, path: str | os.PathLike[str]) -> None:
    """Save the result of ``localize``."""
    write_archive(localization, path, FORMAT)


def read_localization(path: str | os.PathLike[str]) -> Localization:
    """Open what ``write_localization`` saved."""
    return read_archive(path, FORMAT)
