"""Unpacking zip and tar archives into the cache, and nowhere else."""

import lzma
import shutil
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ...errors import InputError
from ...home import cache_folder
from ...paths import safe_parts, unlimited
from ...progress import Progress, Update
from ..assembly import cache
from ..formats.recording import cut_off
from ..limits import MAX_FILES, MAX_UNPACKED_BYTES, TooLarge, size_text
from .fence import stamp

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
# EEG shrinks some tenfold at best. Small archives may do better, since flat test signals do.
_MOST_SHRINKING, _SMALL = 200, 500 * 10**6
_UTF8_FLAG = 0x800


@dataclass
class Budget:
    """What the archives of one study have unpacked to so far."""

    packed: int = 0
    n_bytes: int = 0
    n_files: int = 0

    def spend(self, archive: Path, n_bytes: int, n_files: int, folder: Path) -> None:
        """Count files that are about to be written to ``folder``, and refuse too many."""
        self.n_bytes += n_bytes
        self.n_files += n_files
        most = min(MAX_UNPACKED_BYTES, max(_SMALL, _MOST_SHRINKING * self.packed))
        if self.n_bytes > most or self.n_files > MAX_FILES:
            raise TooLarge(
                f"{archive.name} is too large once unpacked: the limit for it is "
                f"{size_text(most)} and {MAX_FILES:,} files. If you trust it, unpack it yourself "
                "and open the folder."
            )
        if n_bytes > (free := shutil.disk_usage(folder).free):
            raise TooLarge(
                f"{archive.name} does not fit on the disk once unpacked: {size_text(free)} is "
                "free. Free some space, or set LOCAGG_HOME to a folder on a larger disk."
            )


def archive_stem(path: Path) -> str | None:
    """Return an archive's name without its ending, or None for any other file."""
    return next((path.name[: -len(s)] for s in SUFFIXES if path.name.lower().endswith(s)), None)


def unpack(archive: Path, budget: Budget, progress: Progress) -> Path:
    """Return a folder that holds the files of ``archive``."""
    home = unlimited(cache_folder() / "unpacked")
    folder = home / cache.digest(stamp(archive))
    if not archive.is_relative_to(home):
        budget.packed += archive.stat().st_size
    if folder.is_dir():
        cache.keep(folder)
        return folder
    cache.prune(home)
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home) as temporary:
            draft = Path(temporary, "files")
            draft.mkdir()
            _extract(archive, draft, budget, progress)
            draft.rename(folder)
    except (zipfile.BadZipFile, tarfile.TarError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise cut_off(archive, "it is damaged, or is no archive") from error
    except (NotImplementedError, RuntimeError) as error:
        raise InputError(
            f"{archive.name} has a password or an unusual compression. Unpack it yourself and "
            "open the folder."
        ) from error
    except OSError as error:
        if not folder.is_dir():  # another reader may have finished first
            raise InputError(
                f"{archive.name} could not be unpacked: {error.strerror or error}. "
                "Unpack it yourself and open the folder."
            ) from error
    return folder


def _extract(archive: Path, folder: Path, budget: Budget, progress: Progress) -> None:
    members = _zip_members if archive.suffix.lower() == ".zip" else _tar_members
    with archive.open("rb") as stream:
        for name, content in members(archive, stream, budget, folder):
            if name.endswith("Icon\r"):  # where Finder keeps a folder's picture
                content.close()
                continue
            target = _target(archive, name, folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            with content, target.open("xb") as file:
                shutil.copyfileobj(content, file)
            progress(Update(f"Unpacking {archive.name}", stream.tell(), archive.stat().st_size))


def _zip_members(
    archive: Path, stream: IO[bytes], budget: Budget, folder: Path
) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(stream) as opened:
        members = [m for m in opened.infolist() if not m.filename.endswith(("/", "\\"))]
        # zipfile never yields more than a member declares.
        budget.spend(archive, sum(member.file_size for member in members), len(members), folder)
        for member in members:
            if stat.S_ISLNK(member.external_attr >> 16):
                raise _link(archive, member.filename)
            yield _zip_name(member), opened.open(member)


def _tar_members(
    archive: Path, stream: IO[bytes], budget: Budget, folder: Path
) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(fileobj=stream) as opened:
        for member in opened:
            budget.spend(archive, member.size, 1, folder)
            if member.isdir():
                continue
            if not member.isfile() or (content := opened.extractfile(member)) is None:
                raise _link(archive, member.name)
            yield member.name, content
        # tarfile stops quietly where a plain tar is cut between two files.
        opened.fileobj.seek(opened.offset)
        if opened.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError


def _zip_name(member: zipfile.ZipInfo) -> str:
    """Return a member's name. Finder writes UTF-8 without the flag that says so."""
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode("utf-8")
    return member.filename


def _target(archive: Path, name: str, folder: Path) -> Path:
    try:
        return folder.joinpath(*safe_parts(name))
    except InputError as error:
        raise InputError(
            f"In {archive.name}, {error} Then pack the study again.", code=error.code
        ) from error


def _link(archive: Path, name: str) -> InputError:
    return InputError(
        f"{archive.name} holds {name}, which is a link or a device. "
        "Pack the study again with ordinary files only."
    )
