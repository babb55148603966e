"""Writing a file so that it is either whole or absent."""

import errno
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

_ENDING = 16  # characters of the name; all of a long one could pass the limit on a path
_WAITS = (0.01, 0.05, 0.2, 0.5)  # s


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a name to write to, which replaces ``path`` once the block has succeeded."""
    target = Path(path)
    # Same folder, so that the rename is atomic; same ending, because writers go by it.
    draft = target.with_name(f".part-{secrets.token_hex(4)}-{target.name[-_ENDING:]}")
    try:
        check_ordinary(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            _replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{target} could not be written: {error.strerror or error}. "
            f"{_advice(error, target)} or choose another place; any earlier file there is "
            "unchanged."
        ) from error


def _replace(draft: Path, target: Path) -> None:
    """Rename, with patience: Windows refuses while a reader or a virus scanner has either file."""
    for wait in _WAITS:
        try:
            draft.replace(target)
        except PermissionError:
            time.sleep(wait)
        else:
            return
    draft.replace(target)


def _advice(error: OSError, target: Path) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space"
    if isinstance(error, PermissionError) and error.filename2 and target.is_file():  # the rename
        return "Close it in any program that has it open, such as Excel,"
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return "Allow writing there"
    return "Check the name"


def check_ordinary(path: Path) -> None:
    """Refuse a link or a device, which a rename would replace instead of writing to it."""
    if path.is_symlink() or (path.exists() and not (path.is_file() or path.is_dir())):
        what = "a link" if path.is_symlink() else "not an ordinary file"
        raise InputError(f"{path} is {what}. Give the name of an ordinary file to write.")
