"""The last step in Chromium: downloads, the report, and applying a model."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from locagg_core import (
    Settings,
    apply_model,
    evaluate,
    fit_model,
    read_cohort,
    read_model,
    write_model,
)
from locagg_core.study.demo import demo_cohort, write_demo
from tests import awkward
from tests.app.browsers import go_to, visit

pytestmark = pytest.mark.browser

QUICK = {"folds": 3, "repeats": 1, "spatial_filter": "none"}
DRAWS = """(wanted) => [...Bokeh.documents[0].all_models]
    .filter((model) => model.type == "ColumnDataSource" && model.get_column("value"))
    .map((model) => [...model.get_column("value")].map(parseFloat))
    .some((drawn) => drawn.every((value, i) => Math.abs(value - wanted[i]) < 0.01))"""


def people(seed, n_subjects):
    return demo_cohort(seed, n_subjects=n_subjects, n_channels=19, n_times=16, effect=6.0)


@pytest.fixture(scope="module")
def model():
    return fit_model(people(0, 24), Settings(target="group", **QUICK))


@pytest.fixture(scope="module")
def new_study(server):
    return write_demo(server.data_root / "new-people", people(1, 10))


def download(page, button, folder):
    with page.expect_download() as started:
        button.click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def choose(page, noun, path):
    picker = page.locator(f".{noun}")
    picker.get_by_role("textbox").fill(str(path))
    picker.get_by_role("textbox").press("Enter")
    button(page, f"Use {noun}").click()


def test_downloads_are_the_iterate_on_screen_and_keep_names_as_text(
    page, server, add_run, tmp_path
):
    cohort = awkward.awkward_cohort()
    settings = Settings(target=awkward.TARGET, positive=awkward.POSITIVE, **QUICK)
    evidence = evaluate(cohort, settings)
    add_run(cohort, settings, evidence=evidence)
    run = add_run(cohort, settings)
    fitted = run.read_model()
    first, second = [k for k in (4, 9, 12) if k != fitted.iterate][:2]

    visit(page, server, run=run.id, step="export", iterate=first)
    expect(page.get_by_text(f"{awkward.POSITIVE} vs =1+1").first).to_be_visible()
    expect(page.get_by_text(f"Iterate {first} was picked by hand")).to_be_visible()
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    saved = download(page, button(page, ".locagg"), tmp_path)
    assert saved.name == f"model-iterate-{first}.locagg"
    np.testing.assert_array_equal(read_model(saved).coef, fitted.at(first).coef)

    page.get_by_label("Iterate").fill(str(second))
    page.get_by_label("Iterate").press("Enter")
    expect(page.get_by_text(f"Iterate {second} was picked by hand")).to_be_visible()
    with zipfile.ZipFile(download(page, button(page, "Download all"), tmp_path)) as everything:
        assert {"path.gif", "weights.svg", "coefficients-ave.fif"} < set(everything.namelist())
        table = pd.read_csv(everything.open("coefficients.csv"))
        assert b"\n'=2+2," in everything.read("held-out.csv")
    np.testing.assert_allclose(table.weight, fitted.weights(second).ravel(), 1e-6)
    report = download(page, button(page, "HTML"), tmp_path)
    # No file has an address of its own, which the log-in would have to guard.
    assert not [url for url in requests if url.startswith("http") and "/static/" not in url]

    plain_cap = replace(cohort, ch_names=people(0, 2).ch_names)
    choose(page, "recordings", awkward.write_arrays(server.data_root / "awkward", plain_cap))
    page.get_by_role("row").filter(has_text=awkward.SUBJECTS[1]).click()
    expect(page.get_by_role("heading", name=awkward.SUBJECTS[1])).to_be_visible()
    expect(page.get_by_text(f"Probability of {awkward.POSITIVE}:")).to_be_visible()
    expect(page.get_by_role("listitem").filter(has_text=awkward.CHANNELS["O1"])).to_be_visible()
    predictions = download(page, button(page, "Download predictions"), tmp_path)
    assert {"'=2+2", "'=1+1"} <= set(pd.read_csv(predictions, dtype=str).stack())

    page.goto(report.as_uri())
    expect(page.locator("#verdict .headline")).to_have_text(evidence.verdict.headline)
    expect(page.locator("#hand-picked")).to_contain_text(f"Iterate {second} was picked by hand")
    expect(page.locator("#cohort")).to_contain_text("<script>alert(1)</script>.edf is flat.")
    assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 5
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 670, "height": 1000})  # A4 within the margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 670


def test_an_uploaded_model_predicts_and_is_validated(page, server, model, new_study, tmp_path):
    write_model(model, tmp_path / "shared-m.locagg")
    new = read_cohort(new_study)
    expected, contributions = model.expected(new.X), apply_model(model, new).contributions

    visit(page, server, step="export")
    expect(page.get_by_text("There is no model yet")).to_be_visible()
    page.locator(".model input[type=file]").first.set_input_files(tmp_path / "shared-m.locagg")
    expect(page.get_by_text("patient vs control · 24 simulated participants")).to_be_visible()
    choose(page, "recordings", new_study)

    row = page.get_by_role("row").filter(has_text="sim-004")
    expect(row).to_contain_text(f"{expected[3]:.3f}")
    row.click()
    top = np.abs(contributions[3]).argmax()
    strongest = f"Strongest: {model.ch_names[top]} {contributions[3, top]:+.2g},".replace("-", "−")
    expect(page.get_by_text(strongest)).to_be_visible()
    page.wait_for_function(DRAWS, arg=contributions[3].tolist())

    wrong = np.mean(np.array(model.predict(new.X)) != new.participants["group"])
    expect(page.get_by_role("row", name="Error")).to_contain_text(f"Error{wrong:.1%} (")
    table = pd.read_csv(download(page, button(page, "Download predictions"), tmp_path))
    np.testing.assert_allclose(table.probability, expected, atol=1e-6)


def test_what_does_not_suit_the_model_is_said(page, server, model, add_run, tmp_path):
    new = people(2, 4)
    volts = replace(new, X=new.X * np.array([1e3, 1, 1, 1])[:, None, None])
    study = write_demo(server.data_root / "troubled", volts)
    broken = study / "sim-002-ave.fif"
    broken.write_bytes(broken.read_bytes()[:300])
    write_model(model, tmp_path / "whole.locagg")
    (server.data_root / "cut.locagg").write_bytes((tmp_path / "whole.locagg").read_bytes()[:-99])

    run = add_run(people(0, 24), model.settings, model=model)
    visit(page, server, run=run.id, step="export")
    expect(page.get_by_text("The model on screen", exact=True)).to_be_visible()
    choose(page, "recordings", study)
    expect(page.get_by_role("alert")).to_contain_text("sim-002-ave.fif")
    button(page, "Go on without these people").click()
    expect(page.get_by_role("row").filter(has_text="sim-00")).to_have_count(3)
    expect(page.locator(".notice.warning", has_text="No prediction.")).to_be_visible()

    button(page, "Change model").click()
    choose(page, "model", tmp_path / "whole.locagg")
    expect(page.get_by_role("alert")).to_contain_text("is outside")
    choose(page, "model", server.data_root / "cut.locagg")
    expect(page.get_by_text("cut.locagg is cut off")).to_be_visible()
    expect(page.get_by_role("row").filter(has_text="sim-00")).to_have_count(0)


def test_a_table_kept_elsewhere_scores_the_new_people(page, server, model, add_run):
    study = write_demo(server.data_root / "no-table", people(1, 10))
    table = (study / "participants.tsv").rename(server.data_root / "follow-up.tsv")

    visit(page, server, run=add_run(people(0, 24), model.settings, model=model).id, step="export")
    choose(page, "recordings", study)
    expect(button(page, "Download predictions")).to_be_visible()
    expect(page.get_by_text("Scores on these people")).to_have_count(0)
    button(page, "Choose a table").click()
    button(page, "Use table").click()
    expect(page.get_by_role("alert")).to_contain_text("one file here, not a folder")
    choose(page, "table", table)

    expect(page.get_by_text("On the 10 people with a known outcome")).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)


def test_an_upload_takes_its_table_later_and_is_reported_by_its_own_name(page, server, tmp_path):
    study = write_demo(tmp_path / "clinic", people(0, 24))
    table = (study / "participants.tsv").rename(tmp_path / "list.tsv")

    visit(page, server).locator("input[webkitdirectory]").set_input_files(study)
    page.get_by_role("combobox", name="Participants table").select_option(label="Choose a file…")
    expect(button(page, "Use")).to_be_visible()
    page.locator("input[type=file]:not([webkitdirectory])").last.set_input_files(table)
    expect(button(page, "Next: Graph")).to_be_enabled()
    go_to(page, "Fit")
    button(page, "Fit the model").click()
    expect(button(page, "Explore the model")).to_be_visible()
    go_to(page, "Export")
    report = download(page, button(page, "HTML"), tmp_path).read_text(encoding="utf-8")

    assert "locagg fit clinic " in report
    assert "--participants list.tsv " in report
    assert "locagg-upload" not in report
