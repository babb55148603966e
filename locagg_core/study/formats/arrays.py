"""Arrays in ``.npz`` and ``.mat`` files: a whole study, or one person."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...data.axis import Axis
from ...data.notes import Note
from ..electrodes.names import standard_name
from ..errors import FileError
from ..files.fence import FileAccess
from ..limits import require_shape
from .bare import from_matrix, only_matrix, several_arrays
from .eeglab import from_chanlocs, from_eeglab, from_erplab
from .fieldtrip import from_fieldtrip, is_fieldtrip
from .given import Given, misfit
from .matlab import items, load_mat, records, scalar, text
from .recording import (
    LONGEST_TRIAL,
    Channels,
    Continuous,
    Recording,
    Segments,
    in_seconds,
    map_data,
    microvolts,
)
from .triggers import is_trigger, with_pulses

_NAMES = {
    "X": "x data erp erps erpdata eeg eegdata psd spectra",
    "subjects": "subjects subject subjectids subjectid subjids subs subids ids participantid "
    "participantids participants",
    "ch_names": "chnames channels channelnames channames channellabels chanlabels chlabels",
    "labels": "chanlocs labels label electrodes chans",
    "times": "times time timevec t",
    "freqs": "freqs frequencies",
    "sfreq": "sfreq srate fs fsample samplingrate",
    "tmin": "tmin xmin",
    "unit": "unit units",
}


def array_names(variables: Collection[str]) -> dict[str, str]:
    """Return which of a file's variables is the X, the subjects, and so on, of an array study."""
    found = {role: _named(role, variables) for role in _NAMES}
    # Beside the usual names, the others are more likely something else, such as the groups.
    if found["ch_names"]:
        del found["labels"]
    if found["times"] or found["freqs"]:
        del found["sfreq"], found["tmin"]
    return {role: names[0] for role, names in found.items() if names}


def _named(role: str, variables: Collection[str]) -> list[str]:
    spelt = {name: name.lower().replace("_", "") for name in variables}
    return [name for usual in _NAMES[role].split() for name in spelt if spelt[name] == usual]


def read_mat(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read a MATLAB file by what it holds. One that holds no EEG gives no recording."""
    variables = load_mat(path)
    if is_fieldtrip(variables) and not _holds_arrays(variables):
        variables = {"data": variables}
    if structs := {name: value for name, value in variables.items() if is_fieldtrip(value)}:
        return [from_fieldtrip(structs, path)]
    for struct in (variables, *(value for value in variables.values() if isinstance(value, dict))):
        if "bindata" in struct:
            return [from_erplab(struct, path)]
        if {"nbchan", "srate", "data"} <= set(struct):
            return [from_eeglab(struct, path, access)]
        if _holds_arrays(struct):
            require_one_array([name for name in struct if _is_matrix(struct[name])], path)
            people = from_variables(struct, path, given)
            # Who is in a file is settled before it is read, from the names of its variables.
            if struct is not variables and len(people) > 1:
                raise FileError(
                    path.name,
                    f"keeps its {len(people)} people inside a structure. Save the "
                    "fields as variables, with save(file, '-struct', name).",
                    code="unsupported",
                )
            return people
    return _unlabelled(variables, path, given)


def _unlabelled(variables: Mapping[str, Any], path: Path, given: Given) -> list[Recording]:
    """Read a file in which nothing shows that the matrix is EEG."""
    structs = [value for value in variables.values() if isinstance(value, dict)]
    # Structures and labelled matrices hold all sorts of things, so those wait for the user's word.
    is_plain = not structs and "labels" not in array_names(variables)
    if is_plain or given.rate or given.channel_names:
        for struct in (variables, *structs):
            if "X" in array_names(struct) or only_matrix(struct, path, given):
                return from_variables(struct, path, given)
    return []


def from_variables(variables: Mapping[str, Any], path: Path, given: Given) -> list[Recording]:
    """Read the variables as one person's bare matrix if they lack an axis, or else as arrays."""
    roles = array_names(variables)
    has_matrix = "X" in roles and _is_matrix(variables[roles["X"]])
    if not has_matrix and (name := only_matrix(variables, path, given)):
        roles["X"] = name
    found = {role: variables[name] for role, name in roles.items()}
    rate = scalar(found["sfreq"]) if "sfreq" in found else None
    channels = _channels(found, path)
    several = len(items(found.get("subjects", ""))) > 1
    if (
        "X" not in found
        or several
        or found.keys() & {"times", "freqs", "tmin"}
        or (rate and channels.labels)
    ):
        people = _from_arrays(found, path, given)
    else:
        person = from_matrix(found["X"], path, given, labels=channels.labels, rate=rate)
        if channels.labels:
            person = replace(person, channels=channels)
        if factor := microvolts(text(found.get("unit"))):
            person = map_data(replace(person, unit=None), lambda data: data * factor)
        people = [replace(person, subject=text(found.get("subjects")) or None)]
    return [_with_markers(person, variables, given) for person in people]


def _with_markers(recording: Recording, variables: Mapping[str, Any], given: Given) -> Recording:
    """Add the pulses in a variable that has a value for each sample."""
    if not isinstance(recording, Continuous):
        return recording
    lines = {}
    for name, value in variables.items():
        is_line = isinstance(value, np.ndarray) and value.size == recording.n_samples
        if is_line and is_trigger(name, given.marker_channel):
            lines[name] = np.ravel(value).astype(float)
    events = with_pulses(recording.events, lines, recording.n_samples)
    return replace(recording, events=events, triggers_read=bool(lines))


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list):  # a cell array, whose cells may differ in size
        return bool(value) and isinstance(value[0], np.ndarray | list)
    return np.ndim(value) > 1


def _holds_arrays(variables: Mapping[str, Any]) -> bool:
    """Tell EEG from other data: responses have labels too, and sounds have a sampling rate."""
    found = array_names(variables)
    telling = (
        bool(found.keys() - {"X", "labels", "sfreq", "tmin"}) or {"labels", "sfreq"} <= found.keys()
    )
    labels = items(variables[found["labels"]]) if "labels" in found else []
    telling = telling or any(standard_name(label) for label in labels if isinstance(label, str))
    return "X" in found and telling and _is_matrix(variables[found["X"]])


def require_one_array(variables: Collection[str], path: Path) -> None:
    """Refuse a file in which several variables are named as the EEG."""
    names = _named("X", variables)
    if len(names) > 1 and names[0].lower() != "x":
        raise several_arrays(path, names)


def _from_arrays(found: dict[str, Any], path: Path, given: Given) -> list[Recording]:
    spectrum = "freqs" in found
    subjects = [text(name) for name in items(found.get("subjects", ""))]
    channels = _channels(found, path)
    present = {"X": "X" in found, "subjects": "subjects" in found or np.ndim(found.get("X", 0)) < 3}
    if missing := [name for name in present if not present[name]]:
        raise FileError(
            path.name,
            f"lacks {', '.join(missing)}. An array study has X, subjects, ch_names, "
            "unit, and times (s) or freqs (Hz).",
            code="incomplete",
        )
    notes: tuple[Note, ...] = ()
    has_axis = bool(found.keys() & {"times", "freqs", "sfreq"})
    holds = f"an array of shape {np.shape(found['X'])}"
    rate = given.require(path, holds, rate=1 if has_axis else None, named=bool(channels.labels))
    # A bare matrix may come with a time for each sample of a long recording.
    may_run_on = "tmin" not in found and not (channels.labels and "times" in found)
    if not channels.labels:
        if len(given.channel_names) not in np.shape(found["X"]):
            raise misfit(path, holds, given)
        channels = Channels(given.channel_names)
    if not has_axis:
        found = found | {"sfreq": rate}
    if spectrum:
        points = np.ravel(found["freqs"]).astype(float)
    elif "times" in found:
        points, notes = in_seconds(np.ravel(found["times"]).astype(float))
    else:
        points = _from_rate(found, len(subjects) * len(channels.labels), path)
    shape = (len(subjects), len(channels.labels), len(points))
    X, turned = _in_order(np.asarray(found["X"]), shape, path)
    require_shape(path.name, (*shape[:2], 0))
    unit = text(found.get("unit"))
    factor = None if spectrum else microvolts(unit)

    def person(row: Floats, subject: str) -> Recording:
        recording = Segments(
            channels=channels,
            read=lambda _: row if factor in (None, 1) else row.astype(float) * (factor or 1),
            times=points,
            n_trials=[0],
            axis=Axis.FREQUENCY if spectrum else Axis.TIME,
            unit=None if factor else unit,
            subject=subject or None,
            notes=notes + turned,
        )
        return recording.or_continuous() if may_run_on else recording

    if len(subjects) > 1 and not all(subjects):
        raise FileError(
            path.name, "has an empty id among its subjects. Give everyone an id.", code="incomplete"
        )
    return [person(row, subject) for row, subject in zip(X, subjects, strict=True)]


def _channels(found: Mapping[str, Any], path: Path) -> Channels:
    listed = found.get("ch_names", found.get("labels", []))
    if places := records(listed, "labels"):
        return from_chanlocs({"chanlocs": listed}, len(places), path)
    names = [text(name) for name in items(listed)]
    # Labels that repeat or are numbers are those of groups or trials.
    unlike = len(set(names)) < len(names) or any(name.isdigit() for name in names)
    return Channels([] if unlike and "ch_names" not in found else names)


def _from_rate(found: Mapping[str, Any], n_rows: int, path: Path) -> Floats:
    """Return the times of data that give a sampling rate, and a start unless they are ongoing."""
    sfreq, n = scalar(found["sfreq"]), np.size(found["X"]) // max(n_rows, 1)
    start = scalar(found["tmin"]) if "tmin" in found else 0
    ongoing = n - 1 > LONGEST_TRIAL * sfreq
    if not (sfreq > 0 and abs(start) < LONGEST_TRIAL and (ongoing or "tmin" in found)):
        raise FileError(
            path.name,
            "lacks times, and its sampling rate alone does not say where time zero "
            "is. Add times, or the time of the first sample as tmin, in seconds.",
            code="incomplete",
        )
    return np.asarray(start + np.arange(n) / sfreq)


def _in_order(X: Any, shape: tuple[int, ...], path: Path) -> tuple[Floats, tuple[Note, ...]]:
    if X.dtype.kind not in "fiu":
        raise FileError(
            path.name, f"has an X of type {X.dtype}. Save it as real numbers.", code="unsupported"
        )
    if not X.size:
        raise FileError(
            path.name, f"has an empty X, of shape {X.shape}. Save it again.", code="incomplete"
        )
    if X.squeeze().shape == tuple(n for n in shape if n != 1):
        return X.reshape(shape), ()
    full = X[None] if X.ndim == 2 else X
    orders = [o for o in permutations(range(full.ndim)) if full.transpose(o).shape == shape]
    if len(orders) != 1:
        raise FileError(
            path.name,
            f"has an X of shape {X.shape}, but lists {shape[0]} subjects, {shape[1]} "
            f"channels and {shape[2]} samples. Save X as subjects × channels × samples.",
            code="inconsistent",
        )
    note = Note(
        "info",
        "The axes of X were told apart by their lengths, and put in order.",
        code="axes_reordered",
    )
    return full.transpose(orders[0]), (note,)
