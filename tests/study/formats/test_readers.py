import gzip
import shutil
import sys
from dataclasses import replace

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.study.errors import NeedsChoice, StudyError
from tests.study import writers as w


@pytest.mark.parametrize("writer", w.WRITERS)
def test_every_format_gives_the_data_that_was_written(tmp_path, writer):
    X = w.folder_study(tmp_path, 2, writer)
    cohort = read_cohort(tmp_path)
    assert (cohort.subjects, cohort.ch_names, cohort.unit) == (["sub-01", "sub-02"], w.CAP, "µV")
    assert_allclose(cohort.X, X, atol=1e-4)
    assert_allclose(cohort.times, w.erp(0).times, atol=1e-7)
    assert w.warnings_of(cohort) == []


@pytest.mark.parametrize("writer", w.WRITERS)
@pytest.mark.parametrize("share", [0.3, 0.77])
def test_a_truncated_file_is_named_with_its_cause(tmp_path, writer, share):
    w.folder_study(tmp_path, 2, writer)
    largest = max(tmp_path.glob("sub-02*"), key=lambda path: path.stat().st_size)
    largest.write_bytes(largest.read_bytes()[: int(share * largest.stat().st_size) | 1])
    with pytest.raises(StudyError, match=r"sub-02.*cut off") as caught:
        read_cohort(tmp_path)
    assert [problem.subject for problem in caught.value.problems] == ["sub-02"]


def test_all_problems_come_together_and_can_be_skipped(tmp_path):
    X = w.folder_study(tmp_path, 2)
    w.table(tmp_path, [f"sub-{i:02d}" for i in range(1, 9)])
    w.eeglab_with_fdt(tmp_path / "sub-03", w.erp(3)).with_suffix(".fdt").unlink()
    w.brainvision_segments(tmp_path / "sub-04", w.erp(4)).with_suffix(".eeg").unlink()
    (tmp_path / "sub-05.edf").touch()
    path = w.edf(tmp_path / "sub-06.edf", w.noise(0))
    path.write_bytes(path.read_bytes()[:20_000])
    (tmp_path / "sub-07.bdf").write_text("version https://git-lfs.github.com/spec/v1\n")
    (tmp_path / "sub-08-ave.fif").write_text("<html>Not found</html>")
    with pytest.raises(StudyError) as caught:
        read_cohort(tmp_path)
    causes = ["sub-03.fdt, which is missing", "sub-04.eeg, which is missing", "is empty"]
    causes += ["of its 12 data records", "placeholder", "not a FIF file"]
    for problem, cause in zip(caught.value.problems, causes, strict=True):
        assert cause in problem.text
        assert problem.text.startswith(problem.subject)
    unreadable = [problem.subject for problem in caught.value.problems]
    for way in ({"skip_unreadable": True}, {"exclude": unreadable}):
        cohort = read_cohort(tmp_path, **way)
        assert_allclose(cohort.X, X, atol=1e-4)
        assert set(unreadable) <= {who for note in cohort.notes for who in note.subjects}


@pytest.mark.parametrize(
    ("writer", "lost"),
    [
        (w.eeglab_with_fdt, ".set"),
        (w.brainvision_segments, ".vhdr"),
        (w.brainvision_segments, ".vmrk"),
    ],
)
def test_nobody_vanishes_with_a_missing_header(tmp_path, writer, lost):
    w.folder_study(tmp_path, 2, writer)
    (tmp_path / f"sub-02{lost}").unlink()
    with pytest.raises(StudyError, match=f"needs its .*sub-02{lost}"):
        read_cohort(tmp_path)


@pytest.mark.parametrize("writer", [w.eeglab_with_fdt, w.brainvision_segments])
def test_renamed_files_are_read_with_their_own_data(tmp_path, writer):
    X = w.folder_study(tmp_path, 2, writer)
    for old, new in (("sub-02", "sub-03"), ("sub-01", "sub-02")):
        for path in list(tmp_path.glob(f"{old}.*")):
            path.rename(path.with_stem(new))
    w.table(tmp_path, ["sub-02", "sub-03"])
    assert_allclose(read_cohort(tmp_path).X, X, atol=1e-4)


def test_a_missing_condition_is_reported_with_those_on_offer(tmp_path):
    for i, names in enumerate([("target", "novel"), ("standard", "novel")]):
        averages = [w.evoked(w.erp(10 * i + k), name) for k, name in enumerate(names)]
        mne.write_evokeds(tmp_path / f"sub-0{i}-ave.fif", averages, verbose="error")
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(tmp_path)
    assert (choice.value.field, choice.value.options) == ("condition", ("novel", "target"))
    with pytest.raises(
        StudyError, match=r'01-ave.fif has no condition "target" \(it has "novel", '
    ):
        read_cohort(tmp_path, recipe=Recipe(condition="target"))
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(tmp_path, recipe=Recipe(condition="tagret"))
    assert choice.value.options == ("novel", "standard", "target")
    cohort = read_cohort(tmp_path, recipe=Recipe(condition="Novel "))
    assert_allclose(cohort.X, [w.erp(1).data, w.erp(11).data], atol=1e-4)


def test_compressed_and_split_fif(tmp_path):
    data = w.noise(0, seconds=100, sfreq=200)
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(w.CAP, 200, "eeg"), verbose="error")
    raw.save(tmp_path / "a1_raw.fif", split_size="2MB", verbose="error")
    raw.save(tmp_path / "a2_raw.fif.gz", verbose="error")
    cohort = read_cohort(tmp_path)
    assert cohort.subjects == ["a1", "a2"]
    assert cohort.n_trials.tolist() == [99, 99]
    assert_allclose(cohort.X[0], cohort.X[1])
    (tmp_path / "a1_raw-1.fif").unlink()
    with pytest.raises(StudyError, match=r"a1_raw-1\.fif, which is missing"):
        read_cohort(tmp_path)


def test_meg_is_read_one_sensor_type_at_a_time(tmp_path):
    info = mne.create_info([f"MEG {i:04d}" for i in range(24)], 100, ["mag", "grad", "grad"] * 8)
    places = np.random.default_rng(0).normal(size=(8, 3))
    places = np.repeat(places / np.linalg.norm(places, axis=1, keepdims=True), 3, axis=0)
    for channel, place in zip(info["chs"], places, strict=True):
        channel["loc"][:3] = 0.11 * place
    data = np.random.default_rng(1).normal(0, 1e-13, (24, 20))
    mne.EvokedArray(data, info).save(tmp_path / "s1-ave.fif", verbose="error")
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(tmp_path)
    assert (choice.value.field, choice.value.options) == ("sensor", ("mag", "grad"))
    cohort = read_cohort(tmp_path, recipe=Recipe(sensor="mag"))
    assert cohort.unit == "fT"
    assert_allclose(cohort.X[0], data[::3] * 1e15, rtol=1e-5)
    assert_allclose(cohort.positions, places[::3], atol=1e-5)
    assert read_cohort(tmp_path, recipe=Recipe(sensor="grad")).X.shape == (1, 16, 20)


@pytest.mark.parametrize(("unit", "factor"), [("mV", 1e-3), ("UV", 1), ("", 1), ("nV", 1e3)])
def test_edf_units_however_they_are_spelled(tmp_path, unit, factor):
    w.edf(tmp_path / "s1.edf", w.noise(0))
    w.edf(tmp_path / "s2.edf", w.noise(0) * factor, unit=unit)
    assert_allclose(*read_cohort(tmp_path).X, atol=1e-2)


def test_edf_with_gaps_is_refused_but_a_mere_label_is_not(tmp_path):
    path = w.edf(tmp_path / "s1.edf", w.noise(0), events=[(1, None, "start")])
    labelled = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(labelled)
    assert read_cohort(path).n_trials.tolist() == [11]
    path.write_bytes(labelled.replace(b"+11\x14\x14", b"+51\x14\x14"))
    with pytest.raises(StudyError, match="gaps in time"):
        read_cohort(path)


def test_an_eeglab_epoch_is_named_by_its_event_at_time_zero(tmp_path):
    person = w.erp(0)
    events = [
        (kind, 30 * i + at, i + 1)
        for i in range(12)
        for kind, at in (("cue", 3), ("go" if i < 5 else "stop", 11), ("go", 25))
    ]
    event = np.array(events, dtype=[("type", "O"), ("latency", "O"), ("epoch", "O")])
    marks = {"rejmanual": np.arange(12) == 0}
    path = w.eeglab_with_fdt(tmp_path / "s1", person, event=event, reject=marks)
    cohort = read_cohort(path, recipe=Recipe(condition="go"))
    assert_allclose(cohort.X[0], person.trials[1:5].mean(axis=0), atol=1e-4)


def test_fieldtrip_conditions_trials_and_volts(tmp_path):
    first, second = w.erp(0), w.erp(1)
    in_volts = [w.timelock(replace(person, data=person.data * 1e-6)) for person in (first, second)]
    savemat(tmp_path / "a.mat", dict(zip(("go", "stop"), in_volts, strict=True)))
    cohort = read_cohort(tmp_path / "a.mat", recipe=Recipe(condition="go", minus="stop"))
    assert_allclose(cohort.X[0], first.data - second.data)
    w.said(cohort, "taken to be volts")

    cells = np.empty((2, 12), dtype=object)
    for i, trial in enumerate(first.trials):
        cells[0, i], cells[1, i] = trial, first.times
    raw = {"label": w.timelock(first)["label"], "trial": cells[0], "time": cells[1]}
    kept = {**raw, "trial": first.trials, "time": first.times, "dimord": "rpt_chan_time"}
    for struct in (raw, kept):
        savemat(tmp_path / "b.mat", {"data": struct | {"trialinfo": np.arange(12)[:, None] % 2}})
        cohort = read_cohort(tmp_path / "b.mat", recipe=Recipe(condition="1"))
        assert_allclose(cohort.X[0], first.trials[1::2].mean(axis=0))


def test_a_brainvision_average_keeps_its_trial_count(tmp_path):
    person = w.erp(0)
    path = w.brainvision(tmp_path / "s1", person.data, w.CAP, 100)
    w.edit(
        path, "DataFormat", "SegmentDataPoints=30\nAveraged=YES\nAveragedSegments=74\nDataFormat"
    )
    cohort = read_cohort(path)
    assert cohort.n_trials.tolist() == [74]
    assert_allclose(cohort.X[0], person.data, atol=1e-4)
    w.edit(path, "DataFormat", "DataType=FREQUENCYDOMAIN\nDataFormat")
    with pytest.raises(StudyError, match="frequency-domain"):
        read_cohort(path)


def test_brainvision_in_capitals_big_endian_or_with_an_empty_marker_file(tmp_path):
    path = w.brainvision_segments(tmp_path / "s1", w.erp(0))
    np.fromfile(tmp_path / "s1.eeg", "<f4").astype(">f4").tofile(tmp_path / "s1.eeg")
    w.edit(path, "BinaryFormat", "UseBigEndianOrder=YES\nBinaryFormat")
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_name(file.name.upper()))
    assert_allclose(read_cohort(tmp_path).X[0], w.erp(0).data, atol=1e-4)
    (tmp_path / "S1.VMRK").write_text("")
    with pytest.raises(StudyError, match=r"S1\.VMRK is cut off"):
        read_cohort(tmp_path)


def test_an_average_exported_as_a_continuous_file(tmp_path):
    person = w.erp(0, n_times=100)
    w.edf(tmp_path / "s1.edf", person.data, events=[(0.1, None, "stimulus")])
    w.fif_average(tmp_path / "s2", w.erp(1, n_times=100))
    cohort = read_cohort(tmp_path)
    assert_allclose(cohort.X[0], person.data, atol=1e-3)
    assert_allclose(cohort.times, person.times, atol=1e-7)
    assert w.said(cohort, "one waveform").subjects == ("s1",)


def test_another_format_of_mnes(tmp_path):
    data = np.random.default_rng(0).integers(-500, 500, (19, 1200))
    data.T.astype("<i2").tofile(tmp_path / "s1.data")
    head = {"elec_names": f"[{','.join(w.CAP)}]", "num_channels": 19, "sample_freq": 100}
    head |= {"conversion_factor": 0.5, "num_samples": 1200, "start_ts": "2020-01-01 10:00:00.0"}
    (tmp_path / "s1.head").write_text("".join(f"{k}={v}\n" for k, v in head.items()))
    w.brainvision(tmp_path / "s2", data / 2, w.CAP, 100)
    assert_allclose(*read_cohort(tmp_path).X, atol=1e-5)


def test_a_format_that_needs_a_further_package_says_which(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    (tmp_path / "s1.cnt").write_bytes(b"RIFF" + bytes(4) + b"CNT " + bytes(1000))
    with pytest.raises(StudyError, match=r"ANT Neuro.*pip install antio"):
        read_cohort(tmp_path)


class TestArrays:
    X = np.random.default_rng(0).normal(0, 5, (3, 19, 12))

    @pytest.mark.parametrize(("unit", "factor"), [("V", 1e-6), ("mV", 1e-3), ("µV", 1), ("", 1e-6)])
    def test_units(self, tmp_path, unit, factor):
        assert_allclose(read_cohort(w.array_study(tmp_path, self.X * factor, unit=unit)).X, self.X)

    def test_the_order_of_people_is_kept(self, tmp_path):
        w.array_study(tmp_path, self.X, subjects=["c", "a", "b"])
        w.table(tmp_path, "abc")
        cohort = read_cohort(tmp_path)
        assert cohort.subjects == cohort.participants.participant_id.tolist() == ["c", "a", "b"]
        assert cohort.participants.group.tolist() == ["control", "control", "patient"]

    def test_matlab_with_people_last_and_milliseconds(self, tmp_path):
        names = np.array(w.CAP, dtype=object)
        arrays = {"X": self.X.transpose(1, 2, 0), "subjects": [7.0, 8.0, 9.0], "ch_names": names}
        savemat(tmp_path / "study.mat", arrays | {"times": np.arange(12) * 4.0})
        cohort = read_cohort(tmp_path)
        assert cohort.subjects == ["7", "8", "9"]
        assert_allclose(cohort.X, self.X)
        assert_allclose(cohort.times, np.arange(12) * 0.004)

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ({"subjects": np.array(["a", "b", "c"], dtype=object)}, "pickle"),
            ({"subjects": ["a", "b"]}, "lists 2 subjects"),
            ({"times": np.zeros(12)}, "do not rise"),
        ],
    )
    def test_refusals(self, tmp_path, change, cause):
        with pytest.raises(InputError, match=cause):
            read_cohort(w.array_study(tmp_path, self.X, **change))

    def test_two_tables_of_the_same_people_are_not_averaged(self, tmp_path):
        w.array_study(tmp_path, self.X)
        (tmp_path / "cohort.npz").rename(tmp_path / "before.npz")
        w.array_study(tmp_path, self.X + 1)
        with pytest.raises(NeedsChoice, match="s1 is in several files"):
            read_cohort(tmp_path)

    def test_hdf5_cannot_reach_another_file(self, tmp_path):
        (tmp_path / "secret").write_bytes(bytes(80))
        with h5py.File(tmp_path / "s1.mat", "w") as file:
            file.create_dataset("X", (10,), "f8", external=[(str(tmp_path / "secret"), 0, 80)])
        with pytest.raises(StudyError, match="outside itself"):
            read_cohort(tmp_path / "s1.mat")


class TestCsv:
    X = np.random.default_rng(0).normal(0, 5, (3, 4, 6)).round(3)
    names = ("Fz", "Cz", "Pz", "Oz")

    def long(self):
        index = pd.MultiIndex.from_product(
            [["007", "008", "010"], self.names, np.arange(6) * 4.0],
            names=["subject", "channel", "time_ms"],
        )
        return pd.Series(self.X.ravel(), index, name="amplitude")

    @pytest.mark.parametrize("layout", ["long", "samples", "channels", "people"])
    @pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}])
    def test_layouts(self, tmp_path, layout, form):
        values = self.long()
        frame = {
            "long": values.sample(frac=1, random_state=0),
            "samples": values.unstack("channel"),
            "channels": values.unstack("time_ms").rename(columns="{:g}ms".format),
            "people": values.unstack(["channel", "time_ms"]),
        }[layout]
        if layout == "people":
            frame.columns = [f"{name}_{time:g}ms" for name, time in frame.columns]
        frame.to_csv(tmp_path / "erps.csv", **form)
        cohort = read_cohort(tmp_path).select(["007", "008", "010"])
        assert_allclose(cohort.X[:, [cohort.ch_names.index(n) for n in self.names]], self.X)
        assert_allclose(cohort.times, np.arange(6) * 0.004)

    def test_groups_conditions_and_sessions_within_the_table(self, tmp_path):
        frame = self.long().reset_index().assign(group=lambda f: f.subject == "007")
        parts = [
            frame.assign(condition=condition, session=session, amplitude=frame.amplitude * factor)
            for condition, session, factor in [("go", 1, 1), ("go", 2, 3), ("stop", 1, 7)]
        ]
        pd.concat(parts).to_csv(tmp_path / "erps.csv", index=False)
        recipe = Recipe(condition="go")
        cohort = read_cohort(tmp_path, recipe=recipe)
        assert cohort.participants.group.tolist() == ["True", "False", "False"]
        assert_allclose(cohort.X, 2 * self.X)
        assert_allclose(read_cohort(tmp_path, recipe=recipe, session="2").X, 3 * self.X)

    def test_rounded_times_give_the_true_rate(self, tmp_path):
        frame = pd.DataFrame(w.erp(0).data.T, columns=w.CAP).assign(time=np.arange(30) / 256)
        frame.round(3).to_csv(tmp_path / "s1.csv", index=False)
        assert_allclose(read_cohort(tmp_path).times, np.arange(30) / 256)

    def test_refusals(self, tmp_path):
        frame, path = self.long().reset_index(), tmp_path / "erps.csv"
        faults = {
            "several values for the same": pd.concat([frame, frame.head(1)]),
            '"oops" in the column "amplitude"': frame.assign(amplitude=["oops", *self.X.flat[1:]]),
            "no column of times": pd.DataFrame(np.eye(3, 19), columns=w.CAP).assign(
                subject=list("abc")
            ),
        }
        for cause, faulty in faults.items():
            faulty.to_csv(path, index=False)
            with pytest.raises(StudyError, match=cause):
                read_cohort(path)


def test_a_file_of_no_known_kind(tmp_path):
    (tmp_path / "s1.trc").write_bytes(gzip.compress(b"data"))
    with pytest.raises(InputError, match=r"does not read: s1\.trc"):
        read_cohort(tmp_path)
    with pytest.raises(InputError, match="no format that locagg reads"):
        read_cohort(tmp_path / "s1.trc")
    shutil.rmtree(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read_cohort(tmp_path)
