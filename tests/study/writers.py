"""Writing small studies in every format, with libraries other than the ones under test."""

from dataclasses import dataclass, replace

import edfio
import mne
import numpy as np
import pandas as pd
import pybv
from eeglabio.epochs import export_set
from scipy.io import savemat

CAP = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"]
CAP += ["C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"]


@dataclass(frozen=True)
class Erp:
    """One person's average, in microvolts."""

    data: np.ndarray
    names: list
    sfreq: float = 100.0
    tmin: float = -0.1

    @property
    def times(self):
        return self.tmin + np.arange(self.data.shape[1]) / self.sfreq

    @property
    def trials(self):
        """Twelve trials whose mean is the average."""
        noise = np.random.default_rng(0).normal(0, 2, (6, *self.data.shape))
        return self.data + np.concatenate([noise, -noise])

    def info(self):
        return mne.create_info(self.names, self.sfreq, "eeg")

    def pick(self, rows):
        return replace(self, data=self.data[rows], names=[self.names[i] for i in rows])


def erp(seed, names=CAP, n_times=30, **timing):
    return Erp(np.random.default_rng(seed).normal(0, 5, (len(names), n_times)), names, **timing)


def evoked(person, comment="", nave=30, bads=()):
    average = mne.EvokedArray(person.data * 1e-6, person.info(), person.tmin, comment, nave)
    average.info["bads"] = list(bads)
    return average


def fif_average(base, person, **options):
    base.parent.mkdir(parents=True, exist_ok=True)
    path = base.with_name(f"{base.name}-ave.fif")
    evoked(person, **options).save(path, overwrite=True, verbose="error")
    return path


def fif_epochs(base, person):
    path = base.with_name(f"{base.name}-epo.fif")
    epochs = mne.EpochsArray(person.trials * 1e-6, person.info(), tmin=person.tmin, verbose="error")
    epochs.save(path, verbose="error")
    return path


def eeglab_epochs(base, person):
    path = base.with_suffix(".set")
    events = np.column_stack([np.arange(12) * len(person.times), np.zeros(12), np.ones(12)])
    start, stop = person.times[[0, -1]]
    trials = person.trials * 1e-6
    export_set(str(path), trials, person.sfreq, events.astype(int), start, stop, person.names)
    return path


def chanlocs(names):
    return np.array([(name,) for name in names], dtype=[("labels", "O")])


def eeglab_with_fdt(base, person, fdt=None, **fields):
    n_channels, n_times = person.data.shape
    person.trials.transpose(0, 2, 1).astype("<f4").tofile(base.with_suffix(".fdt"))
    eeg = {"data": fdt or f"{base.name}.fdt", "nbchan": n_channels, "pnts": n_times, "trials": 12}
    eeg |= {"srate": person.sfreq, "xmin": person.tmin, "chanlocs": chanlocs(person.names)}
    savemat(base.with_suffix(".set"), {"EEG": eeg | fields}, appendmat=False)
    return base.with_suffix(".set")


def erplab(base, person):
    fields = {"bindata": person.data, "srate": person.sfreq, "xmin": person.tmin}
    fields |= {"chanlocs": chanlocs(person.names), "bindescr": "", "ntrials": {"accepted": 30}}
    savemat(base.with_suffix(".erp"), {"ERP": fields}, appendmat=False)
    return base.with_suffix(".erp")


def timelock(person):
    labels = np.array(person.names, dtype=object)[:, None]
    return {"avg": person.data, "time": person.times, "label": labels, "dimord": "chan_time"}


def fieldtrip(base, person):
    savemat(base.with_suffix(".mat"), {"timelock": timelock(person)})
    return base.with_suffix(".mat")


def brainvision(base, data, names, sfreq, events=None):
    pybv.write_brainvision(
        data=data * 1e-6,
        sfreq=sfreq,
        ch_names=names,
        fname_base=base.name,
        folder_out=base.parent,
        events=events,
    )
    return base.with_suffix(".vhdr")


def brainvision_segments(base, person):
    path = brainvision(base, np.hstack(person.trials), person.names, person.sfreq)
    length, zero = len(person.times), round(-person.tmin * person.sfreq)
    segments = f"SegmentationType=MARKERBASED\nSegmentDataPoints={length}\nDataFormat"
    edit(path, "DataFormat", segments)
    with base.with_suffix(".vmrk").open("a") as markers:
        markers.writelines(f"Mk{i + 2}=Time 0,,{i * length + zero + 1},1,0\n" for i in range(12))
    return path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def wide_csv(base, person):
    frame = pd.DataFrame(person.data.T, columns=person.names)
    frame.insert(0, "time", person.times)
    frame.to_csv(base.with_suffix(".csv"), index=False)
    return base.with_suffix(".csv")


def single_npz(base, person):
    path = base.with_suffix(".npz")
    np.savez(path, X=person.data, ch_names=person.names, times=person.times, unit="uV")
    return path


WRITERS = [
    fif_average,
    fif_epochs,
    eeglab_epochs,
    eeglab_with_fdt,
    erplab,
    fieldtrip,
    brainvision_segments,
    wide_csv,
    single_npz,
]


def edf(path, data, names=CAP, sfreq=100, events=(), unit="uV"):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension=unit)
        for row, name in zip(data, names, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*event) for event in events]).write(path)
    return path


def noise(seed, seconds=12, n_channels=19, sfreq=100):
    return np.random.default_rng(seed).normal(0, 10, (n_channels, seconds * sfreq))


def folder_study(folder, n=4, writer=fif_average):
    """Write ``sub-01`` and so on with a table, and return their data."""
    folder.mkdir(parents=True, exist_ok=True)
    people = [erp(i) for i in range(n)]
    for i, person in enumerate(people, 1):
        writer(folder / f"sub-{i:02d}", person)
    table(folder, [f"sub-{i + 1:02d}" for i in range(n)])
    return np.array([person.data for person in people])


def table(folder, ids):
    rows = [f"{name}\t{('control', 'patient')[i % 2]}\n" for i, name in enumerate(ids)]
    (folder / "participants.tsv").write_text("participant_id\tgroup\n" + "".join(rows))


def array_study(folder, X, names=CAP, **arrays):
    subjects = [f"s{i + 1}" for i in range(len(X))]
    axis = {} if "freqs" in arrays else {"times": np.arange(X.shape[2]) / 100}
    arrays = {"X": X, "subjects": subjects, "ch_names": names, "unit": "uV"} | axis | arrays
    np.savez(folder / "cohort.npz", **arrays)
    return folder


def said(cohort, words):
    """Return the one note that has these words."""
    found = [note for note in cohort.notes if words in note.text]
    assert len(found) == 1, [note.text for note in cohort.notes]
    return found[0]


def warnings_of(cohort):
    return [note.text for note in cohort.notes if note.level == "warning"]
