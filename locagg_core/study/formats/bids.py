"""What the BIDS files beside a recording add to it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...data.notes import Note
from ...wording import listing
from ..electrodes.names import key, tidy_names
from ..errors import FileError
from ..tables.text import read_sheet, slug
from ..tables.values import is_missing, number
from .recording import Continuous, Event, Recording


def with_sidecars(recording: Recording, sidecars: Sequence[Path]) -> Recording:
    """Apply ``channels.tsv`` and ``events.tsv``, which overrule the recording's own header."""
    for path in sidecars:
        if path.name.endswith("channels.tsv"):
            recording = _with_channels(recording, _rows(path, "name"))
        elif isinstance(recording, Continuous):
            recording = _with_events(recording, _rows(path, "onset"))
    return recording


def _rows(path: Path, needed: str) -> list[dict[str, str]]:
    rows = [row for row in read_sheet(path).rows if any(row)]
    header = [slug(cell) for cell in rows[0]] if rows else [needed]
    if needed not in header:
        raise FileError(
            path.name, f'has no column "{needed}". Correct or remove that file.', code="incomplete"
        )
    cells = (zip(header, row, strict=False) for row in rows[1:])
    known = [{name: cell for name, cell in row if not is_missing(cell)} for row in cells]
    if wrong := [row["onset"] for row in known if number(row.get("onset", "0")) is None]:
        raise FileError(
            path.name, f'has the onset "{wrong[0]}". Correct it to a number.', code="not_a_number"
        )
    return known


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


def _with_events(recording: Continuous, rows: list[dict[str, str]]) -> Continuous:
    columns = _naming_columns(rows)
    events = [
        Event(
            "/".join(dict.fromkeys(row[name] for name in columns if name in row)) or "event",
            round(onset * recording.sfreq),
            round((number(row.get("duration", "")) or 0) * recording.sfreq),
        )
        for row in rows
        if (onset := number(row.get("onset", ""))) is not None
    ]
    kept = [event for event in recording.events if event.is_artefact and event not in events]
    notes = recording.notes
    if any(event.start > recording.n_samples for event in events):
        text = (
            "events.tsv has onsets past the end of the recording. Check that the recording is "
            "whole, and that the onsets are in seconds."
        )
        notes += (Note("warning", text, code="events_past_the_end"),)
    return replace(recording, events=events + kept, notes=notes) if events else recording


def _naming_columns(rows: list[dict[str, str]]) -> list[str]:
    """Return the columns that name an event: its type, and its value if that says more."""
    kind = "trialtype" if any("trialtype" in row for row in rows) else "eventtype"
    pairs = {(row.get(kind), row.get("value")) for row in rows}
    kinds = {name for name, _ in pairs}
    return [kind] if len(pairs) == len(kinds) and None not in kinds else [kind, "value"]
