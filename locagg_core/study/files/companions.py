"""Finding the participants table, the electrode files and the BIDS files of each recording."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path, PurePath

from ...errors import InputError
from ...messages import Option
from ...wording import listing
from ..electrodes.files import NAME_COLUMNS, SUFFIXES
from ..electrodes.standard import cap_names
from ..errors import NeedsChoice
from ..formats.event_files import marked_stem, marks
from ..formats.registry import TEXT_SUFFIXES, who_is_in
from ..tables.participants import read_table
from ..tables.statistics_files import SUFFIXES as STATISTICS
from ..tables.text import decode
from .fence import FileAccess
from .scan import File

TABLE_SUFFIXES = (".tsv", ".csv", ".xlsx", ".xlsm", ".txt", ".xls", ".xlsb", ".ods", *STATISTICS)
_TABLE = re.compile(r"participant|subjects|patients|demograph|clinical|teilnehmer|proband|metadata")
_ELECTRODES = re.compile(
    r"electrode|montage|chan(nel)?_?locs?|coordinates|positions|biosemi|easycap"
)
_POSITION_ROW = re.compile(r"(?m)^(fp1|fz|cz|pz|oz)([ \t,;]+[-0-9.e]+){3}$")
_SIDECAR = re.compile(
    r"(.*_)?(channels|events|scans|sessions|beh|physio)\.tsv|readme.*|licen[cs]e.*"
)


def find_table(others: Sequence[File]) -> Path | None:
    """Return the one file that is the participants table, if there is one."""
    files = [f for f in others if f.path.suffix.lower() in TABLE_SUFFIXES and not is_electrodes(f)]
    files = [file for file in files if not _SIDECAR.fullmatch(file.path.name.lower())]
    files = [
        file
        for file in files
        if marked_stem(file.path) is None or _TABLE.search(file.path.stem.lower())
    ]
    further = set(find_further_tables(others))
    files = [file for file in files if file.path not in further]
    tests: list[Callable[[Path], object]] = [
        lambda path: path.name.lower() == "participants.tsv",
        lambda path: path.stem.lower() == "participants",
        lambda path: _TABLE.search(path.stem.lower()) and _lists_people(path, named=True),
        lambda path: _lists_people(path, named=False),
    ]
    for test in tests:
        for depth in sorted({len(file.name.parts) for file in files}):
            found = [f for f in files if len(f.name.parts) == depth and test(f.path)]
            if len(found) > 1:
                raise NeedsChoice(
                    (
                        f"Several files could be the participants table: "
                        f"{listing(file.name for file in found)}. Choose one",
                        Option("participants"),
                        ".",
                    ),
                    "participants",
                    [str(file.path) for file in found],
                )
            if found:
                return found[0].path
    return None


def find_further_tables(others: Sequence[File]) -> list[Path]:
    """Return the tables in which BIDS keeps what participants.tsv does not."""
    paths = []
    for file in others:
        in_phenotype = file.name.parent.name == "phenotype" and file.path.suffix == ".tsv"
        if in_phenotype or re.fullmatch(r"(sub-[^_]+_)?sessions\.tsv", file.path.name):
            paths.append(file.path)
    return sorted(paths)


def located(choice: str | None, others: Sequence[File]) -> str | None:
    """Return the path of a chosen file, which may be named as a message does: within the study."""
    if not choice or os.path.lexists(choice):
        return choice
    wanted = PurePath(choice).parts
    exact = [file for file in others if file.name.parts == wanted]
    found = exact or [file for file in others if file.path.name == choice]
    return str(found[0].path) if len(found) == 1 else choice


def _lists_people(path: Path, *, named: bool) -> bool:
    if who_is_in(path) is not None:
        return False
    try:
        table = read_table(path)
    except InputError:
        # Reading it again will tell the user why a likely table cannot be used.
        return path.suffix.lower() != ".txt" and (named or path.suffix.lower() not in TEXT_SUFFIXES)
    columns = table.id_columns()
    if not columns and path.suffix.lower() != ".txt":
        columns = [table.cells.columns[0]]
    one_each = columns and len(table.ids(columns[0])) > max(1, len(table.cells) / 5)
    return bool(one_each) and table.cells.shape[1] > 1


def is_electrodes(file: File) -> bool:
    """Say from its name and first lines whether a file holds electrode positions."""
    suffix, stem = file.path.suffix.lower(), file.path.stem.lower()
    if suffix == ".xml":  # EGI's
        return "coordinates" in stem
    if suffix not in TEXT_SUFFIXES or _TABLE.search(stem) or _SIDECAR.fullmatch(stem + suffix):
        return suffix in SUFFIXES
    try:
        with file.path.open("rb") as stream:
            start = decode(stream.read(4000)).lower()
    except OSError:
        return False
    lines = [set(re.findall(r"\w+", line)) for line in start.split("\n")[:5]]
    columns = ({"x", "y", "z"}, {"theta", "phi"})
    headed = any(line & set(NAME_COLUMNS) and c <= line for line in lines for c in columns)
    return bool(_ELECTRODES.search(stem) or headed or _POSITION_ROW.search(start))


def find_electrodes(others: Sequence[File], n_people: int) -> list[Path]:
    """Return the study's one electrode file, or those of its people."""
    paths = [file.path for file in others if is_electrodes(file) and "ieeg" not in file.name.parts]
    paths = [path for path in paths if path.stem.lower() == "electrodes"] or paths
    personal = len(paths) >= max(3, n_people / 2) and len({path.suffix for path in paths}) == 1
    if len(paths) < 2 or personal or all(path.name.endswith("_electrodes.tsv") for path in paths):
        return paths
    raise NeedsChoice(
        (
            f"The study has several electrode files: {listing(path.name for path in paths)}. "
            "Choose one",
            Option("electrodes"),
            ".",
        ),
        "electrodes",
        map(str, paths),
    )


def chosen_electrodes(choice: str, access: FileAccess) -> str | list[Path]:
    """Return the name of one of MNE's caps, or the file that the user gave."""
    caps = {name.lower(): name for name in cap_names()}
    if cap := caps.get(choice.lower().replace("standard_", "colin27_")):
        return cap
    if not (path := access.admit(Path(choice).expanduser().absolute())).is_file():
        raise InputError(
            f"{choice} is neither a file that exists nor one of MNE's caps "
            f"({listing(cap_names(), 40)})."
        )
    return [path]


class Neighbours:
    """The files that belong to a recording."""

    def __init__(self, others: Sequence[File]) -> None:
        self._by_stem: dict[tuple[Path, str], list[Path]] = defaultdict(list)
        self._sidecars: dict[tuple[Path, str], list[Path]] = defaultdict(list)
        self._marker_files: dict[Path, list[Path]] = defaultdict(list)
        for path in (file.path for file in others):
            self._by_stem[path.parent, path.name.split(".")[0]].append(path)
            if found := re.fullmatch(r"(?:.*_)?(channels|events)\.tsv", path.name):
                self._sidecars[path.parent, found[1]].append(path)
            elif marked_stem(path) is not None:
                self._marker_files[path.parent].append(path)

    def namesakes(self, path: Path) -> tuple[Path, ...]:
        """Return the other files of the same name, and the content of a recording's folder."""
        if path.is_dir():
            return tuple(sorted(path.rglob("*")))
        return tuple(self._by_stem.get((path.parent, path.name.split(".")[0]), ()))

    def sidecars(self, path: Path) -> tuple[Path, ...]:
        """Return the nearest ``channels.tsv`` and ``events.tsv`` that apply, as in BIDS.

        Failing an ``events.tsv``, any other file of markers beside the recording serves.
        """
        found = []
        for kind in ("channels", "events"):
            near = (s for folder in path.parents for s in self._in(folder, kind))
            found += [sidecar for sidecar in near if _applies(sidecar, path)][:1]
        if not any(sidecar.name.endswith("events.tsv") for sidecar in found):
            beside = sorted(self._marker_files.get(path.parent, ()), key=lambda p: -len(p.name))
            found += [file for file in (*beside, *self.namesakes(path)) if marks(file, path)][:1]
        return tuple(found)

    def _in(self, folder: Path, kind: str) -> list[Path]:
        return sorted(self._sidecars.get((folder, kind), ()), key=lambda path: -len(path.name))


def _applies(sidecar: Path, recording: Path) -> bool:
    prefix = sidecar.name.rpartition("_")[0]
    if entities := _entities(sidecar.name):
        return entities <= _entities(recording.name)
    return not prefix or bool(re.match(rf"{re.escape(prefix)}(_eeg|_raw)?\.", recording.name))


@cache
def _entities(name: str) -> frozenset[tuple[str, str]]:
    from mne_bids import get_entities_from_fname  # slow to import

    found = get_entities_from_fname(name, on_error="ignore", verbose="error")
    return frozenset((entity, label) for entity, label in found.items() if label)
