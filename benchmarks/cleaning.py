"""What cleaning does to real blinks, and what it costs.

Run with ``python -m benchmarks.cleaning``. The first part needs the folder of public data.
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np

from locagg_core import Cohort, Recipe, read_cohort

DATA = Path(os.environ.get("LOCAGG_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def band_db(cohort: Cohort, channel: str, low: float, high: float) -> float:
    """Return the first person's mean power in a band, in dB."""
    inside = (cohort.times >= low) & (cohort.times <= high)
    return float(10 * np.log10((10 ** cohort.X[0, cohort.ch_names.index(channel), inside]).mean()))


def blinks() -> None:
    """Print how cleaning changes the forehead and the back of the head in EEGLAB's tutorial."""
    path = DATA / "blinks" / "eeglab_data.set"
    before, after = (
        read_cohort(path, recipe=Recipe(kind="spectrum", clean=clean)) for clean in (False, True)
    )
    for channel, low, high in (("Fpz", 1, 3), ("Oz", 8, 13)):
        change = band_db(after, channel, low, high) - band_db(before, channel, low, high)
        print(f"{channel} at {low} to {high} Hz: {change:+.2f} dB")


def simulated(path: Path, seconds: int = 300, sfreq: int = 500) -> None:
    """Save 64 simulated channels with hum, a blink every 4 s and a noisy channel."""
    montage = mne.channels.make_standard_montage("biosemi64")
    places = np.array(list(montage.get_positions()["ch_pos"].values()))
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    rng, times = np.random.default_rng(0), np.arange(seconds * sfreq) / sfreq
    data = np.exp(3 * (places @ places.T - 1)) @ rng.normal(0, 10, (64, len(times)))
    data += 20 * np.sin(2 * np.pi * 50 * times)
    data += np.outer(np.exp(3 * (places[:, 1] - 1)), 200 * np.exp(-((times % 4 - 2) ** 2) / 0.01))
    data[12] = rng.normal(0, 300, len(times))
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(montage.ch_names, sfreq, "eeg"))
    raw.set_montage(montage).save(path)


def cost() -> None:
    """Print the CPU time for five minutes of 64 channels, beside that of MNE's ICA alone."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LOCAGG_HOME"] = folder
        path = Path(folder) / "simulated_raw.fif"
        simulated(path)

        def ica() -> None:
            raw = mne.io.read_raw(path, preload=True).filter(1, None)
            mne.preprocessing.ICA(20, random_state=0, max_iter=200).fit(raw, decim=5).apply(raw)

        read_cohort(path, recipe=Recipe(window=(1, 30)))  # so that imports are not timed
        jobs: dict[str, Callable[[], object]] = {
            "Reading": lambda: read_cohort(path),
            "Reading with cleaning": lambda: read_cohort(path, recipe=Recipe(clean=True)),
            "MNE's high-pass and ICA": ica,
        }
        for name, job in jobs.items():
            start = time.process_time()
            job()
            print(f"{name}: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    mne.set_log_level("error")
    blinks()
    cost()
