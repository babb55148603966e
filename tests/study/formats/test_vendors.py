"""Makers' formats, on simulated files that are laid out byte by byte."""

import datetime
import struct

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.files.fence import FileAccess
from locagg_core.study.formats.registry import explained, open_recordings
from tests.study import writers as w

STEPS = (10 * w.noise(0)).round()  # of 0.1 µV
seeded = settings(derandomize=True, max_examples=8, deadline=None)


def opened(path):
    (recording,) = open_recordings(path, FileAccess())
    return recording


@seeded
@given(
    st.sampled_from([("int16", "<i2"), ("int32", "<i4"), ("float32", "<f4")]),
    st.sampled_from(["0.1", "0.1muV", "1e-4mV"]),
    st.integers(-50, 50),
    st.integers(0, 7),
    st.integers(1, 255),
)
def test_bci2000(tmp_path_factory, numbers, gain, offset, bit, code):
    body = (
        f"[ State Vector Definition ]\r\nStimulusCode 8 0 1 {bit}\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 100Hz 128 1 40000\r\n"
        f"Source floatlist SourceChGain= 19 {f'{gain} ' * 19}% % %\r\n"
        f"Source floatlist SourceChOffset= 19 {f'{offset} ' * 19}% % %\r\n"
        f"Source list ChannelNames= 19 {' '.join(w.CAP)} % % %\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5d} SourceCh= 19 StatevectorLen= 4 DataFormat= {}\r\n"
    head = first.format(len(first.format(0, numbers[0])) + len(body), numbers[0]) + body
    frames = np.zeros(1200, [("x", numbers[1], 19), ("states", "<u4")])
    frames["x"], frames["states"] = STEPS.T + offset, 1
    frames["states"][300:310] += code << (8 + bit)
    path = tmp_path_factory.mktemp("bci") / "p1.dat"
    path.write_bytes(head.encode() + frames.tobytes())
    recording = opened(path)
    assert (recording.channels.labels, recording.sfreq) == (w.CAP, 100)
    assert_allclose(recording.read(0, 1200), STEPS / 10)
    assert [(event.name, event.start) for event in recording.events] == [(str(code), 300)]


def neuroscan(path, bits, stated):
    head = bytearray(900)
    head[:11], head[225:233], head[235:243] = b"Version 3.0", b"01/02/20", b"10:00:00"
    struct.pack_into("<H4xH", head, 370, 19, 100)
    struct.pack_into("<i", head, 864, stated)
    struct.pack_into("<ifi", head, 886, 900 + 75 * 19 + bits // 8 * STEPS.size, 12.0, 1)
    for k, name in enumerate(w.CAP):
        entry = bytearray(name.encode().ljust(75, b"\0"))
        struct.pack_into("<ff", entry, 19, np.cos(k) * (k + 1), np.sin(k) * (k + 1))
        struct.pack_into("<f8xf", entry, 59, 1.0, 20.48)
        head += entry
    path.write_bytes(
        head + STEPS.T.astype(f"<i{bits // 8}").tobytes() + struct.pack("<Bii", 2, 0, 0)
    )
    return path


@pytest.mark.parametrize(("bits", "stated"), [(16, 1300), (32, 0)])
def test_neuroscan_asks_for_a_width_that_its_header_does_not_show(tmp_path, bits, stated):
    whole = neuroscan(tmp_path / "whole.cnt", bits, 1200)
    assert_allclose(opened(whole).read(0, 1200), STEPS / 10, rtol=1e-6)
    path = neuroscan(tmp_path / "p1.cnt", bits, stated)
    with pytest.raises(NeedsChoice, match="16 or 32 bits"):
        read_cohort(path)
    assert_allclose(read_cohort(path, sample_bits=str(bits)).X, read_cohort(whole).X)
    if bits == 32:
        with pytest.raises(InputError, match="has samples of 32 bits"):
            read_cohort(path, sample_bits=16)


def test_persyst_is_told_from_a_layout(tmp_path):
    (tmp_path / "p1.dat").write_bytes(STEPS.T.astype("<i2").tobytes())
    (tmp_path / "p1.lay").write_text(
        "[FileInfo]\nFile=p1.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        "Calibration=0.1\nWaveformCount=19\nDataType=0\n[Patient]\nTestDate=01/02/2020\n"
        "TestTime=10:00:00\nSex=\nHand=\nBirthDate=01/02/90\n[ChannelMap]\n"
        + "".join(f"{name}-Ref={i}\n" for i, name in enumerate(w.CAP, 1))
    )
    assert read_cohort(tmp_path).ch_names == w.CAP
    assert_allclose(opened(tmp_path / "p1.lay").read(0, 1200), STEPS / 10, rtol=1e-6)


def test_nihon_kohden_keeps_its_midline(tmp_path):
    at = 0x17FE
    head = bytearray(at + 0x27 + 10 * 19)
    head[:16] = head[0x81:0x91] = b"EEG-1100A V01.00"
    struct.pack_into("<BI", head, 0x91, 1, 0x400)
    struct.pack_into("<BI", head, 0x411, 1, at)
    head[at], head[at + 0x26] = 1, 19
    struct.pack_into("<HI", head, at + 0x1A, 100, 120)
    head[at + 0x27 :: 10] = bytes(range(19))
    same = 32768 + np.tile(STEPS[0], (20, 1)).T
    (tmp_path / "p1.EEG").write_bytes(head + same.astype("<u2").tobytes())
    cohort = read_cohort(tmp_path)
    assert {"Fz", "Cz", "Pz"} <= set(cohort.ch_names)
    assert_allclose(cohort.X[0], cohort.X[0, [0] * 19])


def test_an_egi_event_that_lasts_is_one_trial(tmp_path):
    line = np.arange(1200) % 100 // 20 == 2
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 1, 1, 1, 0, 100, 19, 1, 0, 0, 1200, 1) + b"stm+"
    (tmp_path / "p1.raw").write_bytes(head + np.vstack([STEPS, line]).T.astype(">f4").tobytes())
    cohort = read_cohort(tmp_path, channel_names=w.CAP, recipe=Recipe(window=(0, 0.49)))
    assert cohort.n_trials.tolist() == [12]
    assert_allclose(cohort.X[0], STEPS.reshape(19, 12, 100)[:, :, 40:90].mean(axis=1), atol=1e-4)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_an_averaged_mff_has_conditions_and_a_time_zero(tmp_path):
    names = mne.channels.make_standard_montage("GSN-HydroCel-32").ch_names
    info = mne.create_info(names, 250, "eeg")
    info.set_meas_date(datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    info["device_info"] = {"type": "HydroCel GSN 32 1.0"}
    easy, hard = (w.erp(seed, names, 100).data for seed in (0, 1))
    both = [
        mne.EvokedArray(x * 1e-6, info, -0.1, n, 30) for n, x in (("easy", easy), ("hard", hard))
    ]
    mne.export.export_evokeds(tmp_path / "p1.mff", both, verbose="error")
    with pytest.raises(NeedsChoice, match='"easy", "hard"'):
        read_cohort(tmp_path)
    cohort = read_cohort(tmp_path, recipe=Recipe(condition="hard"))
    assert_allclose(cohort.X[0], hard, atol=1e-4)
    assert_allclose(cohort.times, np.arange(100) / 250 - 0.1, atol=1e-9)
    assert cohort.n_trials.tolist() == [30]


def xdf(path, streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (about, stamps, samples) in enumerate(streams, 1):
        own = struct.pack("<I", number)
        rows = [
            struct.pack("<Bd", 8, t) + sample for t, sample in zip(stamps, samples, strict=True)
        ]
        parts.append(chunk(2, own + f"<info>{about}</info>".encode()))
        parts.append(chunk(3, own + struct.pack("<BI", 4, len(rows)) + b"".join(rows)))
        parts += [chunk(4, own + struct.pack("<dd", t, 0)) for t in (0, 100)]
        parts.append(chunk(6, own + b"<info><sample_count>1</sample_count></info>"))
    path.write_bytes(b"".join(parts))
    return path


@seeded
@given(st.sets(st.integers(0, 1199), min_size=1, max_size=5), st.floats(-0.004, 0.004))
def test_xdf_places_markers_by_their_time_stamps(tmp_path_factory, onsets, lag):
    form = (
        "<name>{0}</name><type>{0}</type><channel_count>{1}</channel_count>"
        "<nominal_srate>{2}</nominal_srate><channel_format>{3}</channel_format>"
    )
    each = "".join(f"<channel><label>{n}</label><unit>millivolts</unit></channel>" for n in w.CAP)
    about = form.format("EEG", 19, 100, "float32") + f"<desc><channels>{each}</channels></desc>"
    stamps = 50 + np.arange(1200) / 100 + 20 * (np.arange(1200) >= 600)
    onsets = sorted(onsets)
    marks = (
        form.format("Markers", 1, 0, "string"),
        stamps[onsets] + lag,
        [b"\1\2go"] * len(onsets),
    )
    eeg = (about, stamps, [row.astype("<f4").tobytes() for row in STEPS.T / 1000])
    recording = opened(xdf(tmp_path_factory.mktemp("xdf") / "p1.xdf", [marks, eeg]))
    assert_allclose(recording.read(0, 1200), STEPS, atol=1e-3)
    expected = [("boundary", 600), *(("go", onset) for onset in onsets)]
    assert sorted((event.name, event.start) for event in recording.events) == expected


def with_references(folder, references):
    path = w.brainvision(folder / "p1", STEPS / 10, w.CAP, 100)
    for name, reference in zip(w.CAP, references, strict=True):
        w.edit(path, f"={name},,", f"={name},{reference},")
    return path


def test_brainvisions_reference_field_shows_bipolar_channels(tmp_path):
    with pytest.raises(InputError, match="bipolar pairs"):
        read_cohort(with_references(tmp_path / "chain", [*w.CAP[1:], "Oz"]))
    assert read_cohort(with_references(tmp_path / "shared", ["FCz"] * 19)).ch_names == w.CAP
    cohort = read_cohort(with_references(tmp_path / "one", ["Fp2"] + ["FCz"] * 18))
    assert cohort.ch_names == w.CAP[1:]
    w.said(cohort, "difference of two electrodes: Fp1-Fp2")


def test_fieldtrips_resting_segments_are_windows_of_a_spectrum(tmp_path):
    trial, time = np.empty((2, 1, 3), object)
    for i, start in enumerate((0, 400, 900)):
        trial[0, i], time[0, i] = STEPS[:, start : start + 200], (start + np.arange(200)) / 100
    label = np.array(w.CAP, object)
    savemat(tmp_path / "p1.mat", {"data": {"label": label, "trial": trial, "time": time}})
    cohort = read_cohort(tmp_path)
    power = mne.time_frequency.psd_array_welch(
        np.stack(trial[0]), 100, 1, 40, n_fft=200, window="hann", verbose="error"
    )[0]
    assert_allclose(cohort.X[0], np.log10(power.mean(axis=0)), atol=1e-4)


def test_a_grand_average_and_layouts_are_nobody(tmp_path):
    w.fieldtrip(tmp_path / "p1", w.erp(0))
    savemat(tmp_path / "cap.mat", {"lay": {"pos": np.eye(19, 2), "label": np.array(w.CAP, object)}})
    (tmp_path / "cap.lay").write_text("1 -0.3 0.9 0.2 0.1 Fp1\n2 0.3 0.9 0.2 0.1 Fp2\n")
    assert read_cohort(tmp_path).subjects == ["p1"]
    cfg = {"version": {"name": "/fieldtrip/ft_timelockgrandaverage.m"}}
    savemat(tmp_path / "p2.mat", {"all": w.timelock(w.erp(1)) | {"cfg": cfg}})
    with pytest.raises(InputError, match=r"p2\.mat is a FieldTrip grand average"):
        read_cohort(tmp_path)


def test_a_librarys_advice_to_programmers_is_left_out(tmp_path):
    with (
        pytest.raises(InputError, match=r"read \(The header is short\)\. Check"),
        explained(tmp_path),
    ):
        raise ValueError("The header is short. Consider using mne.io.read_raw_x(preload=True).")


def test_real_device_files(real_data):
    folder = real_data / "devices"
    openbci = opened(folder / "openbci_raw.txt")
    expected = np.loadtxt(folder / "openbci_raw.txt", delimiter=",", comments="%")[:, 1:9].T
    assert_allclose(openbci.read(0, openbci.n_samples), expected)
    stream = opened(folder / "clock_resets.xdf")
    assert (stream.sfreq, stream.n_samples) == (100, 27815)
    assert [event.start for event in stream.events if event.is_break] == [12876]
    averages = opened(folder / "example_4.mff")
    assert list(averages.conditions) == ["Category A", "Category B", "Category C"]
    assert_allclose(averages.times, np.arange(-10, 10) / 1000)
