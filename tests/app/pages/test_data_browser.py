import re
import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest
from playwright.sync_api import expect

from locagg_core.study.demo import write_demo
from tests.app.browsers import go_to, visit
from tests.runs import QUICK, small_cohort
from tests.study import writers as w

pytestmark = pytest.mark.browser


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return page.get_by_label(re.compile(f"^{re.escape(label)}\\s*$")).filter(visible=True)


def enter(page, label, text):
    field(page, label).fill(text)
    field(page, label).press("Enter")


def shows(page, text):
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()


def open_study(page, path):
    field(page, "Folder or file").fill(str(path))
    press(page, "Open")


def drop(page, path, place):
    """Drag a file or a folder in from the desktop."""
    box, browser = place.bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send(
            "Input.dispatchDragEvent", {"type": kind, "x": box["x"], "y": box["y"], "data": data}
        )


def test_an_untidy_study_is_found_mended_and_narrowed_down(page, server):
    cohort = small_cohort()
    table = cohort.participants.assign(group=["<b>x</b>", "control", "other"] * 8)
    folder = server.data_root / "<i>lab" / "untidy"
    folder.parent.mkdir()
    write_demo(folder, replace(cohort, participants=table))
    for file in sorted(folder.glob("*.fif")):
        target = mne.read_evokeds(file, 0, verbose="error")
        novel = target.copy()
        novel.comment = "<u>novel"
        mne.write_evokeds(file, [target, novel], overwrite=True, verbose="error")
    for name in ("sim-003-ave.fif", "sim-006-ave.fif"):
        (folder / name).write_bytes(b"cut off")

    visit(page, server)
    open_study(page, server.data_root.parent)
    shows(page, "is outside")
    expect(page.get_by_title("Go to the folder above.")).to_have_text("Up")
    page.get_by_role("button", name="<i>lab").dblclick()
    expect(field(page, "Folder or file")).to_have_value(str(folder.parent))
    press(page, "untidy")
    expect(page.get_by_role("button", name="participants.tsv")).to_be_visible()
    press(page, "Open")
    field(page, "Choose: condition").select_option(label="<u>novel")
    shows(page, "2 recordings cannot be used")
    expect(page.get_by_role("alert").filter(has_text="sim-003")).to_contain_text("sim-006")
    press(page, "Go on without these people")

    shows(page, "other (n = 6)")
    field(page, "Positive group").select_option(label="<b>x</b>")
    shows(page, "Choose two to contrast")
    expect(page.get_by_role("button", name="Next: Graph")).to_be_disabled()
    field(page, "Compared with").select_option(label="control")
    shows(page, "<b>x</b> (n = 8)")
    shows(page, "neither <b>x</b> nor control")

    page.get_by_label("Include sim-001").uncheck()
    shows(page, "<b>x</b> (n = 7)")
    expect(page.get_by_role("row", name="sim-001")).to_contain_text("<b>x</b>")
    page.get_by_label("Include sim-001").check()
    shows(page, "<b>x</b> (n = 8)")

    enter(page, "Window from (ms)", "900")
    shows(page, "Not applied yet")
    expect(field(page, "Window from (ms)")).to_have_value("900")
    enter(page, "Window from (ms)", "100")
    shows(page, "from 118 to 529 ms")
    field(page, "Outcome").select_option(label="score")
    shows(page, "score above")
    expect(page.locator("i, u")).to_have_count(0)


def test_a_folder_is_uploaded_and_given_its_table(page, server, tmp_path):
    folder = write_demo(tmp_path / "sent", small_cohort())
    (folder / "padding.bin").write_bytes(bytes(4_500_000))  # travels in several pieces
    visit(page, server)
    drop(page, folder / "participants.tsv", page.get_by_text("New here?"))
    drop(page, folder, page.get_by_text("Drop files or a folder here"))
    shows(page, "sent · 24 participants")
    assert page.context.pages == [page]
    shows(page, "patient (n = 12)")
    waveforms, scalp = (page.locator(".bk-Figure").nth(index) for index in range(2))
    height = waveforms.bounding_box()["height"]
    scalp.click(position={"x": 135, "y": 135})
    expect(field(page, "Electrode")).to_have_value("Cz")
    waveforms.click(position={"x": 66, "y": 100})
    shows(page, "patient minus control at −118 ms")
    assert waveforms.bounding_box()["height"] == height

    shutil.copytree(folder, server.data_root / "apart" / "eeg")
    (server.data_root / "apart" / "tables").mkdir()
    (server.data_root / "apart/eeg/participants.tsv").rename(
        server.data_root / "apart/tables/t.tsv"
    )
    press(page, "Open another study")
    open_study(page, "apart/eeg")
    shows(page, "There is nothing to predict yet")
    field(page, "Participants table").select_option(label="Choose a file…")
    field(page, "Folder or file").fill("apart/tables/t.tsv")
    press(page, "Use")
    shows(page, "patient (n = 12)")


@pytest.mark.parametrize(
    ("study", "people", "caption"),
    [
        ("uci", 114, r"alcoholic minus control at [23]\d\d ms"),
        ("mipdb", 111, r"age above [\d.]+ minus age up to [\d.]+ at [\d.]+ Hz"),
        ("eegmat", 36, r" minus .* at [\d.]+ Hz"),
    ],
)
def test_real_studies_run_from_data_to_explore(page, server, real_data, study, people, caption):
    folder = shutil.copytree(
        real_data / study, server.data_root / f"real-{study}", copy_function=shutil.copyfile
    )
    open_study(visit(page, server), folder)
    shows(page, re.compile(caption))
    go_to(page, "Fit")
    press(page, "Fit the model")
    press(page, "Explore the model")
    expect(page.locator("[data-part=facts]")).to_contain_text(f"{people} participants")
    expect(page.locator("[data-part=timeUnit]")).to_have_text(caption[-2:])


def test_the_kernel_width_redraws_the_graph_and_marks_the_model(page, server, add_run):
    cohort = small_cohort()
    cohort = replace(cohort, ch_names=[f"<u>{name}" for name in cohort.ch_names])
    visit(page, server, run=add_run(cohort, QUICK).id, step="graph")
    shows(page, "(default)")
    matrix = page.locator(".bk-Figure").last
    matrix.hover(position={"x": 300, "y": 15})
    shows(page, re.compile(r"<u>\w+ – <u>Fp1: 0\.\d+"))
    drawn = """() => [...Bokeh.documents[0].all_models]
        .filter(model => model.glyph?.type === "Segment")[0]?.data_source.length"""
    edges = page.wait_for_function(drawn).json_value()
    shows(page, f"{edges} edges")
    page.get_by_role("slider").filter(visible=True).press("Home")
    shows(page, "without a neighbour")
    page.wait_for_function(f"({drawn})() < {edges}")
    go_to(page, "Explore")
    shows(page, "Out of date")
    go_to(page, "Graph")
    press(page, "Use the default")
    shows(page, "(default)")
    go_to(page, "Explore")
    expect(page.locator("[data-part=facts]")).to_be_visible()
    expect(page.get_by_text("Out of date")).to_be_hidden()


def test_the_change_between_two_sessions_is_chosen(page, server):
    study = server.data_root / "visits"
    for i in range(12):
        w.fif_average(study / f"p{i // 2}_ses-{('pre', 'post')[i % 2]}", w.erp(i))
    w.table(study, [f"p{i}" for i in range(6)])
    visit(page, server)
    open_study(page, study)
    expect(field(page, "Session")).to_be_visible()
    expect(field(page, "Minus session")).to_have_count(0)
    field(page, "Session").select_option(label="post")
    field(page, "Minus session").select_option(label="pre")
    expect(page.get_by_text('The data are the change: session "post" minus')).to_have_count(1)
    field(page, "Session").select_option(label="All, averaged")
    expect(field(page, "Minus session")).to_have_count(0)


def test_bare_matrices_ask_for_their_rate_and_names(page, server):
    folder = server.data_root / "bare"
    for i in range(8):
        (group := folder / ("patients", "controls")[i % 2]).mkdir(parents=True, exist_ok=True)
        np.save(group / f"v{i}.npy", w.noise(i, seconds=30))
    visit(page, server)
    open_study(page, folder)
    shows(page, "no sampling rate and no channel names")
    field(page, "Sampling rate (Hz)").fill("100")
    field(page, "Channel names").fill(", ".join(w.CAP[1:]))
    press(page, "Read the files")
    shows(page, "does not fit the 18 names")
    enter(page, "Channel names", ", ".join(w.CAP))
    shows(page, "taken to be resting EEG")
    expect(field(page, "Sampling rate (Hz)")).to_have_value("100")
    expect(field(page, "Bits in a sample")).to_have_count(0)
