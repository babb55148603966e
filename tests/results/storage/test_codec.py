import json
import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locagg_core.arrays import Floats, Ints
from locagg_core.data.recipe import Recipe
from locagg_core.results.storage import forms
from locagg_core.results.storage.codec import Form, LayoutError, _keys, from_json, to_json


@dataclass(frozen=True)
class Sample(Form):
    name: str
    count: int = 0
    level: Literal["low", "high"] | None = None
    span: tuple[float, float] | None = None
    scores: dict[str, float] = field(default_factory=dict)
    recipes: tuple[Recipe, ...] = ()
    extra: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class WithArrays(Form):
    values: Floats
    rows: Ints


numbers = st.floats(allow_nan=False)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | numbers | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
quick = settings(derandomize=True, deadline=None, max_examples=40)


@quick
@given(
    st.builds(
        Sample,
        name=st.text(),
        count=st.integers(),
        level=st.sampled_from(["low", "high", None]),
        span=st.none() | st.tuples(numbers, numbers),
        scores=st.dictionaries(st.text(), numbers, max_size=3),
        recipes=st.tuples(st.builds(Recipe, condition=st.text())),
        extra=st.dictionaries(st.text(), json_values, max_size=2),
    )
)
def test_round_trip_through_strict_json(sample):
    text = json.dumps(to_json(sample), allow_nan=False)
    assert from_json(Sample, json.loads(text)) == sample


@quick
@given(st.sampled_from(["name", "count", "level", "span", "scores", "recipes"]), json_values)
def test_any_json_is_read_faithfully_or_refused(name, value):
    try:
        sample = from_json(Sample, to_json(Sample("a")) | {name: value})
    except LayoutError:
        return
    assert name == "recipes" or to_json(sample)[name] == value


def test_nan_and_numpy_scalars_are_stored():
    sample = Sample(np.str_("a"), np.int64(3), scores={"auc": np.float32("nan")})
    back = from_json(Sample, json.loads(json.dumps(to_json(sample), allow_nan=False)))
    assert (back.name, back.count) == ("a", 3)
    assert math.isnan(back.scores["auc"])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"name": "a", "nome": 1}, "'nome' is unknown"),
        ({"name": "a", "count": True}, "'count' has a value of the wrong kind"),
        ({"name": "a", "level": "mid"}, "'level'"),
        ({"name": "a", "span": [1.0]}, "'span'"),
        (
            {"name": "a", "recipes": [to_json(Recipe()) | {"window": [0, "1"]}]},
            "'recipes.0.window.1'",
        ),
    ],
)
def test_a_wrong_layout_is_named(data, message):
    with pytest.raises(LayoutError, match=message):
        from_json(Sample, to_json(Sample("a")) | data)


def test_a_missing_field_is_named_though_the_class_has_a_default():
    with pytest.raises(LayoutError, match="'count' is missing"):
        from_json(Sample, {"name": "a"})


def test_no_field_in_memory_is_forgotten_by_its_form():
    for cls, form in Form._of_class.items():
        if form.__module__ == forms.__name__:
            stored = {key.attribute for key in _keys(form).values()}
            assert stored >= {each.name for each in fields(cls)}, cls


def test_arrays_travel_beside_the_json_and_keep_their_kind():
    arrays = {}
    data = to_json(WithArrays(np.eye(2), np.arange(3)), arrays)
    assert data == {"values": {"$array": "values"}, "rows": {"$array": "rows"}}
    np.testing.assert_array_equal(from_json(WithArrays, data, arrays).rows, [0, 1, 2])
    with pytest.raises(LayoutError, match="'rows'"):
        from_json(WithArrays, data, {**arrays, "rows": np.eye(2)})


@pytest.mark.parametrize("value", [{1: 2}, np.array([object()]), {"a"}, object()])
def test_what_json_would_distort_is_not_stored(value):
    with pytest.raises(TypeError, match="cannot be stored"):
        to_json(value, {})
