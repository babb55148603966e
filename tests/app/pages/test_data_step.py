"""The Data step without a browser: outside a session its work is done at once."""

import io
import shutil
import tarfile
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import panel as pn
import pytest
from locagg_app.pages.data import reader as reader_module
from locagg_app.pages.data.findings import obstacle
from locagg_app.pages.data.reader import Reader
from locagg_app.pages.data.source_form import SourceForm
from locagg_app.pages.shared import upload
from locagg_app.pages.shared.browse import entries
from locagg_app.plots.graph import MOST_EDGES, edges_on_head, weight_matrix
from locagg_app.plots.groups import GroupMeans
from locagg_app.plots.head import Head
from locagg_app.session.config import ServerConfig
from locagg_app.session.state import State
from scipy.stats import sem

from locagg_core.analysis.outcomes.selection import select_outcome
from locagg_core.analysis.settings import Settings
from locagg_core.errors import InputError
from locagg_core.model.graph import kernel_weights
from locagg_core.study.demo import demo_cohort, write_demo
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.uci import download_uci
from tests.runs import small_cohort


@pytest.fixture
def root(tmp_path):
    (tmp_path / "root").mkdir()
    return (tmp_path / "root").resolve()


@pytest.fixture
def reader(root):
    return Reader(State(ServerConfig(data_root=root)))


@pytest.fixture
def opened(reader, root):
    reader.open(write_demo(root / "study", demo_cohort(n_subjects=6, n_channels=19, n_times=14)))
    return reader


def test_reading_again_keeps_the_settings_and_a_new_study_does_not(opened, root):
    state = opened.state
    state.settings = replace(state.settings, target="score", theta=0.3)
    opened.change(window=(0.1, 0.4), exclude=("sim-002",))
    assert state.cohort.times[[0, -1]] == pytest.approx([0.1, 0.4])
    assert "sim-002" not in state.cohort.subjects
    assert state.settings == Settings(target="score", theta=0.3)

    opened.open(root / "study")
    assert len(state.cohort.subjects) == 6
    assert state.settings == Settings(target="group")


def test_a_choice_that_cannot_be_read_leaves_no_cohort_to_fit_and_can_be_undone(opened):
    opened.change(condition="novel")
    assert isinstance(opened.error, NeedsChoice)
    assert opened.state.cohort is None
    opened.change(condition="target")
    assert opened.error is None
    assert len(opened.state.cohort.subjects) == 6


def test_no_run_starts_on_a_cohort_that_is_being_read_again(opened, monkeypatch):
    monkeypatch.setattr(opened.task, "start", lambda *_: None)
    opened.change(exclude=("sim-002",))
    with pytest.raises(InputError, match="Reading the study has not ended"):
        opened.state.start_fit()
    opened.cancel()
    assert (opened.state.busy, opened.state.source.exclude) == ("", ())


def test_a_window_that_spectra_do_not_cover_stays_in_hertz(reader, real_data, root):
    form = pn.panel(SourceForm(reader))
    reader.open(shutil.copytree(real_data / "eegmat", root / "s", copy_function=shutil.copyfile))
    reader.change(window=(200, 300))
    assert reader.state.cohort is None
    boxes = {box.label: box.value for box in form.select(pn.widgets.TextInput)}
    assert (boxes["Window from (Hz)"], boxes["to (Hz)"]) == ("200", "300")


def test_channels_are_left_out_by_name_and_taken_back(opened):
    everything = set(opened.state.cohort.ch_names)
    boxes = pn.panel(SourceForm(opened)).select(pn.widgets.TextInput)
    box = next(box for box in boxes if box.label == "Channels to leave out")
    box.value = "Fp1,  O2,"
    assert everything - set(opened.state.cohort.ch_names) == {"Fp1", "O2"}
    box.value = ""
    assert set(opened.state.cohort.ch_names) == everything


def test_a_cap_is_chosen_from_one_list_of_those_that_fit(opened):
    need = NeedsChoice("Which cap?", "electrodes", ["biosemi32", "biosemi64"])
    (caps,) = obstacle(opened, need).select(pn.widgets.Select)
    assert caps.options == ["Choose…", "Choose a file…", "biosemi32", "biosemi64"]
    caps.value = "biosemi64"
    assert opened.state.source.electrodes == "biosemi64"


def test_an_impossible_recipe_is_refused_and_changes_nothing(opened):
    before = opened.state.cohort
    opened.change(window=(0.4, 0.1))
    assert "a start and a later end" in opened.state.problem
    assert opened.state.cohort is before
    assert opened.state.source.recipe.window is None


def test_nothing_outside_the_data_root_is_listed_or_read(reader, root, tmp_path):
    outside = write_demo(tmp_path / "outside", demo_cohort(n_subjects=4, n_channels=19, n_times=7))
    for name in ("sub-10", "sub-2", ".hidden"):
        (root / name).mkdir()
    (root / "a.txt").touch()
    (root / "link").symlink_to(outside)
    (root / "within").symlink_to(root / "sub-2")
    listed = [("sub-2", True), ("sub-10", True), ("within", True), ("a.txt", False)]
    assert entries(root, root) == listed
    for path in (outside, root / "link", root / ".." / "outside"):
        reader.open(path)
        assert "is outside" in str(reader.error)
        assert reader.state.cohort is None


def test_the_downloaded_study_opens_though_it_is_outside_the_data_root(
    reader, real_data, tmp_path, monkeypatch
):
    served = tmp_path / "served"
    served.mkdir()
    people = sorted((real_data / "uci_raw" / "gz").iterdir())
    with tarfile.open(served / "eeg_full.tar", "w") as archive:
        for person in people:
            inner = io.BytesIO()
            with tarfile.open(fileobj=inner, mode="w:gz") as own:
                own.add(person, person.name)
            member = tarfile.TarInfo(f"{person.name}.tar.gz")
            member.size = inner.tell()
            archive.addfile(member, io.BytesIO(inner.getvalue()))
    monkeypatch.setenv("LOCAGG_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as host:
        url = f"http://127.0.0.1:{host.server_port}/eeg_full.tar"
        monkeypatch.setattr(reader_module, "download_uci", partial(download_uci, url=url))
        threading.Thread(target=host.handle_request, daemon=True).start()
        reader.open_uci()
    reader.change(condition="S1 obj", skip_unreadable=True)
    assert reader.state.cohort.subjects == [person.name for person in people]
    assert reader.state.settings.target == "group"


def test_an_upload_arrives_whole_or_not_at_all(tmp_path):
    batch = upload.Batch(tmp_path, [("study/sub-1/a.edf", 4), ("study/empty", 0)])
    batch.add("study/sub-1/a.edf", b"ab")
    batch.add("study/empty", b"")
    with pytest.raises(InputError, match="Not all"):
        batch.finish()
    with pytest.raises(InputError, match="changed while"):
        batch.add("study/sub-1/a.edf", b"cde")
    batch.add("study/sub-1/a.edf", b"cd")
    folder = batch.finish()
    assert folder.name == "study"
    assert (folder / "sub-1" / "a.edf").read_bytes() == b"abcd"
    batch.discard()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [
        ([], "takes 1 to"),
        ([("a", upload.MAX_UPLOAD_BYTES), ("b", 1)], "more than the 2.0 GB"),
        ([("a.edf", 1), ("A.EDF", 1)], "same name"),
        *(([(name, 1)], "file name") for name in ("../a", "/a", "C:a", "a\\..\\..\\b", "", "a\0")),
        *(([(name, 1)], "file name") for name in ("study/D:/a.edf", "study/NUL.edf", "a.edf:x")),
    ],
)
def test_an_upload_is_refused_before_anything_is_written(tmp_path, sizes, cause):
    with pytest.raises(InputError, match=cause):
        upload.Batch(tmp_path, sizes)
    assert not list(tmp_path.iterdir())


def test_group_means_follow_the_positive_group():
    cohort = small_cohort()
    chosen, y, outcome, _ = select_outcome(cohort, Settings(target="group", positive="control"))
    means = GroupMeans.of(chosen, y, outcome)
    control = (cohort.participants["group"] == "control").to_numpy()
    assert means.names == ("control", "patient")
    np.testing.assert_allclose(
        means.difference, cohort.X[control].mean(0) - cohort.X[~control].mean(0)
    )
    np.testing.assert_allclose(means.error[1], sem(cohort.X[~control]))


def test_a_score_that_most_people_have_at_its_ceiling_still_makes_two_groups():
    cohort = small_cohort()
    cohort.participants["score"] = [27, 28, 29] + [30] * 21
    chosen, y, outcome, _ = select_outcome(cohort, Settings(target="score"))
    means = GroupMeans.of(chosen, y, outcome)
    assert (means.names, means.sizes) == (("score above 29", "score up to 29"), (21, 3))


def test_the_difference_map_has_each_value_at_its_electrode():
    cohort = small_cohort()
    head = Head(cohort.positions, cohort.ch_names)
    values = np.random.default_rng(0).uniform(-1, 1, 19)
    image = head.image(values, 1)
    np.testing.assert_allclose([image[x, y] for x, y in head.xy], values, atol=0.06)
    assert head.nearest(-0.3, -1) == "O1"


def test_the_graph_draws_the_heaviest_edges_and_every_weight():
    cohort = demo_cohort(n_subjects=2, n_channels=128, n_times=7)
    head, weights = Head(cohort.positions, cohort.ch_names), kernel_weights(cohort.positions, 1.0)
    edges = edges_on_head(head, weights, np.array([], int), 400).Segments.I.dframe()
    ends = [
        [head.names.index(head.nearest(*p)) for p in xy] for xy in np.hsplit(edges.values[:, :4], 2)
    ]
    heaviest = np.sort(weights[np.triu_indices(128, 1)])[-MOST_EDGES:]
    np.testing.assert_allclose(weights[tuple(ends)], heaviest)
    assert edges["width"].is_monotonic_increasing
    matrix = weight_matrix(head.names, weights, 400)
    np.testing.assert_allclose(matrix.dimension_values("weight", flat=False), weights, atol=1e-6)
