"""The table and the figure of a model's coupling."""

from dataclasses import replace

import numpy as np
import pytest

from locagg_core import Settings, fit_model
from locagg_core.analysis.fitting.predictor import Inputs
from locagg_core.results.export import exports
from locagg_core.results.figures.partners import partners_figure
from locagg_core.results.partners import coupling_table, partners_of, partners_scope
from tests.resting import coupled_cohort


@pytest.fixture(scope="module")
def resting():
    return coupled_cohort()


@pytest.fixture(scope="module")
def coupled(resting):
    return fit_model(resting, Settings(target="group"))


def test_the_planted_pair_leads_the_table_and_the_figure(coupled):
    table = coupling_table(coupled).query("part == 'coupling'")
    assert len(table) == 2 * 19 * 20 // 2
    top = table.loc[table.pattern.abs().idxmax()]
    assert ({top.channel, top.partner}, top.from_hz, top.to_hz) == ({"F3", "P4"}, 8, 13)
    assert min(top.pattern, top.weight) > 0  # patients are the more coupled
    figure = partners_figure(coupled, partners_of(coupled))
    rows = [text.get_text() for axes in figure.axes for text in axes.texts]
    assert set(rows[:2]) == {"F3", "P4"}


def test_the_weights_of_the_table_give_the_score_of_their_part(resting, coupled):
    model, ensemble = coupled.at(3), coupled.ensemble
    features = ensemble.coupling.of(resting.coupling.covariance)
    table = coupling_table(model)
    assert set(table.part) == set(features)
    for name, rows in table.groupby("part"):
        (part,) = (part for part in ensemble.parts if part.name == name)
        damped = part.steps[0].apply(features[name]) - part.center
        first, second = (rows[side].map(model.ch_names.index) for side in ("channel", "partner"))
        pairs = damped[:, first, 19 * (rows.from_hz == 8) + second]
        score = part.contributions(Inputs(resting.X, resting.participants, features)).sum(axis=1)
        np.testing.assert_allclose(pairs @ rows.weight, ensemble.slope[2] * score, atol=1e-3)


@pytest.mark.parametrize("muted", ["coupling", "laplacian_coupling"])
def test_a_part_without_a_vote_is_not_the_one_shown(coupled, muted):
    names = ["local", *(part.name for part in coupled.ensemble.parts)]
    shares = np.tile([0.25 * (name != muted) for name in names], (len(coupled.path), 1))
    model = replace(coupled, ensemble=replace(coupled.ensemble, shares=shares))
    shown = partners_of(model)
    assert shown.name != muted
    assert "25% of the prediction, of 25% for all" in partners_scope(model, shown)


def test_only_a_model_with_coupling_exports_it(coupled):
    names = {file.name for file in exports(coupled)}
    without = {file.name for file in exports(replace(coupled, ensemble=None))}
    assert names - without == {"coupling.csv", "coupling.png", "coupling.svg"}
