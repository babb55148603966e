"""BrainVision recordings.

MNE's reader takes segments for one recording, ignores the byte order, refuses some text exports,
and follows any path to the data, so the header is read here.
"""

from collections import Counter
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

import numpy as np

from ...arrays import Floats
from ...data.notes import Note
from ..electrodes.names import reference_of, tidy_names
from ..electrodes.sphere import from_angles
from ..errors import FileError
from ..files.fence import FileAccess
from ..limits import require_memory
from ..tables.text import decode, read_text
from .given import Given
from .header import brainvision_header
from .recording import (
    Channels,
    Continuous,
    Event,
    Recording,
    Segments,
    cut_off,
    slices_of,
)

_NUMBERS = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_Sections = dict[str, dict[str, str]]
_Data = tuple[Callable[[int, int], Floats], int]


def read_brainvision(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read a continuous, segmented or averaged recording from its ``.vhdr``."""
    header = _sections(path)
    common = header.get("common infos", {})
    _require_supported(path, header)
    data = access.companion(path, common["datafile"])
    channels, scale = _channels(path, header, given)
    if common.get("dataformat", "BINARY").upper() == "ASCII":
        read, n_samples = _text_data(data, header, scale)
    else:
        read, n_samples = _binary_data(path, data, header, scale)
    if n_samples < max(1, stated := int(common.get("datapoints", 0))):
        raise cut_off(data, f"it holds {n_samples} of {stated or 'its'} samples")
    markers = common.get("markerfile")
    events = read_markers(access.companion(path, markers)) if markers else []
    if (last := max((event.start for event in events), default=0)) > n_samples:
        raise cut_off(data, f"it holds {n_samples} samples, but has a marker at {last + 1}")
    sfreq = 1e6 / float(common["samplinginterval"])
    notes = []
    named = PureWindowsPath(common["datafile"].replace("$b", path.stem)).name
    if data.name.lower() != named.lower():
        text = "The header names another data file; the one of its own name was read."
        notes.append(Note("info", text, code="data_file_renamed"))
    marker_text = read_text(access.companion(path, markers)) if markers else ""
    whole = Continuous(
        channels=channels,
        read=read,
        sfreq=sfreq,
        n_samples=n_samples,
        events=events,
        notes=tuple(notes),
        header=brainvision_header(read_text(path), marker_text),
    )
    segmented = common.get("segmentationtype", "NOTSEGMENTED").upper() != "NOTSEGMENTED"
    if "segmentdatapoints" in common and (segmented or common.get("averaged", "").upper() == "YES"):
        return [_segments(data, whole, common)]
    return [whole]


def _sections(path: Path) -> _Sections:
    sections: _Sections = {}
    current: dict[str, str] = {}
    for line in map(str.strip, read_text(path).split("\n")):
        if line.startswith("["):
            current = sections.setdefault(line.strip("[]").lower(), {})
        elif "=" in line and not line.startswith(";"):
            name, value = line.split("=", 1)
            current[name.strip().lower()] = value.strip()
    return sections


def _require_supported(path: Path, header: _Sections) -> None:
    common, binary = header.get("common infos", {}), header.get("binary infos", {})
    if not {"datafile", "numberofchannels", "samplinginterval"} <= set(common):
        raise FileError(
            path.name,
            "is cut off or is no BrainVision header: it lacks the data file, the "
            "number of channels or the sampling interval. Copy or export it again.",
            code="cut_off",
        )
    unsupported = {
        "frequency-domain data": common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN",
        "a number format that cannot be read": binary.get("binaryformat", "INT_16") not in _NUMBERS,
        "headers within its data file": any(
            int(binary.get(name, 0)) for name in ("dataoffset", "segmentheadersize", "trailersize")
        ),
    }
    for what, found in unsupported.items():
        if found:
            raise FileError(
                path.name,
                f"has {what}. Export it in the time domain, as IEEE 32-bit floats.",
                code="unsupported",
            )


def _channels(path: Path, header: _Sections, given: Given) -> tuple[Channels, Floats]:
    """Return the channels, and the microvolts in one step of each."""
    n, listed = int(header["common infos"]["numberofchannels"]), header.get("channel infos", {})
    if len(listed) < n:
        raise cut_off(path, f"it describes {len(listed)} of its {n} channels")
    rows = [f"{listed[f'ch{i + 1}']},,,".split(",") for i in range(n)]
    names = [row[0].replace(r"\1", ",") for row in rows]
    labels = _with_references(names, [row[1].strip() for row in rows])
    factors = given.factors(path, names, [row[3].strip() for row in rows])
    scale = [[float(row[2] or 1) * (f or 1)] for row, f in zip(rows, factors, strict=True)]
    places = [header.get("coordinates", {}).get(f"ch{i + 1}", "0,0,0") for i in range(n)]
    radius, theta, phi = np.array([place.split(",") for place in places], float).T
    types = ["eeg" if factor else "misc" for factor in factors]
    return Channels(labels, types, radius[:, None] * from_angles(theta, phi)), np.array(scale)


def _with_references(names: list[str], references: list[str]) -> list[str]:
    """Return labels such as Fp1-F7, which is how other formats name a channel's reference."""
    labels = []
    for name, reference in zip(names, references, strict=True):
        pair = f"{name}-{reference}"
        labels.append(pair if reference and reference_of(pair) else name)
    if tidy_names(labels) == tidy_names(names):
        return labels
    # Beside a few bipolar channels, the reference that most share must not make pairs of them all.
    usual, n_sharing = Counter(references).most_common(1)[0]
    if n_sharing <= len(names) / 2:
        return labels
    rows = zip(names, labels, references, strict=True)
    return [name if reference == usual else label for name, label, reference in rows]


def _binary_data(path: Path, data: Path, header: _Sections, scale: Floats) -> _Data:
    binary = header.get("binary infos", {})
    order = ">" if binary.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype = np.dtype(order + _NUMBERS[binary.get("binaryformat", "INT_16")])
    n_stored = len(scale) + (path.suffix.lower() == ".ahdr")  # which adds an unnamed channel
    n_samples, rest = divmod(data.stat().st_size, n_stored * dtype.itemsize)
    if rest or not n_samples:
        raise cut_off(data, "it ends in the middle of a sample")
    values = np.memmap(data, dtype, "r")
    rows = (
        values.reshape(n_stored, -1) if _is_vectorized(header) else values.reshape(-1, n_stored).T
    )
    return slices_of(rows[: len(scale)], scale), n_samples


def _is_vectorized(header: _Sections) -> bool:
    return header["common infos"].get("dataorientation", "").upper() == "VECTORIZED"


def _text_data(data: Path, header: _Sections, scale: Floats) -> _Data:
    require_memory(data.name, 5 * data.stat().st_size)
    form = header.get("ascii infos", {})
    lines = decode(data.read_bytes()).split("\n")[int(form.get("skiplines", 0)) :]
    comma = "." if form.get("decimalsymbol") == "," else " "
    skipped = int(form.get("skipcolumns", 0))
    rows = [_numbers(line.replace(",", comma), skipped) for line in lines if line.strip()]
    if len({len(row) for row in rows}) != 1:
        raise cut_off(data, "its rows differ in length")
    values = np.array(rows) if _is_vectorized(header) else np.array(rows).T
    if len(values) != len(scale):
        raise cut_off(data, f"it holds {len(values)} of its {len(scale)} channels")
    return slices_of(values, scale), values.shape[1]


def _numbers(line: str, skipped: int) -> Floats:
    return np.array(line.split()[skipped:], dtype=float)


def read_markers(path: Path) -> list[Event]:
    """Read a ``.vmrk`` file."""
    events, sections = [], _sections(path)
    if "marker infos" not in sections:
        raise cut_off(path, "it has no list of markers")
    for entry in sections["marker infos"].values():
        kind, text, position, length = f"{entry},,,".split(",")[:4]
        if not position.strip():
            raise cut_off(path, "a marker has no position")
        name = "/".join(filter(None, (kind, text.replace(r"\1", ","))))
        events.append(Event(name, int(position) - 1, int(length or 0)))
    return events


def _segments(data: Path, whole: Continuous, common: dict[str, str]) -> Segments:
    length = int(common["segmentdatapoints"])
    n_segments, rest = divmod(whole.n_samples, length)
    if rest or any(event.start >= whole.n_samples for event in whole.events):
        raise cut_off(data, "it lacks segments, or a part of one")
    zeros = {event.start % length for event in whole.events if event.name.startswith("Time 0")}
    if len(zeros) > 1:
        raise FileError(
            data.name,
            "has segments whose time zero differs. Export one segmentation at a time.",
            code="inconsistent",
        )
    zero = min(zeros, default=0)
    names, bad = [""] * n_segments, set()
    for event in sorted(whole.events, key=lambda event: event.name.startswith("Stimulus")):
        segment, offset = divmod(event.start, length)
        if event.name.startswith("Bad Interval"):
            bad.add(segment)
        elif offset == zero and not event.name.startswith(("Time 0", "New Segment")):
            names[segment] = event.name.split("/", 1)[-1]
    kept = [i for i in range(n_segments) if i not in bad]
    averaged = common.get("averaged", "").upper() == "YES"
    marked = (
        [
            Note(
                "info",
                "Segments with a Bad Interval marker were left out.",
                code="marked_trials_left_out",
            )
        ]
        if bad
        else []
    )
    if not zeros:
        text = "With no Time 0 marker, segments were taken to start at 0."
        marked.append(Note("warning", text, code="no_time_zero"))
    return Segments(
        channels=whole.channels,
        read=lambda i: whole.read(kept[i] * length, (kept[i] + 1) * length),
        times=(np.arange(length) - zero) / whole.sfreq,
        conditions=[names[i] for i in kept],
        n_trials=[int(common.get("averagedsegments", 0))] * len(kept) if averaged else None,
        notes=(*whole.notes, *marked),
        header=whole.header,
    )
