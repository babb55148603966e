"""Inventory the files of a study."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ...data.notes import Level, Note
from ...errors import InputError
from ...messages import Option
from ...progress import Progress
from ...wording import listing
from ..errors import Problem
from ..formats.registry import FOLDER_SUFFIXES, HEADERS, Owner, suffix_of, who_is_in
from ..limits import MAX_FILES, TooLarge
from .archives import Budget, archive_stem, unpack
from .fence import FileAccess

_CLUTTER = {"__macosx", "__pycache__"}
_BESIDE_THE_DATA = {"sourcedata", "code", "stimuli"}  # in BIDS
_NEVER_EEG = re.compile(
    r"(participants|(.*_)?(channels|events|electrodes|scans|sessions))\.tsv"
    r"|.*_(physio|physioevents|stim)\.tsv\.gz"
)
_DEEPEST_ARCHIVE = 3


@dataclass(frozen=True)
class File:
    """A file, and its ``name`` as the user knows it: the path within the study."""

    path: Path
    name: PurePosixPath


@dataclass
class Inventory:
    """The files of a study."""

    access: FileAccess
    progress: Progress
    budget: Budget = field(default_factory=Budget)
    recordings: dict[File, Owner] = field(default_factory=dict)
    others: list[File] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    is_one_file: bool = False  # then ``others`` merely lie beside the study

    def walk(self, folder: Path, name: PurePosixPath) -> Iterator[File]:
        """Yield the files below a folder that the user knows as ``name``."""
        pending, seen, n_files = [(folder, name)], set(), 0
        while pending:
            here, at = pending.pop()
            seen.add(os.path.realpath(here))
            try:
                paths = sorted(here.iterdir())
            except OSError as error:
                text = f"{at} cannot be opened: {error.strerror}. Check its permissions."
                self.problems.append(Problem(here.name, str(at), text, code="not_permitted"))
                continue
            if (n_files := n_files + len(paths)) > MAX_FILES:
                raise TooLarge(
                    f"{folder.name} holds more than {MAX_FILES:,} files. "
                    "Choose the study's own folder."
                )
            for path in paths:
                if _is_hidden(path.name) or path.name.lower() in _CLUTTER:
                    continue
                if path.name.lower() in _BESIDE_THE_DATA and path.is_dir():
                    self.notes.append(_not_entered(at / path.name))
                elif path.is_symlink() and not self.access.allows(path):
                    link = at / path.name
                    text = f"{link} links to somewhere outside the data folder: not read."
                    self.notes.append(Note("warning", text, code="link_outside"))
                elif path.is_dir() and suffix_of(path) not in FOLDER_SUFFIXES:
                    if os.path.realpath(path) not in seen:
                        pending.append((path, at / path.name))
                elif path.is_file() or path.is_dir() or not path.exists():  # no pipes or devices
                    yield File(path, at / path.name)

    def add(self, files: list[File], depth: int = 1) -> None:
        """Sort files into recordings and others, looking into archives if there are only those."""
        archives = [file for file in files if archive_stem(file.path) is not None]
        found = {}
        for file in files:
            is_table = file.name.parent.name == "phenotype" or _NEVER_EEG.fullmatch(file.path.name)
            who = None if is_table else who_is_in(file.path)
            if who is not None:
                found[file] = who
        found |= dict.fromkeys(_orphans(files), Owner())
        self.recordings |= found
        self.others += [file for file in files if file not in found]
        if found or depth > _DEEPEST_ARCHIVE:  # beside recordings, an archive is their backup
            return
        for archive in archives:
            within = archive.name.with_name(archive_stem(archive.path) or "archive")
            try:
                inner = self.unpacked(archive.path, within)
            except InputError as error:
                if isinstance(error, TooLarge) or len(archives) == 1:
                    raise
                problem = Problem(within.name, str(archive.name), error.message, code="bad_archive")
                self.problems.append(problem)
            else:
                self.others.remove(archive)
                self.add(inner, depth + 1)

    def unpacked(self, archive: Path, name: PurePosixPath) -> list[File]:
        """Return the files in an archive, which may then be read."""
        folder = unpack(archive, self.budget, self.progress)
        if self.access.roots:
            self.access.roots += (folder,)
        return list(self.walk(folder, name))

    def set_bare_matrices_aside(self) -> None:
        """Leave out files of mere numbers, such as responses, if others are plainly recordings."""
        bare = [file for file, who in self.recordings.items() if who.bare]
        if 0 < len(bare) < len(self.recordings):
            for file in bare:
                del self.recordings[file]
            names = [str(file.name) for file in bare]
            text = f"Not read, being numbers that nothing shows to be EEG: {listing(names, 10)}."
            hint = (" If they are, give their rate", Option("rate"), ".")
            # So many that they may well be the study itself.
            level: Level = "warning" if len(bare) > 3 * len(self.recordings) else "info"
            self.notes.append(
                Note(level, (text, *hint), code="bare_files", fields={"files": names})
            )

    def set_derivatives_aside(self) -> None:
        """Leave out the derivatives of a BIDS study, unless they are all that it has."""
        derived = [file for file in self.recordings if "derivatives" in file.name.parts]
        if 0 < len(derived) < len(self.recordings):
            for file in derived:
                del self.recordings[file]
            self.others = [file for file in self.others if "derivatives" not in file.name.parts]
            text = "The recordings under derivatives were not read. To use them, open that folder."
            self.notes.append(Note("info", text, code="derivatives_not_read"))


def scan(study: Path, access: FileAccess, progress: Progress) -> Inventory:
    """List a folder, an archive, or one recording and what lies beside it."""
    if not os.path.lexists(access.admit(study)):
        raise InputError(f"{study} does not exist. Check the name of the folder or file.")
    inventory = Inventory(access, progress)
    if study.is_dir() and suffix_of(study) not in FOLDER_SUFFIXES:
        inventory.add(list(inventory.walk(study, PurePosixPath())))
        inventory.set_derivatives_aside()
        for pattern in ("participants.tsv", "phenotype/*.tsv", "sub-*/sub-*_sessions.tsv"):
            inventory.others += _beside(_bids_root(study), access, pattern)
    elif archive_stem(study) is not None:
        inventory.add(inventory.unpacked(study, PurePosixPath()))
        inventory.set_derivatives_aside()
        for stem in sorted(
            {"participants", "electrodes"} - {f.path.stem for f in inventory.others}
        ):
            inventory.others += _beside(study.parent, access, f"{stem}.*")
    else:
        inventory.is_one_file = True
        inventory.recordings[File(study, PurePosixPath(study.name))] = who_is_in(study) or Owner()
        inventory.others = [f for f in _beside(study.parent, access, "*") if f.path != study]
    return inventory


def _beside(folder: Path | None, access: FileAccess, pattern: str) -> list[File]:
    if folder is None:
        return []
    paths = sorted(folder.glob(pattern))
    paths = [path for path in paths if not _is_hidden(path.name) and access.allows(path)]
    return [File(p, PurePosixPath(*p.relative_to(folder).parts)) for p in paths if p.is_file()]


def _bids_root(study: Path) -> Path | None:
    """Return the folder whose participants table also serves this folder of derivatives."""
    if (study / "participants.tsv").exists():
        return None
    return next((p.parent for p in (study, study.parent) if p.name == "derivatives"), None)


def _not_entered(folder: PurePosixPath) -> Note:
    text = f"The folder {folder} was not read, as BIDS asks. To use what it holds, open it alone."
    return Note("info", text, code="folder_not_read", fields={"folder": str(folder)})


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$"))


def _orphans(files: list[File]) -> Iterator[File]:
    """Yield data files whose header is missing, so that their people are not silently lost."""
    stems: dict[tuple[Path, str], dict[str, File]] = defaultdict(dict)
    for file in files:
        stems[file.path.parent, suffix_of(file.path)][file.path.stem.lower()] = file
    for (folder, suffix), data in stems.items():
        if suffix in (".eeg", ".fdt") and (folder, ".ahdr") not in stems:
            headers = stems.get((folder, HEADERS[suffix]), {})
            lone = [file for stem, file in data.items() if stem not in headers]
            # A header that was renamed on its own still has its data under the old name.
            if len(lone) > len(headers.keys() - data.keys()):
                yield from (file for file in lone if who_is_in(file.path) is None)
