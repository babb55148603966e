"""Keeping the reader among the files that it may read."""

import os
import unicodedata
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from ..errors import FileError

_PIECES, _PIECE = 16, 16_384  # bytes


def inside(path: str | os.PathLike[str], root: Path) -> bool:
    """Say whether ``path`` lies in the folder ``root`` once every link is followed."""
    try:
        return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(root))
    except ValueError:  # a null character
        return False


def stamp(path: Path) -> list[str | int]:
    """Return what changes whenever a file does, even if its date is put back."""
    try:
        status = path.stat()
        content = _checksum(path, status.st_size) if path.is_file() else 0
    except OSError:
        return [str(path)]
    times = (status.st_mtime_ns, status.st_ctime_ns)
    return [str(path), status.st_size, *times, status.st_ino, content]


def _checksum(path: Path, size: int) -> int:
    """Sum a small file, or pieces of a large one: Windows and FAT drives keep no change time."""
    total = 0
    with path.open("rb") as file:
        for start in range(0, size, max(_PIECE, size // _PIECES)):
            file.seek(start)
            total = zlib.crc32(file.read(_PIECE), total)
    return total


@dataclass
class FileAccess:
    """Admits files within ``roots``, or any file if there are none, and stamps them."""

    roots: tuple[Path, ...] = ()
    admitted: dict[Path, list[str | int]] = field(default_factory=dict)

    def allows(self, path: Path) -> bool:
        """Say whether ``path`` may be read."""
        return not self.roots or any(inside(path, root) for root in self.roots)

    def admit(self, path: Path) -> Path:
        """Return ``path`` if it may be read."""
        if not self.allows(path):
            raise FileError(
                path.name,
                "lies outside the data folder, or is a link to somewhere outside it. "
                "Copy it into the data folder.",
                code="outside_folder",
            )
        if path not in self.admitted:
            self.admitted[path] = stamp(path)
        return path

    def companion(self, header: Path, named: str, *, renamed: bool = True) -> Path:
        """Return the file that ``header`` names. It is looked for beside the header only.

        Renaming files leaves old names in their headers, so if ``renamed`` is set, a file with
        the header's own name comes first.
        """
        written = PureWindowsPath(named.strip().replace("$b", header.stem))
        names = [header.stem + written.suffix, written.name] if renamed else [written.name]
        for name in filter(None, names):
            path = _any_case(header.parent, name)
            if path and path != header and self.admit(path).is_file():
                return path
        if len(written.parts) > 1:
            raise FileError(
                header.name,
                f"points to {named}, outside its own folder, where locagg does not "
                f"look. Copy {written.name} into the same folder.",
                code="outside_folder",
            )
        raise FileError(
            header.name,
            f"needs its companion file {written.name}, which is missing. "
            "Copy that file into the same folder.",
            code="missing_companion",
        )


def _any_case(folder: Path, name: str) -> Path | None:
    if os.path.lexists(folder / name):
        return folder / name
    return next((p for p in sorted(folder.iterdir()) if _folded(p.name) == _folded(name)), None)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()  # macOS takes accents off their letters
