"""The public names, their parameters, and the members of the objects that they hand out."""

import inspect

import locagg_app
import numpy as np
import pytest

import locagg_core as la
from tests.release.internals import read_evidence, released_defaults
from tests.release.recording import FIXTURES, recorded

SURFACE = recorded("python")
# A later release may choose other defaults for these.
MODEL_CHOICES = ("theta", "spatial_filter", "tuning", "stacking", "calibrate", "path")


def describe(parameter):
    """Write a parameter as "name", "name=default" or, if keyword-only, "*, name=default"."""
    prefix = {"KEYWORD_ONLY": "*, ", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
    text = prefix.get(parameter.kind.name, "") + parameter.name
    if parameter.kind is parameter.POSITIONAL_ONLY:
        text += ", /"
    default = parameter.default
    if default is parameter.empty:
        return text
    if isinstance(default, str):
        return f"{text}={str(default)!r}"
    if default is None or isinstance(default, int | float | tuple):
        return f"{text}={default!r}"
    return f"{text}=..."


def assert_same_calls(function, then, where):
    """Assert that every call which the recorded parameters allowed still means the same."""
    parameters = list(inspect.signature(function).parameters.values())
    now = {describe(parameter).partition("=")[0]: parameter for parameter in parameters}
    for position, text in enumerate(then):
        name, _, default = text.partition("=")
        assert name in now, f"{where} has lost {text}"
        parameter = now.pop(name)
        if not name.startswith("*"):
            assert parameters[position] is parameter, f"{where} has moved {text}"
        if default == "...":  # any default will do
            assert parameter.default is not parameter.empty, f"{where} now needs {name}"
        elif default:
            assert describe(parameter) == text, where
    for new in now.values():
        variadic = new.kind in (new.VAR_POSITIONAL, new.VAR_KEYWORD)
        assert variadic or new.default is not new.empty, f"{where} now needs {new.name}"


def public_objects(study):
    """Return one of each object that a program can get hold of, by the way to it."""
    cohort = la.read_cohort(study)
    model = la.read_model(FIXTURES / "model-format-1.locagg")
    evidence = read_evidence(FIXTURES / "evidence-format-1.zip")
    updates = []
    settings = released_defaults("group", spatial_filter="none")
    unfiltered = la.fit_model(cohort, settings, progress=updates.append)
    predictions = la.apply_model(unfiltered, la.read_for(unfiltered, study))
    X, graph = cohort.X[:, :4, 5:9], la.grid_laplacian((4,))
    patient = (cohort.participants["group"] == "patient").to_numpy()
    score = cohort.participants["score"].to_numpy()
    classifier = la.LocalAggregateClassifier(graph=graph, cv=3).fit(X, patient)
    penalties = {"lambda_smooth": 1.0, "lambda_sparse": 1.0, "lambda_agg": 1.0}
    return {
        "cohort": cohort,
        "cohort.notes[0]": cohort.notes[0],
        "recipe": cohort.recipe,
        "settings": settings,
        "update": updates[-1],
        "model": model,
        "model.outcome": model.outcome,
        "model.path": model.path,
        "model.spatial_filter": model.spatial_filter,
        "model.adjustment": model.adjustment,
        "model.adjustment.covariates[0]": model.adjustment.covariates[0],
        "model.amplitude": model.amplitude,
        "unfiltered": unfiltered,
        "unfiltered.spatial_filter": unfiltered.spatial_filter,
        "numeric.outcome": la.read_model(next(FIXTURES.glob("numeric-*/*/model.locagg"))).outcome,
        "evidence": evidence,
        "evidence.estimates['auc']": evidence.estimates["auc"],
        "evidence.curves": evidence.curves,
        "evidence.baselines[0]": evidence.baselines[0],
        "evidence.permutation": evidence.permutation,
        "evidence.stability[0]": evidence.stability[0],
        "evidence.confounds[0]": evidence.confounds[0],
        "evidence.verdict": evidence.verdict,
        "evidence.notes[0]": evidence.notes[0],
        "predictions": predictions,
        "predictions.validation": predictions.validation,
        "solution": la.solve(X, patient, graph, family="binomial", **penalties),
        "classifier": classifier,
        "classifier.path_": classifier.path_,
        "regressor": la.LocalAggregateRegressor(graph=graph, cv=3).fit(X, score),
    }


@pytest.fixture(scope="module")
def objects(small_study):
    return public_objects(small_study)


@pytest.mark.parametrize("name", SURFACE["names"])
def test_a_public_name_takes_the_same_calls(name):
    assert name in la.__all__
    if name == "InputError":
        assert issubclass(la.InputError, ValueError)
    else:
        assert_same_calls(getattr(la, name), SURFACE["names"][name], name)


@pytest.mark.parametrize("name", SURFACE["objects"])
def test_an_object_keeps_its_attributes_and_methods(objects, name):
    then = SURFACE["objects"][name]
    for attribute in then["attributes"]:
        assert not callable(getattr(objects[name], attribute)), attribute
    for method, parameters in then["methods"].items():
        assert_same_calls(getattr(objects[name], method), parameters, f"{name}.{method}")


def test_no_filter_is_still_the_identity_matrix(objects):
    np.testing.assert_array_equal(objects["unfiltered.spatial_filter"].matrix, np.eye(19))


def test_the_released_defaults_can_still_be_had():
    settings = released_defaults("group")
    choices = [getattr(settings, name) for name in MODEL_CHOICES]
    assert choices == [None, "auto", "local", True, True, "algorithm"]


def test_explore_shows_a_model_whose_iterate_and_time_can_be_set(objects):
    model = objects["model"]
    assert "explore" in locagg_app.__all__
    assert_same_calls(locagg_app.explore, ["model"], "explore")

    view = locagg_app.explore(model)
    assert view.iterate == model.iterate
    view.iterate, view.time = 2, float(model.times[3])
    assert (model.at(view.iterate).iterate, view.time) == (2, model.times[3])
