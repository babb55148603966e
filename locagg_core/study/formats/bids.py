"""What the BIDS files beside a recording add to it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...data.notes import Note
from ...wording import listing
from ..electrodes.names import key, tidy_names
from ..tables.text import slug
from .event_files import rows_of, with_event_file
from .given import Given
from .recording import Continuous, Recording


def with_sidecars(recording: Recording, sidecars: Sequence[Path], given: Given) -> Recording:
    """Apply ``channels.tsv``, which overrules the recording's header, and a file of markers."""
    for path in sidecars:
        if path.name.endswith("channels.tsv"):
            recording = _with_channels(recording, rows_of(path, re.compile("name"))[1])
        elif isinstance(recording, Continuous):
            recording = with_event_file(recording, path, given)
        elif not path.name.endswith("events.tsv"):
            text = "The file of markers beside the recording was not used, as that is cut already."
            recording = recording.noting(Note("info", text, code="event_file_not_used"))
    return recording


def _with_channels(recording: Recording, rows: list[dict[str, str]]) -> Recording:
    channels = recording.channels
    about = {row["name"]: row for row in rows if "name" in row}
    # The table may say Fp1 where the recording says EEG FP1-REF.
    by_key = dict(zip(map(key, tidy_names(list(about))), about.values(), strict=True))
    names = zip(channels.labels, tidy_names(channels.labels), strict=True)
    listed = [about.get(label) or by_key.get(key(name), {}) for label, name in names]
    types = [
        "misc" if kind == "eeg" and slug(row.get("type", "EEG")) != "eeg" else kind
        for kind, row in zip(channels.types or ["eeg"] * len(listed), listed, strict=True)
    ]
    bads = {label for label, row in zip(channels.labels, listed, strict=True) if _is_bad(row)}
    notes = recording.notes
    if unknown := [name for name, row in about.items() if _is_bad(row) and row not in listed]:
        text = f"channels.tsv marks {listing(unknown)} as bad, but no such channel was read."
        notes += (Note("warning", text, code="unknown_bad_channels", fields={"channels": unknown}),)
    channels = replace(channels, types=types, bads=channels.bads | bads)
    return replace(recording, channels=channels, notes=notes)


def _is_bad(row: dict[str, str]) -> bool:
    return slug(row.get("status", "")) == "bad"
