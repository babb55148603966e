"""What a file's header says of how, when and from whom it was recorded."""

import hashlib
import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

_UNSTATED = {"", "x", "unknown", "anonymous", "anonymized", "anonymised", "none", "n/a"}
# The first channel's row in a table of the amplifier's or the software's filters.
_FILTER_TABLE = re.compile(
    r"Low Cutoff \[(s|Hz)\].*\n1\s(?:.*V)?\s+(DC|Off|[0-9]+\.?[0-9]*)\s+([0-9]+\.?[0-9]*)"
)


@dataclass(frozen=True)
class Header:
    """Each field is empty or None where the file is silent. The filters are in Hz.

    ``patient_key`` tells whether two files name the same patient, without holding the name.
    """

    device: str = ""
    highpass: float | None = None
    lowpass: float | None = None
    day: date | None = None
    patient_key: str = ""

    def facts(self) -> dict[str, float | str]:
        """Return what is stated, under the names of ``data.recordings.COLUMNS``."""
        day = self.day
        year = day.year + (day.timetuple().tm_yday - 1) / 366 if day else None
        facts = {
            "device": self.device,
            "highpass": self.highpass,
            "lowpass": self.lowpass,
            "date": year,
            "patient_key": self.patient_key,
        }
        return {name: value for name, value in facts.items() if value is not None}


def mne_header(info: Any) -> Header:
    """Return the header of an ``mne.Info``, which writes no filter as 0 Hz and as Nyquist."""
    device = info["device_info"] or {}
    return Header(
        device=_stated(" ".join(str(device.get(part) or "") for part in ("type", "model"))),
        highpass=float(info["highpass"]),
        lowpass=float(info["lowpass"]),
        day=info["meas_date"] and info["meas_date"].date(),
        patient_key=_key(str((info["subject_info"] or {}).get("his_id", ""))),
    )


def edf_header(head: bytes, from_mne: Header) -> Header:
    """Add what the first 256 bytes of an EDF or BDF file say of the patient and the equipment."""
    patient, recording = (head[at : at + 80].decode("latin-1").split() for at in (8, 88))
    # EDF+ has "Startdate, date, study, technician, equipment", and begins the patient with a code.
    is_plus = recording[:1] == ["Startdate"]
    device = _stated(recording[4]) if is_plus and len(recording) > 4 else ""
    if is_plus and patient:
        has_name = len(patient) > 3 and _stated(patient[3])
        patient = patient[:1] if _stated(patient[0]) or not has_name else patient[2:4]
    is_undated = recording[:2] == ["Startdate", "X"]
    return replace(
        from_mne,
        device=device,
        day=None if is_undated else from_mne.day,
        patient_key=_key(" ".join(filter(_stated, patient))),
    )


def brainvision_header(text: str, markers: str) -> Header:
    """Return what the Recorder notes in a header's comment, and in the first "New Segment"."""
    device = re.search(r"(?m)^(\S.*?) Amplifier\b", text)
    highs, lows = [], []
    for unit, low_cutoff, high_cutoff in _FILTER_TABLE.findall(text):
        edge = 0.0 if low_cutoff in ("DC", "Off") else float(low_cutoff)
        highs.append(round(1 / (2 * math.pi * edge), 4) if unit == "s" and edge else edge)
        lows.append(float(high_cutoff))
    day = None
    if stamp := re.search(r"New Segment,[^,]*,[0-9]*,[0-9]*,[0-9]*,([0-9]{8})", markers):
        with suppress(ValueError):  # anonymised files have zeros
            day = date.fromisoformat(stamp[1])
    return Header(
        device[1] if device else "", max(highs, default=None), min(lows, default=None), day
    )


def _stated(text: str) -> str:
    return "" if text.strip(" \0").lower() in _UNSTATED else text.strip(" \0")


def _key(patient: str) -> str:
    name = _stated(patient).casefold()
    return hashlib.sha256(name.encode()).hexdigest()[:16] if name else ""
