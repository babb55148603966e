"""Writing a file so that it is either whole or absent."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a name to write to, which replaces ``path`` once the block has succeeded."""
    target = Path(path)
    # Same folder, so that the rename is atomic; same ending, because writers go by it.
    draft = target.with_name(f".part-{secrets.token_hex(4)}-{target.name}")
    try:
        check_ordinary(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{target} could not be written: {error.strerror or error}. "
            "Free some space or choose another place; any earlier file there is unchanged."
        ) from error


def check_ordinary(path: Path) -> None:
    """Refuse a link or a device, which a rename would replace instead of writing to it."""
    if path.is_symlink() or (path.exists() and not (path.is_file() or path.is_dir())):
        what = "a link" if path.is_symlink() else "not an ordinary file"
        raise InputError(f"{path} is {what}. Give the name of an ordinary file to write.")
