"""FieldTrip's timelock and raw structures."""

from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ..electrodes.sphere import from_axes
from ..errors import FileError
from .matlab import items, scalar, text
from .recording import (
    FROM_SI,
    Channels,
    Continuous,
    Event,
    Recording,
    Segments,
    in_seconds,
    slices_of,
)

_MEG = {"megmag": "mag", "meggrad": "mag", "megaxial": "mag", "megplanar": "grad"}
_NOSE_ALONG_X = ("ctf", "4d", "bti", "eeglab", "als", "yokogawa")


def is_fieldtrip(value: Any) -> bool:
    """Say whether a MATLAB variable is a FieldTrip data structure."""
    return isinstance(value, dict) and "label" in value and ("time" in value or "freq" in value)


def from_fieldtrip(structs: dict[str, dict[str, Any]], path: Path) -> Recording:
    """Return one person's recording. Several averages are conditions, named as their variables."""
    first = next(iter(structs.values()))
    if any("freq" in s or not ("avg" in s or "trial" in s) for s in structs.values()):
        raise FileError(
            path.name,
            "holds FieldTrip spectra or a group's data. Save each person's timelock "
            "structure, or their preprocessed trials, in a file of their own.",
            code="unsupported",
        )
    if any(map(_is_grand_average, structs.values())):
        raise FileError(
            path.name,
            "is a FieldTrip grand average over people, and not one person's data. "
            "Move it out of the study's folder.",
            code="grand_average",
        )
    channels, scale = _channels(first)
    if len(structs) == 1 and _runs_on(first):
        return _joined(first, channels, scale)
    times, labels = _times(first, path), items(first["label"])
    seconds, notes = in_seconds(times)
    unit = None if "grad" in first else ""
    if len(structs) > 1 or "avg" in first:
        if not all(
            "avg" in s and items(s["label"]) == labels and np.array_equal(_times(s, path), times)
            for s in structs.values()
        ):
            raise FileError(
                path.name,
                f"holds several structures ({', '.join(structs)}) that are not "
                "averages over the same channels and times. Save only the one to analyse.",
                code="ambiguous",
            )
        averages = [_matrix(s["avg"], s, len(labels), len(times)) for s in structs.values()]
        return Segments(
            channels=channels,
            read=lambda i: averages[i] * scale,
            times=seconds,
            notes=notes,
            conditions=list(structs) if len(structs) > 1 else [""],
            n_trials=[int(max(items(s.get("dof", 0)), default=0)) for s in structs.values()],
            unit=unit,
        )
    trials = np.asarray(first["trial"], dtype=float)
    if trials.shape[-1] != len(times) or trials.size % (len(labels) * len(times)):
        raise FileError(
            path.name, "has trials that do not fit its times. Save it again.", code="inconsistent"
        )
    trials = trials.reshape(-1, len(labels), len(times))
    codes = np.asarray(first.get("trialinfo", []))
    coded = codes.ndim and len(codes) == len(trials)
    names = codes.reshape(len(trials), -1)[:, 0] if coded else [""] * len(trials)
    return Segments(
        channels=channels,
        read=lambda i: trials[i] * scale,
        times=seconds,
        notes=notes,
        conditions=[text(name) for name in names],
        unit=unit,
    ).or_continuous()


def _is_grand_average(struct: dict[str, Any]) -> bool:
    cfg = struct.get("cfg")
    version = cfg.get("version") if isinstance(cfg, dict) else None
    made_by = text(version.get("name")) if isinstance(version, dict) else ""
    return "grandaverage" in made_by or text(struct.get("dimord")).startswith("subj")


def _runs_on(struct: dict[str, Any]) -> bool:
    """Say whether the trials are pieces of an ongoing recording, each with its own times."""
    time = struct["time"]
    if "avg" in struct or not ((isinstance(time, list) and np.ndim(time[0])) or np.ndim(time) == 2):
        return False
    starts = [float(axis[0]) for axis in time]
    return min(starts) >= 0 and len(set(starts)) > 1


def _joined(struct: dict[str, Any], channels: Channels, scale: Floats) -> Continuous:
    """Return the pieces end to end, with a break wherever one does not follow on from the last."""
    axes, n_channels = struct["time"], len(channels.labels)
    step = float(np.ptp(axes[0])) / (len(axes[0]) - 1)
    codes = np.asarray(struct.get("trialinfo", []))
    coded = bool(codes.ndim) and len(codes) == len(axes)
    events, start = [], 0
    for i, axis in enumerate(axes):
        if i and abs(axis[0] - axes[i - 1][-1] - step) > step / 2:
            events.append(Event("boundary", start))
        if coded:
            events.append(Event(text(np.ravel(codes[i])[0]), start, len(axis), is_state=True))
        start += len(axis)
    pieces = zip(struct["trial"], axes, strict=True)
    data = np.hstack([np.reshape(trial, (n_channels, len(axis))) for trial, axis in pieces])
    return Continuous(
        channels=channels,
        read=slices_of(data, scale),
        sfreq=scalar(struct["fsample"]) if "fsample" in struct else round(1 / step, 6),
        n_samples=start,
        events=events,
        unit=None if "grad" in struct else "",
    )


def _matrix(values: Any, struct: dict[str, Any], n_channels: int, n_times: int) -> Floats:
    data = np.atleast_2d(np.asarray(values, dtype=float))
    data = data.T if text(struct.get("dimord")) == "time_chan" else data
    if data.shape != (n_channels, n_times):
        raise ValueError(f"avg is {data.shape}, for {n_channels} labels and {n_times} times")
    return data


def _times(struct: dict[str, Any], path: Path) -> Floats:
    time = struct["time"]
    axes = time if isinstance(time, list) and np.ndim(time[0]) else np.atleast_2d(time)
    if any(len(axis) != len(axes[0]) or not np.allclose(axis, axes[0]) for axis in axes):
        raise FileError(
            path.name,
            "has trials that cover different times. Cut them to the same range "
            "with ft_redefinetrial, or save their average.",
            code="inconsistent",
        )
    return np.asarray(axes[0], dtype=float)


def _channels(struct: dict[str, Any]) -> tuple[Channels, Floats]:
    labels = [text(label) for label in items(struct["label"])]
    places: dict[str, Floats] = {}
    kinds: dict[str, str] = {}
    for field in ("elec", "grad"):
        if not isinstance(sensors := struct.get(field), dict):
            continue
        names = [text(name) for name in items(sensors.get("label", []))]
        points: Any = next((sensors[f] for f in ("chanpos", "elecpos", "pnt") if f in sensors), [])
        if np.shape(points) == (len(names), 3):
            axes = "ALS" if text(sensors.get("coordsys")).lower() in _NOSE_ALONG_X else "RAS"
            places |= zip(names, from_axes(np.asarray(points, dtype=float), axes), strict=True)
        if field == "grad":
            stated = map(text, items(sensors.get("chantype", ["megmag"] * len(names))))
            kinds = {n: _MEG.get(kind, "misc") for n, kind in zip(names, stated, strict=False)}
    types = [kinds.get(label, "eeg") for label in labels]
    scale = np.array([[FROM_SI[kind] if kind in ("mag", "grad") else 1.0] for kind in types])
    positions = np.array([places.get(label, np.full(3, np.nan)) for label in labels])
    return Channels(labels, types, positions), scale
