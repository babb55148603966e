"""Bringing the JSON of an older file up to the forms in ``forms.py``.

Each format has one function for each step: the first leads from version 1 to 2, and so on. They
change the JSON in place. Once a version is released, the function that leads to it never changes.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]
Migration: TypeAlias = Callable[[Json], None]


def migrate(content: Json, version: int, steps: Sequence[Migration]) -> None:
    """Bring ``content``, which is of ``version``, up to the newest."""
    for step in steps[version - 1 :]:
        step(content)


def _model_1(model: Json) -> None:
    _recipe_1(model["recipe"])
    model["session_change"] = None
    model["ensemble"] = None
    _settings_1(model["settings"])
    _outcome_1(model["outcome"])
    spatial_filter = model["spatial_filter"]
    spatial_filter["n_channels"] = len(model["ch_names"])
    if spatial_filter["name"] == "none":
        spatial_filter["matrix"] = None


def _evidence_1(evidence: Json) -> None:
    _settings_1(evidence["settings"])
    evidence["added_value"] = None
    evidence["recording_checks"] = []
    _outcome_1(evidence["outcome"])
    for stability in evidence["stability"]:
        stability["group"] = None
    for note in evidence["notes"]:
        _note_1(note)


def _cohort_1(cohort: Json) -> None:
    _recipe_1(cohort["recipe"])
    cohort["session_change"] = None
    cohort["person_ids"] = None
    cohort.update(within=[], bands=None, recordings=None, channel_status=None)
    for note in cohort["notes"]:
        _note_1(note)


def _run_1(record: Json) -> None:
    _source_1(record["source"])
    _settings_1(record["settings"])


MODEL = (_model_1,)
EVIDENCE = (_evidence_1,)
COHORT = (_cohort_1,)
RUN = (_run_1,)


def _recipe_1(recipe: Json) -> None:
    recipe.setdefault("drop_channels", [])
    recipe.update(reference=[], clean=False, coupling=False)


def _source_1(source: Json) -> None:
    _recipe_1(source["recipe"])
    for name in ("rate", "channel_names", "unit", "marker_channel", "onset_unit", "sample_bits"):
        source.setdefault(name, None)
    source["minus_session"] = None
    source["within"] = []


def _outcome_1(outcome: Json) -> None:
    outcome.update(threshold=None, within=False, groups=[], pools={})


def _settings_1(settings: Json) -> None:
    settings["ensemble"] = False
    settings["threshold"] = "half"
    settings["groups"] = []


def _note_1(note: Json) -> None:
    """Version 1 kept only the finished sentence, which stays as it was written."""
    note["message"] = text = note.pop("text")
    names_subjects = any(subject in text for subject in note["subjects"])
    note.update(code="", fields={}, mention="inline" if names_subjects else "none")
