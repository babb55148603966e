"""A simulated study with a known effect, for trying the tool without any data."""

import os
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from ..arrays import Floats
from ..atomic import atomic_path
from ..data.cohort import SIMULATED, Cohort
from ..data.notes import Note
from ..data.recipe import Recipe
from ..errors import InputError
from .electrodes.sphere import HEAD_RADIUS
from .electrodes.standard import STANDARD, cap, standard_positions


@dataclass(frozen=True)
class Effect:
    """Where, and when in seconds, the groups differ."""

    electrodes: tuple[str, ...]
    window: tuple[float, float]


#: Patients are more positive here, and ``score`` rises with the same component.
PLANTED = Effect(electrodes=("PO7", "O1", "PO3", "P7", "P5"), window=(0.25, 0.35))

_CONDITION = "target"
_SPARSE_CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
# Centre, spread (rad), latency (s), duration (s) and amplitude (µV) of P1, N1, P2, N2 and P3.
_COMPONENTS = (
    ("Oz", 0.7, 0.10, 0.018, 4.0),
    ("POz", 0.9, 0.16, 0.022, -5.0),
    ("FCz", 0.8, 0.20, 0.028, 3.5),
    ("Fz", 0.7, 0.27, 0.030, -2.5),
    ("CPz", 0.8, 0.40, 0.070, 7.0),
)
_DESCRIPTION = (
    f"{SIMULATED}: no real person was recorded. Patients are more positive around "
    f"{', '.join(PLANTED.electrodes)} from {PLANTED.window[0] * 1000:.0f} to "
    f"{PLANTED.window[1] * 1000:.0f} ms."
)


def demo_cohort(
    seed: int = 0,
    *,
    n_subjects: int = 80,
    n_channels: int = 64,
    n_times: int = 90,
    effect: float = 4.0,
) -> Cohort:
    """Simulate the ERPs of patients and controls, from -100 to 600 ms.

    ``n_channels`` is 19, 32, 64, 128 or 256. ``effect`` is the groups' difference at its peak, in
    µV. Age, sex and site have no bearing on the EEG.
    """
    rng = np.random.default_rng(seed)
    names, positions = _cap(n_channels)
    sfreq = round(n_times / 0.7)
    times = (np.arange(n_times) - round(0.1 * sfreq)) / sfreq
    patient = rng.permutation(np.arange(n_subjects) % 2)
    severity = patient - 0.5 + 0.25 * rng.standard_normal(n_subjects)
    X = np.array([_person(rng, positions, times, effect * s) for s in severity])
    subjects = [f"sim-{i + 1:03d}" for i in range(n_subjects)]
    table = {
        "participant_id": subjects,
        "group": np.where(patient, "patient", "control"),
        "score": np.round(20 + 10 * severity + 1.5 * rng.standard_normal(n_subjects), 1),
        "age": rng.integers(20, 66, n_subjects),
        "sex": rng.choice(["F", "M"], n_subjects),
        "site": rng.choice(["north", "south", "east", "west"], n_subjects),
    }
    return Cohort(
        X=X,
        subjects=subjects,
        ch_names=names,
        times=times,
        positions=positions,
        participants=pd.DataFrame(table),
        recipe=Recipe(kind="erp", condition=_CONDITION, sensor="eeg"),
        notes=(Note("info", _DESCRIPTION, code="simulated"),),
        simulated=True,
        n_trials=rng.integers(40, 61, n_subjects),
    )


def write_demo(folder: str | os.PathLike[str], cohort: Cohort | None = None) -> Path:
    """Write the demo study as one ``-ave.fif`` per person and a participants table."""
    folder = Path(folder)
    cohort = cohort or demo_cohort()
    _require_no_other_study(folder)
    info = mne.create_info(cohort.ch_names, round(1 / np.diff(cohort.times).mean()), "eeg")
    places = dict(zip(cohort.ch_names, HEAD_RADIUS * cohort.positions, strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    info["description"] = _DESCRIPTION
    with atomic_path(folder / "README.txt") as path:
        path.write_text(_DESCRIPTION + "\n", encoding="utf-8")
    for i, subject in enumerate(cohort.subjects):
        nave = 1 if cohort.n_trials is None else int(cohort.n_trials[i])
        evoked = mne.EvokedArray(cohort.X[i] * 1e-6, info, cohort.times[0], _CONDITION, nave)
        with atomic_path(folder / f"{subject}-ave.fif") as path:
            evoked.save(path, verbose="error")
    with atomic_path(folder / "participants.tsv") as path:
        cohort.participants.to_csv(path, sep="\t", index=False)
    return folder


def _require_no_other_study(folder: Path) -> None:
    if not folder.is_dir() or all(path.name.startswith(".") for path in folder.iterdir()):
        return
    readme = folder / "README.txt"
    if not (readme.is_file() and readme.read_bytes().startswith(SIMULATED.encode())):
        raise InputError(
            f"{folder} already holds other files, which the demo study could overwrite or be "
            "mixed up with. Choose a new or empty folder."
        )


def _cap(n_channels: int) -> tuple[list[str], Floats]:
    if n_channels in (128, 256):
        places = cap(f"biosemi{n_channels}")
        return [f"E{i + 1}" for i in range(n_channels)], np.array(list(places.values()))
    if n_channels not in (19, 32, 64):
        raise InputError(f"The demo has 19, 32, 64, 128 or 256 channels, not {n_channels}.")
    names = _SPARSE_CAP.split() if n_channels == 19 else list(cap(f"biosemi{n_channels}"))
    return names, standard_positions(names)


def _person(rng: np.random.Generator, positions: Floats, times: Floats, planted: float) -> Floats:
    erp = _noise(rng, positions, times)
    for centre, spread, latency, duration, amplitude in _COMPONENTS:
        scalp = _patch(positions, cap(STANDARD)[centre] + rng.normal(0, 0.08, 3), spread)
        wave = _bump(times, latency * rng.normal(1, 0.05), duration)
        erp += amplitude * rng.normal(1, 0.25) * np.outer(scalp, wave)
    scalp = _patch(positions, standard_positions(PLANTED.electrodes).mean(axis=0), 0.35)
    start, stop = PLANTED.window
    wave = _bump(times, (start + stop) / 2 + rng.normal(0, 0.008), (stop - start) / 3.5)
    erp += planted * np.outer(scalp, wave)
    return np.asarray(erp - erp[:, times <= 0].mean(axis=1, keepdims=True))


def _noise(rng: np.random.Generator, positions: Floats, times: Floats) -> Floats:
    """Return background activity that is smooth over scalp and time, plus sensor noise."""
    mixing = np.column_stack([_patch(positions, c, 0.5) for c in rng.standard_normal((60, 3))])
    sources = rng.standard_normal((60, len(times)))
    sources = gaussian_filter1d(sources, 0.015 / (times[1] - times[0]), mode="wrap")
    background = mixing @ sources
    sensors = rng.normal(0, 0.3, background.shape)
    return np.asarray(rng.lognormal(0, 0.15) * background / background.std() + sensors)


def _patch(positions: Floats, centre: Floats, spread: float) -> Floats:
    return np.asarray(np.exp((positions @ centre / np.linalg.norm(centre) - 1) / spread**2))


def _bump(times: Floats, latency: float, duration: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((times - latency) / duration) ** 2))
