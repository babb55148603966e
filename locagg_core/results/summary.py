"""What ``locagg evaluate --json`` prints."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ..analysis.evidence.findings import Evidence
from ..analysis.outcomes.scores import Estimate
from ..data.notes import Note
from .command import as_flag
from .storage.codec import to_json


def evidence_summary(evidence: Evidence, reading: Iterable[Note] = ()) -> Any:
    """Return the evidence as plain values, with the notes from ``reading`` the study."""
    baselines = {}
    for rival in evidence.baselines:
        baselines[rival.name] = {**_scores(rival.estimates), "lead": asdict(rival.lead)}
    permutation = None
    if test := evidence.permutation:
        permutation = {"p_value": test.p_value, "n": len(test.null), "ended": test.ended}
    summary = {
        **_scores(evidence.estimates),
        "verdict": asdict(evidence.verdict),
        "outcome": asdict(evidence.outcome),
        "n_subjects": len(evidence.subjects),
        "simulated": evidence.simulated,
        "baselines": baselines,
        "permutation": permutation,
        "spatial_filters": {part.spatial_filter: part.n_fits for part in evidence.stability},
        "confounds": [asdict(confound) for confound in evidence.confounds],
        "notes": [note.summary(as_flag) for note in (*reading, *evidence.notes)],
        "settings": asdict(evidence.settings),
    }
    return to_json(summary)


def _scores(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {
        "scores": {metric: estimate.value for metric, estimate in estimates.items()},
        "intervals": {metric: [e.low, e.high] for metric, e in estimates.items()},
    }
