"""What ``locagg evaluate --json`` and ``locagg localize --json`` print."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ..analysis.evidence.findings import Evidence
from ..analysis.localize.localization import HeldOutScores, Localization
from ..analysis.outcomes.scores import Estimate, GroupCurves
from ..data.notes import Note
from ..messages import worded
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
    filters: Counter[str] = Counter()
    for part in evidence.stability:
        filters[part.spatial_filter] += part.n_fits
    summary = {
        **_scores(evidence.estimates),
        "verdict": asdict(evidence.verdict),
        "outcome": asdict(evidence.outcome),
        "n_subjects": evidence.outcome.n_people(len(evidence.subjects)),
        "within": evidence.outcome.is_within,
        "simulated": evidence.simulated,
        "baselines": baselines,
        "permutation": permutation,
        "spatial_filters": filters,
        "confounds": [asdict(confound) for confound in evidence.confounds],
        "added_value": evidence.added_value and asdict(evidence.added_value),
        "recording_checks": [
            asdict(check) | {"remedy": worded(check.remedy, as_flag)}
            for check in evidence.recording_checks
        ],
        "notes": [note.summary(as_flag) for note in (*reading, *evidence.notes)],
        "settings": asdict(evidence.settings),
    }
    if isinstance(curves := evidence.curves, GroupCurves):
        groups = evidence.outcome.groups
        summary["confusion"] = curves.confusion.tolist()
        summary["pairs"] = [
            {"groups": [groups[pair.first], groups[pair.second]], **_scores({"auc": pair.auc})}
            for pair in curves.pairs
        ]
    return to_json(summary)


def localization_summary(found: Localization, notes: Iterable[Note] = ()) -> Any:
    """Return the findings as plain values, with the ``notes`` on the study and its outcome."""
    peak, column = found.peak, found.axis.column
    summary = {
        "sentence": found.sentence,
        "details": found.details,
        "n_significant": int(found.significant.sum()),
        "peak": {
            "channel": found.ch_names[peak[0]],
            column: float(found.times[peak[1]]),
            "effect": float(found.effect[peak]),
            "t": float(found.t[peak]),
            "p": float(found.p[peak]),
        },
        "effect_unit": found.effect_unit,
        "metric": found.outcome.metric,
        "by_electrode": {"channel": found.ch_names, **_held_out(found.by_electrode)},
        "by_sample": {column: found.times.tolist(), **_held_out(found.by_sample)},
        "cluster": {"mass": found.cluster.mass, "p": found.cluster.p},
        "n_shuffles": found.n_shuffles,
        "outcome": asdict(found.outcome),
        "n_subjects": found.n_subjects,
        "simulated": found.simulated,
        "notes": [note.summary(as_flag) for note in notes],
    }
    return to_json(summary)


def _held_out(scores: HeldOutScores) -> dict[str, Any]:
    return {"score": scores.score.tolist(), "p": scores.p.tolist(), "threshold": scores.threshold}


def _scores(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {
        "scores": {metric: estimate.value for metric, estimate in estimates.items()},
        "intervals": {metric: [e.low, e.high] for metric, e in estimates.items()},
    }
