import html
import re
import shlex
from dataclasses import replace

import pytest

from locagg_core import InputError, localize
from locagg_core.analysis.evidence.evaluate import evaluate
from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.data.source import Source
from locagg_core.results.report import page as report
from tests import awkward


@pytest.fixture
def page(tmp_path):
    def write(model, *arguments):
        report.write_report(model, tmp_path / "report.html", *arguments)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


@pytest.fixture
def no_figures(monkeypatch):
    """For the tests of the wording, which need not wait for the drawing."""
    monkeypatch.setattr(report, "render", lambda draw, kind: b"")


def words(markup, part="main"):
    tag = rf'<(section|table) id="{part}".*?</\1>' if part != "main" else "<main>.*</main>"
    text = re.sub("<[^>]+>", " ", re.search(tag, markup, re.DOTALL).group())
    return " ".join(html.unescape(text).split())


def test_report_opens_with_the_verdict_and_holds_the_results(page, model, cohort, evidence):
    markup = page(model, cohort, evidence, Source(study="demo", exclude=("sim-099",)))
    assert words(markup).startswith(evidence.verdict.headline)
    ridge = evidence.baselines[1].estimates["auc"].text("auc")
    assert re.search(
        f"AUC {re.escape(evidence.estimates['auc'].text('auc'))} .* {re.escape(ridge)} Error",
        words(markup, "scores"),
    )
    assert "15 patient (the positive group) and 15 control" in words(markup, "cohort")
    assert "Excluded on request sim-099" in words(markup, "cohort")
    for fact in ["Hu & Allen 2015", f"θ = {model.theta:.3g}", "3 folds; seed 0", "3 shuffles"]:
        assert fact in words(markup, "methods")
    for fact in [cohort.fingerprint(), f"numpy {model.versions['numpy']}", "locagg evaluate demo"]:
        assert fact in words(markup, "repeat")
    assert "Where and when. The signal is higher in patient" in words(markup, "verdict")
    assert "Simulated data." in markup
    assert "not a diagnostic device" in markup
    assert "picked by hand" not in markup
    sources = re.findall(r'(?:src|href)="([^"]*)"', markup)
    assert len(sources) == 5
    assert all(source.startswith("data:image/svg+xml;base64,PD94") for source in sources)


def test_report_of_a_number_follows_the_settings(page, cohort, evidence):
    changes = {"target": "age", "spatial_filter": "laplacian", "regress_out": ("sex",)}
    settings = replace(evidence.settings, permutations=0, **changes)
    markup = page(fit_model(cohort, settings), cohort, evaluate(cohort, settings))
    assert words(markup).startswith("There is no evidence that this EEG predicts age.")
    assert "nothing but noise" in words(markup, "maps")
    assert "R²" in words(markup, "scores")
    for fact in ["one linear regression", "effect of sex", "fixed: surface Laplacian (Perrin"]:
        assert fact in words(markup, "methods")
    assert "Besag" not in markup


@pytest.mark.usefixtures("no_figures")
def test_an_iterate_picked_by_hand_is_declared(page, model, cohort, evidence):
    iterate = 2 if model.iterate == 1 else 1
    markup = page(model.at(iterate), cohort, evidence)
    assert f"Iterate {iterate} was picked by hand" in markup
    assert "not the model that was evaluated" in markup
    assert words(markup, "repeat").count(f"--iterate {iterate} ") == 2


@pytest.mark.usefixtures("no_figures")
def test_without_evidence_nothing_is_claimed(page, model, cohort):
    text = words(page(model, cohort))
    assert text.startswith("This model has not been evaluated")
    assert "Held-out performance" not in text
    assert "AUC" not in words(page(model, cohort), "verdict")
    assert "locagg fit STUDY --target group" in text


@pytest.mark.usefixtures("no_figures")
def test_a_stopped_test_is_repeated_as_far_as_it_went(page, model, cohort, evidence):
    stopped = replace(
        evidence,
        settings=replace(evidence.settings, permutations=999),
        permutation=replace(evidence.permutation, requested=999, ended="stopped"),
    )
    assert "--permutations 3 " in words(page(model, cohort, stopped), "repeat")


@pytest.mark.usefixtures("no_figures")
def test_the_methods_count_the_tuning_folds_that_sites_give(page, model, cohort):
    by_site = replace(model, settings=replace(model.settings, fold_by="site"))
    three = replace(cohort, participants=cohort.participants.assign(site=list("abc") * 10))
    assert "in 3-fold cross-validation" in words(page(by_site, three), "methods")


def test_results_that_do_not_belong_together_are_refused(page, model, cohort, evidence):
    with pytest.raises(InputError, match="as from evaluate"):
        page(model, cohort, Source(study="demo"))
    other = localize(replace(cohort, X=-cohort.X), model.settings, n_shuffles=19)
    with pytest.raises(InputError, match="localization is for other data"):
        page(model, cohort, None, None, other)
    with pytest.raises(InputError, match="fitted to other data"):
        page(model, replace(cohort, X=cohort.X[:, :, ::-1]), evidence)
    with pytest.raises(InputError, match="other data or settings"):
        page(model, cohort, replace(evidence, settings=replace(evidence.settings, theta=0.5)))
    with pytest.raises(InputError, match="other data or settings"):
        page(model, cohort, replace(evidence, mean=0.9 * evidence.mean))  # as after a low-pass


@pytest.mark.usefixtures("no_figures")
def test_names_stay_text(page, awkward_model):
    cohort = awkward.awkward_cohort()
    source = Source(study="<b>my study</b>", exclude=(awkward.SUBJECTS[3],))
    markup = page(awkward_model, cohort, evaluate(cohort, awkward_model.settings), source)
    assert not re.search("<b>|<i>dx|<script|<img src=x", markup)
    for name in (awkward.TARGET, awkward.POSITIVE, awkward.SUBJECTS[1], "<script>alert(1)"):
        assert name in words(markup)
    command = shlex.split(html.unescape(re.search("<pre>(.*?)</pre>", markup).group(1)))
    assert {source.study, awkward.TARGET, awkward.POSITIVE, awkward.SUBJECTS[3]} <= set(command)
