"""The flags, the dataclasses and the printed command must stay one language."""

import shlex
from dataclasses import fields

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from locagg_app.commands import analyses, flags

from locagg_core.analysis.settings import BASELINES, Settings
from locagg_core.data.recipe import Recipe
from locagg_core.data.source import Source
from locagg_core.results import command
from tests.commands import locagg

names = st.sampled_from(["--json", "-x", "=1+1", "a b", "it's", "$(x)", "none", ""]) | st.text()
several = st.lists(names, max_size=2, unique=True).map(tuple)
sizes = st.floats(1e-6, 1e4)
spans = st.tuples(st.floats(-5, -1e-9), st.floats(0, 5))
recipes = st.builds(
    Recipe,
    kind=st.sampled_from([None, "erp"]),
    condition=names,
    window=st.none() | spans,
    baseline=spans,
    reject=sizes,
    drop_channels=several,
    sensor=st.sampled_from([None, "mag"]),
)
sources = st.builds(
    Source,
    study=st.sampled_from(["my study", "<b>x</b>"]),
    participants=st.none() | names,
    recipe=recipes,
    run=st.none() | names,
    missing_channels=st.sampled_from(["interpolate", "drop"]),
    rate=st.none() | sizes,
    channel_names=st.none() | names,
    unit=st.sampled_from([None, "mV"]),
    onset_unit=st.sampled_from([None, "samples"]),
    sample_bits=st.sampled_from([None, 32]),
    exclude=several,
    skip_unreadable=st.booleans(),
)
analyses_settings = st.builds(
    Settings,
    target=names,
    positive=st.none() | names,
    theta=st.none() | sizes,
    calibrate=st.booleans(),
    path=st.sampled_from(["algorithm", "exact"]),
    regress_out=several,
    baselines=st.lists(st.sampled_from(list(BASELINES)), unique=True).map(tuple),
    permutations=st.integers(0, 999),
    seed=st.integers(0, 2**32 - 1),
)


def parse(words):
    values = analyses.evaluate.make_context("evaluate", list(words)).params
    return flags.source_from(values), flags.settings_from(values)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(sources, analyses_settings)
def test_a_printed_command_parses_to_what_it_was_made_from(source, chosen):
    words = command.arguments("evaluate", source, chosen)
    assert parse(shlex.split(shlex.join(words))[1:]) == (source, chosen)


def test_every_field_has_a_flag():
    text = locagg("evaluate", "--help").out
    for field in {f.name for cls in (Source, Recipe, Settings) for f in fields(cls)}:
        assert field in ("study", "recipe") or f"  {command.flag(field)} " in text


def test_flags_overrule_the_preset():
    paper = Settings(target="y").with_preset("paper")
    assert parse(["s", "--target", "y", "--preset", "paper"])[1] == paper
    _, mixed = parse(["s", "--target", "y", "--calibrate", "--preset", "paper"])
    assert (mixed.theta, mixed.calibrate) == (0.1, True)


def test_a_study_named_like_a_flag_stays_a_study():
    words = command.arguments("evaluate", Source(study="--json"), Settings(target="y"))
    assert parse(words[1:])[0].study == "./--json"


@pytest.mark.parametrize(
    ("word", "quoted"),
    [("--seed", "--seed"), ("007", "'007'"), ("$x;", "'$x;'"), ("it's’", "'it''s’’'")],
)
def test_quoting_for_powershell(word, quoted):
    assert command._quote_for_powershell(word) == quoted
