"""The words that go with a model wherever it is written out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis.fitting.groups_model import AnyModel, GroupsModel
from ..analysis.fitting.model import Model
from ..analysis.fitting.predictor import LOCAL, PART_LABELS
from ..data.axis import Axis
from ..data.cohort import Cohort
from ..data.recipe import Recipe
from ..data.recordings import ChannelStatus
from ..wording import count, people, quoted, short_number

TUNING_MEANING = (
    "The tuning curve chose the model, so it is optimistic and is not the model's accuracy."
)
_CLEANING = (
    "automatic cleaning (spectrum interpolation of mains hum, spline interpolation of bad "
    "channels, a multi-channel Wiener filter for the eyes, rejection of outlying seconds)"
)
_REFERENCES: dict[tuple[str, ...], str] = {
    ("average",): "average reference",
    ("laplacian",): "surface Laplacian",
}


def headline(model: AnyModel, title: str = "") -> str:
    """Such as "patient vs control · 80 participants"; ``title`` stands in for the outcome's."""
    simulated = "simulated " if model.simulated else ""
    return f"{title or model.outcome.title} · {model.n_subjects} {simulated}participants"


def iterate_line(model: AnyModel) -> str:
    """Such as "iterate 7 of 40 · 38 of 61 electrodes in use · surface Laplacian"."""
    if isinstance(model, GroupsModel):
        return "; ".join(f"{each.outcome.high}: {iterate_line(each)}" for each in model.members)
    by_hand = " (picked by hand)" if model.hand_picked else ""
    return (
        f"iterate {model.iterate} of {len(model.path)}{by_hand} · {model.active().sum()} of "
        f"{len(model.ch_names)} electrodes in use · {model.spatial_filter.label}"
    )


def weights_signal(model: Model) -> str:
    """Say what the weights act on, such as "surface Laplacian, extreme values damped"."""
    label = model.spatial_filter.label
    return f"{label}, extreme values damped" if model.ensemble else label


def part_shares(model: Model, iterate: int | None = None) -> dict[str, float]:
    """Return each part's share of the prediction, from 0 to 1, the weights' own part first."""
    if model.ensemble is None:
        return {LOCAL: 1.0}
    names = [LOCAL, *(part.name for part in model.ensemble.parts)]
    shares = model.ensemble.shares[model.path.row(iterate or model.iterate)].clip(0)
    return dict(zip(names, (shares / (shares.sum() or 1.0)).tolist(), strict=True))


def shares_line(model: Model) -> str:
    """Such as "one model per electrode 41%; one model of all electrodes 59%"."""
    return "; ".join(
        f"{PART_LABELS[name]} {share:.0%}" for name, share in part_shares(model).items()
    )


def weights_scope(model: Model) -> str:
    """Say how much of the prediction the weights make, if that is not all of it."""
    if model.ensemble is None:
        return ""
    return (
        f"The weights make {part_shares(model)[LOCAL]:.0%} of the prediction; the model’s other "
        "parts make the rest. The activation pattern is that of the whole model."
    )


def hand_picked_warning(model: AnyModel) -> str:
    """Say that held-out scores do not speak for this iterate, if that is so."""
    if not model.hand_picked:
        return ""
    if isinstance(model, GroupsModel):
        picked = [each for each in model.members if each.hand_picked]
        return " ".join(f"{each.outcome.high}: {hand_picked_warning(each)}" for each in picked)
    return (
        f"Iterate {model.iterate} was picked by hand; cross-validation chose iterate "
        f"{model.path.best}. It is not the model that was evaluated, and held-out scores "
        "do not apply to it."
    )


def cohort_facts(cohort: Cohort, *, brief: bool = False) -> dict[str, str]:
    """Describe what was read, line by line; if ``brief``, without the details of cleaning."""
    steps = ["cleaning" if brief and step == _CLEANING else step for step in steps_taken(cohort)]
    x, unit = cohort.axis.shown(cohort.times), cohort.axis.shown_unit
    facts = {
        "Participants": f"{len(set(cohort.participant_ids)):,}",
        "Electrodes": f"{len(cohort.ch_names):,}",
        "Signal": f"{cohort.axis.signals}, in {cohort.unit}",
        "Samples": f"{len(x):,}, from {short_number(x[0])} to {short_number(x[-1])} {unit}",
        "Preprocessing": "; ".join(steps) or "none by locagg",
    }
    if cohort.within:
        facts["Within people"] = f"{quoted(cohort.within)}; {len(cohort.subjects):,} recordings"
    if cohort.session_change:
        facts["Change"] = 'session "{}" minus session "{}"'.format(*cohort.session_change)
    if (trials := cohort.n_trials) is not None:
        each = "recording" if cohort.within else "person"
        facts[f"{'Trials' if cohort.axis is Axis.TIME else 'Segments'} per {each}"] = (
            f"{trials.min()} to {trials.max()}, median {np.median(trials):g}"
            if np.ptp(trials)
            else str(trials[0])
        )
    if not brief and (counts := cleaning_counts(cohort)):
        facts["Removed"] = "; ".join(counts)
    return facts


def steps_taken(cohort: Cohort) -> list[str]:
    """Say what was done to these recordings, without the steps that none of them allowed."""
    recipe, table = cohort.recipe, cohort.recordings
    if table is not None:
        if table["rejected_share"].isna().all():
            recipe = replace(recipe, reject=None)
        if table["eye_events_corrected"].isna().all():
            recipe = replace(recipe, clean=False)
    elif any(note.code == "no_rejection" and not note.subjects for note in cohort.notes):
        recipe = replace(recipe, reject=None)
    return recipe_steps(recipe, cohort.axis)


def cleaning_counts(cohort: Cohort) -> list[str]:
    """Say how much each step of cleaning and rejection removed, for a methods section."""
    if cohort.recordings is None or cohort.channel_status is None:
        return []
    table, counts = cohort.recordings, []

    def shares(values: pd.Series) -> str:
        return f"a median of {values.median():.1%} (at most {values.max():.1%})"

    def among(values: pd.Series, what: str) -> str:
        return f"{count(int(values.sum()), what)} in {people(int((values > 0).sum()))}"

    if (dead := table["dead_seconds"]).sum():
        counts.append(
            f"{dead.sum():,.1f} s without a signal left out in {people((dead > 0).sum())}"
        )
    cleaned = table[table["eye_events_corrected"].notna()]
    if len(cleaned):
        found = (cohort.channel_status == ChannelStatus.FOUND_BAD).sum(axis=1)
        counts += [
            f"{len(cleaned)} of {people(len(table))} cleaned",
            f"mains hum removed in {people((cleaned['mains_removed'] > 0).sum())}",
            f"{among(found, 'bad channel')} interpolated",
            f"{among(cleaned['eye_events_corrected'], 'eye artefact')} corrected",
            f"{shares(cleaned['artefact_share'])} of the signal rejected for artefacts",
        ]
    if len(rejected := table["rejected_share"].dropna()):
        counts.append(
            f"{shares(rejected)} of the trials over the threshold in {people(len(rejected))}"
        )
    return counts


def recipe_steps(recipe: Recipe, axis: Axis) -> list[str]:
    """Say what is done to each recording."""

    def span(ends: tuple[float, float] | None, axis: Axis) -> str | None:
        if ends is None:
            return None
        start, stop = axis.shown(np.array(ends))
        return f"{short_number(start)} to {short_number(stop)} {axis.shown_unit}"

    steps = {
        "{} sensors": {"mag": "magnetometer", "grad": "gradiometer"}.get(str(recipe.sensor)),
        "without {}": ", ".join(recipe.drop_channels) or None,
        _CLEANING: recipe.clean or None,
        "{}": _REFERENCES.get(recipe.reference),
        "re-referenced to {}": " and ".join(recipe.reference_channels) or None,
        'condition "{}"': recipe.condition,
        'minus condition "{}"': recipe.minus,
        "high-pass at {:g} Hz": recipe.highpass,
        "low-pass at {:g} Hz": recipe.lowpass,
        "baseline {}": span(recipe.baseline, Axis.TIME),
        "trials over {:g} µV peak to peak rejected": recipe.reject,
        "resampled to {:g} Hz": recipe.resample,
        "window {}": span(recipe.window, axis),
        "covariance between electrodes in each band": recipe.coupling or None,
    }
    return [text.format(value) for text, value in steps.items() if value is not None]
