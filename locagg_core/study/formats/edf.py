"""EDF and BDF. MNE reads the data; the header is checked here for what it would pass over."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from ...errors import InputError
from ..cohort import Note
from ..electrodes.names import is_auxiliary
from ..fence import Fence
from ..tables.text import decode
from .mne_files import from_raw
from .recording import Channels, Recording, cut_off, microvolts

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_TRIGGERS = ("status", "trigger", "marker")
# What MNE takes one of each unit to be, in microvolts. It takes any other for a volt.
_AS_MNE_SCALES = {"uV": 1.0, "µV": 1.0, "\x83\xcaV": 1.0, "mV": 1e3}


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    per_record: int


def read_edf(path: Path, fence: Fence) -> list[Recording]:
    """Read an EDF, EDF+ or BDF file."""
    signals = [signal for signal in _signals(path) if signal.label not in _ANNOTATIONS]
    if not signals:
        raise InputError(f"{path.name} holds only annotations. Move it out of the study's folder.")
    # MNE would bring all channels up to the rate of the fastest, such as a microphone.
    rates = Counter(s.per_record for s in signals if not is_auxiliary(s.label))
    usual = max(rates, key=rates.__getitem__, default=np.inf)
    fast = [s.label for s in signals if s.per_record > usual and is_auxiliary(s.label)]
    signals = [signal for signal in signals if signal.label not in fast]
    reader = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    triggers = [s.label for s in signals if s.label.lower() in _TRIGGERS] or "auto"
    raw = reader(path, exclude=fast, stim_channel=triggers, encoding="latin1", verbose="error")
    recording = from_raw(raw)
    factors = [_microvolts(signal.unit) for signal in signals]
    scale = np.array(
        [
            [(f or 1) / _AS_MNE_SCALES.get(s.unit, 1e6)]
            for f, s in zip(factors, signals, strict=True)
        ]
    )
    types = [t if f else "misc" for f, t in zip(factors, raw.get_channel_types(), strict=True)]
    unstated = any(not s.unit and not is_auxiliary(s.label) for s in signals)
    return [
        replace(
            recording,
            channels=Channels([signal.label for signal in signals], types),
            read=lambda start, stop: recording.read(start, stop) * scale,
            events=[replace(e, name=decode(e.name.encode("latin-1"))) for e in recording.events],
            unit="" if unstated else None,
            notes=(Note("info", f"Channels left out for not being EEG: {', '.join(fast)}."),)
            if fast
            else (),
        )
    ]


def _microvolts(unit: str) -> float | None:
    return _AS_MNE_SCALES.get(unit) or microvolts(unit) or (None if unit else 1.0)


def _signals(path: Path) -> list[_Signal]:
    with path.open("rb") as file:
        head = file.read(256).decode("latin-1").replace("\0", " ")
        if not head.startswith(("0", "\xffBIOSEMI")):
            raise InputError(f"{path.name} is not an EDF or BDF file. Export it again.")
        n = int(head[252:]) if len(head) == 256 else 1
        fields = file.read(256 * n).decode("latin-1").replace("\0", " ")
    if len(fields) < 256 * n:
        raise cut_off(path, "it ends within its header")
    if head.startswith("0") == (path.suffix.lower() == ".bdf"):
        actual = ".edf" if head.startswith("0") else ".bdf"
        raise InputError(f"{path.name} has the wrong ending for its format. Rename it to {actual}.")

    def column(offset: int, width: int) -> list[str]:
        return [fields[offset * n + i * width :][:width].strip() for i in range(n)]

    columns = zip(column(0, 16), column(96, 8), column(216, 8), strict=True)
    signals = [_Signal(label, unit, int(samples)) for label, unit, samples in columns]
    _check_records(path, head, signals)
    return signals


def _check_records(path: Path, head: str, signals: list[_Signal]) -> None:
    sizes = [signal.per_record * (2 if head.startswith("0") else 3) for signal in signals]
    start = 256 * (len(signals) + 1)
    found, stated = (path.stat().st_size - start) // sum(sizes), int(head[236:244])
    if found < max(stated, 1):
        raise cut_off(path, f"it holds {found} of its {max(stated, 1)} data records")
    timed = [i for i, signal in enumerate(signals) if signal.label in _ANNOTATIONS]
    if head[195:197] != "+D" or not timed:
        return
    # Many exports declare gaps without having any. Each record begins with its own time.
    with path.open("rb") as file:
        onsets = []
        for record in (0, found - 1):
            file.seek(start + record * sum(sizes) + sum(sizes[: timed[0]]))
            onsets.append(float(re.split(rb"[\x14\x15]", file.read(sizes[timed[0]]))[0]))
    if abs(onsets[1] - onsets[0] - (found - 1) * float(head[244:252])) > 0.01:
        raise InputError(
            f"{path.name} has gaps in time (EDF+D), across which its markers would be misplaced. "
            "Export each continuous stretch as a file of its own."
        )
