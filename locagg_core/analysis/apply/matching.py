"""Making new recordings like those that a model was fitted to, or saying why not."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from ...arrays import Floats, Ints
from ...data.axis import Axis, usual_step
from ...data.cohort import Cohort
from ...data.notes import Note
from ...errors import InputError
from ...messages import Option
from ...study.assembly.align import MOST_MISSING
from ...study.assembly.coupling import complete_covariance
from ...study.electrodes.names import key
from ...study.electrodes.placement import require_same_cap
from ...study.formats.recording import microvolts
from ...study.interpolation import interpolation_matrix, resample
from ...study.prepare.reference import AVERAGE, NOT_AVERAGE, reference_shown
from ...study.tables.labels import unit_key
from ...wording import count, listing
from ..fitting.model import Model
from ..fitting.spatial import are_voltages


def match_cohort(model: Model, cohort: Cohort) -> tuple[Floats, list[Note]]:
    """Return the data as the model needs them, and all that was done to get there."""
    if cohort.axis != model.axis:
        raise InputError(
            f"The model is for {model.axis.signals}, and these are {cohort.axis.signals}. "
            "Use recordings of the same kind as the model's."
        )
    _require_same_design(model, cohort)
    X, notes = np.asarray(cohort.X, dtype=float), list(_recipe_notes(model, cohort))
    for step in (_match_unit, _match_channels, _match_times, _match_reference):
        X, added = step(model, cohort, X)
        notes += added
    return X, notes


def _require_same_design(model: Model, cohort: Cohort) -> None:
    if model.session_change and not cohort.session_change:
        after, before = model.session_change
        text = f'The model is for the change from session "{before}" to "{after}". Subtract one'
        raise InputError(text, Option("minus_session"), ".", code="other_design")
    if cohort.session_change and not model.session_change:
        text = "The model is for single sessions, and these are changes. Subtract no session"
        raise InputError(text, Option("minus_session"), ".", code="other_design")
    if model.session_change and cohort.session_change == model.session_change[::-1]:
        after, before = model.session_change
        text = f'The model is for "{after}" minus "{before}", and these are the reverse. Swap them'
        raise InputError(text, Option("minus_session"), ".", code="other_design")


def match_coupling(model: Model, cohort: Cohort) -> dict[str, Floats]:
    """Return the features of the coupling that the model uses, in its channels, if it uses any."""
    features = model.ensemble.coupling if model.ensemble else None
    if features is None:
        return {}
    if cohort.coupling is None or cohort.coupling.bands != features.bands:
        raise InputError(
            "The model uses the coupling between electrodes, and these data do not have it in "
            "the same bands. Read the recordings with the model's recipe, as read_for does."
        )
    rows = _rows_of_channels(model, cohort)
    known = rows[rows >= 0]
    covariance = cohort.coupling.covariance[:, :, known[:, None], known]
    return features.of(complete_covariance(covariance, model.positions, rows >= 0))


def _rows_of_channels(model: Model, cohort: Cohort) -> Ints:
    """Return the cohort's row for each of the model's channels, or -1 if it has none."""
    row_of = {key(name): row for row, name in enumerate(cohort.ch_names)}
    return np.array([row_of.get(key(name), -1) for name in model.ch_names])


def _recipe_notes(model: Model, cohort: Cohort) -> Iterator[Note]:
    for name in (field.name for field in fields(model.recipe)):
        trained, new = getattr(model.recipe, name), getattr(cohort.recipe, name)
        is_matched_later = name in ("window", "resample", "drop_channels")
        is_left_open = name in ("kind", "sensor") and not (trained and new)
        if name == "condition" and model.outcome.is_within and trained is None:
            continue  # the condition is what the model predicts
        if trained != new and not is_matched_later and not is_left_open:
            yield Note(
                "warning",
                f"The recordings were not prepared like the model's: {name} is "
                f"{new or 'not set'} here and was {trained or 'not set'} in training.",
                tuple(cohort.subjects),
                code="other_recipe",
                fields={"step": name},
            )


def _match_unit(model: Model, cohort: Cohort, X: Floats) -> tuple[Floats, list[Note]]:
    if unit_key(cohort.unit) == unit_key(model.unit):
        return X, []
    given, needed = microvolts(cohort.unit), microvolts(model.unit)
    if model.axis is not Axis.TIME or given is None or needed is None:
        raise InputError(
            f'The model is for data in "{model.unit}", and these are in "{cohort.unit}". '
            "Convert them, or fit a model to data like them."
        )
    note = Note(
        "info",
        f"The data were converted from {cohort.unit} to {model.unit}.",
        code="unit_converted",
    )
    return X * (given / needed), [note]


def _match_channels(model: Model, cohort: Cohort, X: Floats) -> tuple[Floats, list[Note]]:
    rows = _rows_of_channels(model, cohort)
    present, X, notes = rows >= 0, X[:, rows], []
    missing = np.array(model.ch_names, dtype=object)[~present]
    if len(missing) > MOST_MISSING * len(rows) or (
        len(missing) and model.recipe.sensor in ("mag", "grad")
    ):
        raise InputError(
            f"The recordings lack {len(missing)} of the model's {len(rows)} channels "
            f"({listing(missing)}), which cannot be made up for. "
            "Fit a model to the channels that both studies have."
        )
    require_same_cap(
        dict(zip(cohort.ch_names, cohort.positions, strict=True)),
        dict(zip(model.ch_names, model.positions, strict=True)),
    )
    if len(missing):
        weights = interpolation_matrix(model.positions[present], model.positions[~present])
        X[:, ~present] = weights @ X[:, present]
        text = f"Missing, and interpolated from the neighbours: {listing(missing)}."
        fields = {"channels": list(missing)}
        notes.append(
            Note(
                "warning", text, tuple(cohort.subjects), code="channels_interpolated", fields=fields
            )
        )
    if extra := len(cohort.ch_names) - int(present.sum()):
        text = f"The model has no use for {count(extra, 'further channel')}."
        notes.append(Note("info", text, code="channels_unused"))
    return X, notes


def _match_times(model: Model, cohort: Cohort, X: Floats) -> tuple[Floats, list[Note]]:
    old, new = cohort.times, model.times
    step, wanted = usual_step(old), usual_step(new)
    if len(old) == len(new) and np.abs(old - new).max() <= 0.01 * wanted:
        return X, []
    has, needs = _span(old, model.axis), _span(new, model.axis)
    slack = 0.51 * wanted
    if new[0] < old[0] - slack or new[-1] > old[-1] + slack:
        raise InputError(
            f"The model needs {needs}, and the recordings have only {has}. "
            "Export a longer stretch, or fit a model to the part that both have."
        )
    X = resample(X, old, new, band_limited=model.axis is Axis.TIME)
    text = f"The recordings ({has}) were brought to the model's axis ({needs})."
    if step > 1.5 * wanted > 0:
        text += " They are coarser than the training data, so detail that the model uses is lost."
        return X, [Note("warning", text, tuple(cohort.subjects), code="coarser_samples")]
    return X, [Note("info", text, code="resampled")]


def _match_reference(model: Model, cohort: Cohort, X: Floats) -> tuple[Floats, list[Note]]:
    # Either spatial filter removes the reference.
    if model.spatial_filter.name != "none" or not are_voltages(model.axis, model.unit):
        return X, []
    trained = reference_shown(model.amplitude.mean)
    differs = np.array([{trained, reference_shown(x)} == {AVERAGE, NOT_AVERAGE} for x in X])
    if not differs.any():
        return X, []
    if trained == AVERAGE:
        X = X - X.mean(axis=1, keepdims=True) * differs[:, None, None]
        text = "Changed to the average reference, which the training data had, for"
    else:
        text = (
            "The training data did not have the average reference, and another reference shifts "
            "the prediction. Restore theirs, or fit a model with a spatial filter. The average "
            "reference was found in"
        )
    who = (subject for subject, differ in zip(cohort.subjects, differs, strict=True) if differ)
    return X, [Note.about(who, "warning", text, "reference_differs")]


def _span(points: Floats, axis: Axis) -> str:
    return f"{axis.span(points)} in {len(points)} samples"
