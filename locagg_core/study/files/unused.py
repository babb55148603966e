"""Naming every file of a study that could matter and is not read, with the reason."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...data.notes import Level, Note
from ...errors import InputError
from ...messages import Message, Option, joined
from ...wording import listing, natural
from ..formats.registry import suffix_of
from ..tables.text import decode, read_text
from .archives import archive_stem
from .companions import TABLE_SUFFIXES, is_electrodes
from .scan import File


@dataclass(frozen=True)
class _Reason:
    """Why files were not read, and what to do about it. A warning may mean a lost person."""

    code: str
    level: Level
    why: str
    advice: Message = ""


_NO_HEADER = _Reason(
    "data_without_header",
    "warning",
    "for lack of a header that says what their numbers mean",
    " If they are recordings, copy each one's header, such as its .vhdr or .set, beside it.",
)
_ARRAYS = _Reason(
    "arrays_not_read",
    "warning",
    "since no EEG with channel names and times was recognised in them",
    " If they are recordings, export them with both.",
)
_OTHER_EEG = _Reason(
    "unsupported_files",
    "warning",
    "being in a format that locagg does not read",
    " If they are recordings, export them as EDF or BrainVision.",
)
_MARKERS = _Reason(
    "markers_not_read",
    "info",
    "being markers that belong to no recording, or in a format that locagg does not read",
    " A file such as p01_events.tsv, with onset and trial_type, gives the markers of p01.",
)
_POSITIONS = _Reason(
    "positions_not_read",
    "info",
    "being electrode positions that were not chosen",
    (" To use one, choose it", Option("electrodes"), "."),
)
_TABLES = _Reason(
    "tables_not_read",
    "info",
    "being neither laid out as EEG nor taken for the participants table",
    (" If one is that table, choose it", Option("participants"), "."),
)
_ARCHIVES = _Reason(
    "archives_not_read", "info", "being archives", " To read one, unpack it or open it alone."
)
_UNKNOWN = _Reason("unknown_files", "info", "being of no kind that locagg knows")

_ENDINGS = {
    _NO_HEADER: ".dat .bin .eeg .fdt .seg",
    _ARRAYS: ".mat .npz .npy .h5 .hdf5 .pkl .pickle .parquet",
    _OTHER_EEG: ".avg .xdf .trc .e .egi .mul .nwb .rec .smr .acq .easy .ncs .nev .ns3 .mefd .gz",
    _MARKERS: ".vmrk .amrk .mrk .eve .evt .ev2 .event .events .trg .tse .lbl .annot",
    _POSITIONS: ".bvct .pos .hpts .lay .lout .els",
    _ARCHIVES: ".7z .rar",
}
# What recordings keep beside their main file, under the same name.
_PARTS = {
    ".set": ".fdt .dat",
    ".eeg": ".pnt .21e .log",
    ".dat": ".dap .rs3 .cef .ceo",
    ".cdt": ".dpa .dpo .cef .ceo",
    ".data": ".head",
    ".cnt": ".evt .seg .trg",
}
_HEADERS = (".vhdr", ".ahdr", ".lay")  # text that names the other parts
_MARKER_NAME = re.compile(r"(?<![a-z])(events?|eve|annot(ations?)?|markers?|triggers?)(?![a-z])")
_NO_DATA = re.compile(
    r"(readme|licen[cs]e|changes|citation|authors|makefile|sha[0-9]+sums|records)\b.*"
    r"|.*\.(json|md|rst|pdf|docx?|odt|rtf|pptx?|html?|png|jpe?g|gif|svg|tiff?|bmp|eps|fig|wav|mp[34]"
    r"|avi|mov|py|m|r|sh|ipynb|ya?ml|toml|ini|cfg|db|lnk|url|bib|locagg|nii|nii\.gz|bval|bvec)"
)


def unused_notes(
    others: Iterable[File], recordings: Collection[Path], used: Collection[Path]
) -> list[Note]:
    """Return a note for each reason why some of ``others`` are not read.

    The parts of ``recordings`` count as read, and so do the tables and side files in ``used``.
    """
    parts = _parts_of(recordings)
    found = defaultdict(list)
    for file in others:
        is_part = (file.path.parent, file.path.name.lower()) in parts
        if not is_part and file.path not in used and (reason := _reason(file)):
            found[reason].append(str(file.name))
    notes = []
    for reason, names in found.items():
        names.sort(key=natural)
        message = joined(f"Not read, {reason.why}: {listing(names, 10)}.", reason.advice)
        notes.append(Note(reason.level, message, code=reason.code, fields={"files": names}))
    return notes


def _parts_of(recordings: Iterable[Path]) -> set[tuple[Path, str]]:
    """Return the folder and lower-case name of every file that is read with a recording."""
    parts: set[tuple[Path, str]] = set()
    for path in recordings:
        suffix, stem = suffix_of(path), path.stem.lower()
        names = [stem + ending for ending in _PARTS.get(suffix, "").split()]
        names += [path.name.lower() + ending for ending in _PARTS.get(suffix, "").split()]
        if suffix in _HEADERS:
            with suppress(InputError):  # reading the recording will name the cause
                header = read_text(path).lower().replace("$b", stem)
                for named in re.findall(r"(?m)^\w*file *=(?:.*[/\\])?(.+?) *$", header):
                    names += [named, stem + Path(named).suffix]
        parts.update((path.parent, name) for name in names)
    return parts


def _reason(file: File) -> _Reason | None:
    """Return why a file is not read, or None if it plainly holds no data."""
    name, suffix = file.path.name.lower(), suffix_of(file.path).removesuffix(".gz") or ".gz"
    if _NO_DATA.fullmatch(name) or (suffix == ".txt" and not _has_numbers(file.path)):
        return None
    if archive_stem(file.path) is not None:
        return _ARCHIVES
    if _MARKER_NAME.search(name):
        return _MARKERS
    if is_electrodes(file) or re.search(r"(dig|montage)\.fif", name):
        return _POSITIONS
    if suffix == ".fif":  # the later part of a split recording, or MNE's ICA, covariance and so on
        return None
    if suffix in TABLE_SUFFIXES:
        return _TABLES
    for reason, endings in _ENDINGS.items():
        if suffix in endings.split():
            return reason
    return _UNKNOWN


def _has_numbers(path: Path) -> bool:
    """Tell data from prose: most of its first lines have a digit."""
    try:
        with path.open("rb") as stream:
            lines = [line for line in decode(stream.read(4000)).split("\n") if line.strip()]
    except OSError:
        return True
    return 2 * sum(bool(re.search("[0-9]", line)) for line in lines) > len(lines)
