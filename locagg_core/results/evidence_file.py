"""The stored result of an evaluation. Unlike a model file, it names participants."""

import os
from collections.abc import Iterable
from typing import Any

from ..analysis.evidence import Estimate, Evidence
from ..study.cohort import Note
from .archive import Format, read_archive, write_archive
from .codec import to_json

FORMAT = Format("locagg evidence", 1, Evidence)


def write_evidence(evidence: Evidence, path: str | os.PathLike[str]) -> None:
    """Save the result of ``evaluate``."""
    write_archive(evidence, path, FORMAT)


def read_evidence(path: str | os.PathLike[str]) -> Evidence:
    """Open what ``write_evidence`` saved."""
    return read_archive(path, FORMAT)


def evidence_summary(evidence: Evidence, reading: Iterable[Note] = ()) -> dict[str, Any]:
    """Return what ``locagg evaluate --json`` prints, with the notes from ``reading`` the study."""
    test = evidence.permutation
    return {
        **_scores(evidence.estimates),
        "verdict": to_json(evidence.verdict),
        "outcome": to_json(evidence.outcome),
        "n_subjects": len(evidence.subjects),
        "simulated": evidence.simulated,
        "baselines": {
            rival.name: {**_scores(rival.estimates), "lead": to_json(rival.lead)}
            for rival in evidence.baselines
        },
        "permutation": test and {"p_value": test.p_value, "n": len(test.null), "ended": test.ended},
        "spatial_filters": {part.spatial_filter: part.n_fits for part in evidence.stability},
        "confounds": to_json(evidence.confounds),
        "notes": to_json([*reading, *evidence.notes]),
        "settings": to_json(evidence.settings),
    }


def _scores(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {
        "scores": {metric: estimate.value for metric, estimate in estimates.items()},
        "intervals": {metric: [e.low, e.high] for metric, e in estimates.items()},
    }
