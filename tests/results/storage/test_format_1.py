"""Files of format 1, made once from simulated data, must open for ever. Never make them again."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from locagg_core import read_model
from locagg_core.results.storage.codec import to_json
from locagg_core.results.storage.evidence_file import read_evidence

FIXTURES = Path(__file__).parents[2] / "fixtures"
MODEL, EVIDENCE = FIXTURES / "model-format-1.locagg", FIXTURES / "evidence-format-1.zip"


def test_the_model_predicts_what_it_did_when_it_was_written():
    model = read_model(MODEL)
    X = model.amplitude.mean + 0.5 * np.sin(np.arange(3 * 19 * 6)).reshape(3, 19, 6)
    people = pd.DataFrame({"age": [25, 40, 60], "sex": ["F", "M", "F"]})
    assert (model.simulated, model.iterate, model.outcome.positive) == (True, 3, "patient")
    np.testing.assert_allclose(model.expected(X, people), [0.0156132, 0.27014, 0.669677], 1e-5)


def test_the_evidence_says_what_it_did_when_it_was_written():
    evidence = read_evidence(EVIDENCE)
    assert evidence.scores["auc"] == pytest.approx(0.9167, abs=1e-4)
    assert len(evidence.table()) == 24


@pytest.mark.parametrize(("path", "read"), [(MODEL, read_model), (EVIDENCE, read_evidence)])
def test_migrating_loses_none_of_the_stored_fields(path, read):
    with zipfile.ZipFile(path) as archive:
        stored = json.loads(archive.read("content.json"))
    assert_within(stored, to_json(read(path), {}))


def assert_within(old, new):
    if isinstance(old, dict):
        for key in old.keys() - {"notes"}:  # their sentences were taken apart
            assert_within(old[key], new[key])
    elif isinstance(old, list):
        for old_item, new_item in zip(old, new, strict=True):
            assert_within(old_item, new_item)
    else:
        assert old == new
