"""Coupling through every command, on simulated resting recordings."""

import json

import pandas as pd

from locagg_core.analysis.fitting.coupling import COUPLING_MEANING
from tests.commands import locagg
from tests.resting import write_resting


def test_fit_evaluate_predict_and_export(tmp_path):
    study, model = write_resting(tmp_path / "study"), tmp_path / "m.locagg"
    read = study, "--target", "group", "--coupling", "--window", "4", "20"
    locagg("fit", *read, "--out", model)

    quick = "--folds", "3", "--repeats", "1", "--n-jobs", "1", "--baselines", "riemann"
    report = tmp_path / "report.html"
    evidence = json.loads(locagg("evaluate", *read, *quick, "--report", report, "--json").out)
    assert evidence["scores"]["auc"] > 0.9
    page = report.read_text(encoding="utf-8")
    assert '<figure id="coupling">' in page
    assert COUPLING_MEANING in page
    assert "Riemannian" in page

    new = write_resting(tmp_path / "new", n_subjects=6, seed=1, without=["T7"])
    said = locagg("predict", model, new, "--out", tmp_path / "new.csv")
    assert "T7" in said.out + said.err
    assert list(pd.read_csv(tmp_path / "new.csv").prediction) == ["control", "patient"] * 3

    locagg("export", model, "--to", tmp_path / "out")
    pairs = pd.read_csv(tmp_path / "out/coupling.csv").query("channel != partner")
    top = pairs.loc[pairs.pattern.abs().idxmax()]
    assert (top.channel, top.partner, top.from_hz) == ("F3", "P4", 8)
    assert (tmp_path / "out/coupling.png").stat().st_size > 10_000
    assert COUPLING_MEANING in (tmp_path / "out/about-this-model.txt").read_text(encoding="utf-8")
