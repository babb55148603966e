from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from locagg_core import evaluate
from tests.analysis.evidence.test_recordings import NOISE, PATIENT, QUICK, SPECTRA, recorded
from tests.app.browsers import visit

pytestmark = pytest.mark.browser


def test_the_verdict_names_a_filter_and_the_control_that_mends_it(page, server, add_run):
    X = SPECTRA.X.copy()
    X[PATIENT, :, -3:] -= 3
    cohort = recorded(replace(SPECTRA, X=X), lowpass=np.where(PATIENT, 30, 70), muscle=NOISE)
    settings = replace(QUICK, threshold="balanced")
    run = add_run(cohort, settings, evidence=evaluate(cohort, settings))
    visit(page, server, run=run.id, step="evidence")

    expect(page.get_by_role("heading", name="perhaps not through the brain")).to_be_visible()
    expect(page.get_by_role("cell", name="stated low-pass filter")).to_be_visible()
    for text in ('"Window" in the Data step', "no concern: muscle", "with the EEG added"):
        expect(page.get_by_text(text)).to_be_visible()
