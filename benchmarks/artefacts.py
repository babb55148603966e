"""Whether a verdict tells the brain from the recording, and how often it cautions for nothing.

Run ``python -m benchmarks.artefacts``; ``--quick`` only shows that it works.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from benchmarks.common import data_folder, hardware, markdown_table
from locagg_core import Cohort, Recipe, Settings, evaluate, read_cohort
from locagg_core.analysis.evidence.recordings import check_recordings
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.arrays import Floats
from locagg_core.study.assembly.likeness import look_alikes

CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
_FORWARD = np.repeat([1.0, 0.6, 0.0, -0.6, -1.0], 2)[:, None]
_FROM_THE_EYES = np.repeat([1.0, 0.4, 0.15, 0.07, 0.03], 2)[:, None]
_NEARNESS = np.exp(-np.abs(np.arange(10)[:, None] - np.arange(10)) / 2)
RATE, SECONDS = 128, 40
GROUPS = Settings(target="group", repeats=1, baselines=())
PARTS = ("sound", "flawed", "cleaning", "real", "halves", "ahepa")


@dataclass(frozen=True)
class Kind:
    """How a simulated group differs from controls."""

    exponent: float = 0.0  # added to that of the 1/f background
    slowing: float = 0.0  # Hz by which alpha is slower; theta grows with it
    blinks: float = 6.0  # a minute
    lowpass: float | None = None
    average_reference: bool = False


CONTROL = Kind()
SOUND = {
    "nothing": CONTROL,
    "slowing": Kind(slowing=1.5, exponent=0.3),
    "a flatter background": Kind(exponent=-0.5),
}
FLAWED = {
    "a low-pass at 30 Hz": Kind(lowpass=30),
    "the reference": Kind(average_reference=True),
    "blinks": Kind(blinks=20),
}


def resting(kind: Kind, rng: np.random.Generator) -> Floats:
    """Simulate one person's resting EEG in microvolts, with a spectrum and blinks of their own."""
    n_channels, n_samples = len(CHANNELS), RATE * SECONDS
    freqs = np.fft.rfftfreq(n_samples, 1 / RATE).clip(1)
    background = 30 * freqs ** -(rng.normal(1.4, 0.2) + kind.exponent)
    peak = rng.normal(10, 0.8) - kind.slowing
    alpha = rng.lognormal(2, 0.5) * np.exp(-((freqs - peak) ** 2) / 2) * (1.2 - _FORWARD)
    theta = (rng.lognormal(0, 0.5) + 3 * kind.slowing) * np.exp(-((freqs - 6) ** 2) / 4)
    power = (background + alpha + theta) * rng.lognormal(0, 0.3, (n_channels, 1))
    sources = _NEARNESS @ rng.normal(size=(n_channels, n_samples)) / np.sqrt(2)
    signal = np.fft.irfft(np.fft.rfft(sources) * np.sqrt(power * RATE / 2))

    n_blinks = rng.poisson(kind.blinks * rng.lognormal(0, 0.3) * SECONDS / 60)
    blink = np.hanning(round(0.3 * RATE)) * _FROM_THE_EYES
    for start in rng.integers(0, n_samples - RATE, n_blinks):
        signal[:, start : start + blink.shape[1]] += rng.uniform(100, 200) * blink
    if kind.lowpass:
        signal = sosfiltfilt(butter(2, kind.lowpass, fs=RATE, output="sos"), signal)
    return signal - signal.mean(axis=0) if kind.average_reference else signal


def read_back(raws: Iterable[mne.io.BaseRaw], *, clean: bool = False) -> Cohort:
    """Write each recording under an id of its own, and read the folder as a user would."""
    with tempfile.TemporaryDirectory() as folder:
        for number, raw in enumerate(raws):
            raw.save(Path(folder) / f"p{number:03}_raw.fif", verbose="error")
        return read_cohort(folder, recipe=Recipe(clean=clean), n_jobs=1)


def simulate(patients: Kind, n_each: int, seed: int, *, clean: bool = False) -> Cohort:
    """Return a simulated study of patients and controls, whose headers say nothing."""
    rng = np.random.default_rng(seed)
    info = mne.create_info(CHANNELS, RATE, "eeg")
    kinds = [patients] * n_each + [CONTROL] * n_each
    raws = (mne.io.RawArray(resting(kind, rng) * 1e-6, info, verbose="error") for kind in kinds)
    cohort = read_back(raws, clean=clean)
    groups = ["patient"] * n_each + ["control"] * n_each
    table = pd.DataFrame({"participant_id": cohort.subjects, "group": groups})
    return replace(cohort, participants=table, simulated=True)


def concerns(cohort: Cohort, settings: Settings = GROUPS) -> list[str]:
    """Return what would draw a caution, were there evidence."""
    dataset, cohort, _ = make_dataset(cohort, settings)
    found = [check.name for check in check_recordings(dataset, cohort) if check.concern != "none"]
    return [*found, "repeated people"] if look_alikes(cohort) else found


def caution_rates(kinds: dict[str, Kind], n_pool: int, n_studies: int) -> None:
    """Print how many studies draw a caution. Each draws its people from one simulated pool."""
    rows = []
    for seed, (name, kind) in enumerate(kinds.items()):
        pool, rng = simulate(kind, n_pool, seed), np.random.default_rng(seed)
        found = []
        for n_each in np.resize([10, 20, 30], n_studies).clip(max=n_pool):
            chosen = [first + rng.choice(n_pool, n_each, replace=False) for first in (0, n_pool)]
            found.append(concerns(pool.select(np.take(pool.subjects, np.concatenate(chosen)))))
        causes = Counter(cause for each in found for cause in each).most_common()
        about = ", ".join(f"{cause} {n}" for cause, n in causes)
        rows.append([name, f"{sum(map(bool, found))} of {n_studies}", about])
    print(markdown_table(["The groups differ in", "Cautioned", "About"], rows), flush=True)


def cleaning(n_each: int) -> None:
    """Print the verdicts on studies that differ in blinks, with and without a brain effect."""
    rows = []
    for name, kind, clean in [
        ("blinks", Kind(blinks=20), False),
        ("blinks", Kind(blinks=20), True),
        ("blinks and slowing", Kind(blinks=20, slowing=1.5), True),
        ("slowing", Kind(slowing=1.5), True),
    ]:
        found = evaluate(simulate(kind, n_each, 0, clean=clean), GROUPS, n_jobs=1)
        rows.append([name, str(clean), found.estimates["auc"].text("auc"), found.verdict.headline])
    print(markdown_table(["The groups differ in", "Cleaned", "AUC", "Verdict"], rows), flush=True)


def real_studies(data: Path) -> None:
    """Print what the checks find in the public cohorts."""
    against = replace(GROUPS, negative="control")
    studies = {
        "moscow": (Recipe(), {"": GROUPS}),
        "moscow 1-24 Hz": (Recipe(window=(1, 24)), {"": GROUPS}),
        "ahepa": (Recipe(), {group: replace(against, positive=group) for group in ("AD", "FTD")}),
        "uci": (Recipe(), {"": GROUPS}),
        "lemon": (Recipe(), {"": GROUPS}),
        "mipdb": (Recipe(), {"": Settings(target="age")}),
        "eegmat": (Recipe(), {"": Settings(target="counting")}),
        "leipzig": (Recipe(condition="novel"), {"": GROUPS}),
    }
    rows = []
    for name, (recipe, tasks) in studies.items():
        cohort = read_cohort(data / name.split()[0], recipe=recipe, n_jobs=1)
        for task, settings in tasks.items():
            rows.append([f"{name} {task}", ", ".join(concerns(cohort, settings)) or "nothing"])
    print(markdown_table(["Study", "Cautions about"], rows), flush=True)


def halves(data: Path) -> None:
    """Print how many people are recognised when each half of a recording has an id of its own."""
    for name in ("moscow", "ahepa"):
        raws = []
        for path in sorted((data / name).rglob("*.edf"))[::2]:
            raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
            middle = raw.times[-1] / 2
            raws += [raw.copy().crop(0, middle), raw.crop(middle)]
        sets = look_alikes(read_back(raws))
        right = sum(rows[0] % 2 == 0 and rows == [rows[0], rows[0] + 1] for rows in sets)
        print(f"{name}: {right} of {len(raws) // 2} people found, {len(sets) - right} false sets")


def cost_of_cleaning(data: Path) -> None:
    """Print the AUC on ahepa with and without cleaning, and the difference on the same folds."""
    cohorts = [read_cohort(data / "ahepa", recipe=Recipe(clean=c), n_jobs=1) for c in (False, True)]
    for group in ("AD", "FTD"):
        settings = replace(GROUPS, positive=group, negative="control", repeats=2)
        plain, cleaned = (evaluate(cohort, settings, n_jobs=1) for cohort in cohorts)
        scorer = plain.outcome.scorer(plain.observed, plain.fold)
        change = scorer.lead(cleaned.held_out, plain.held_out)
        print(
            f"ahepa, {group}: AUC {plain.scores['auc']:.3f}, cleaned {cleaned.scores['auc']:.3f}, "
            f"change {change.text('auc')}",
            flush=True,
        )


def main(arguments: list[str] | None = None) -> None:
    """Run the chosen parts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=data_folder())
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args(arguments)
    quick = options.quick
    parts = {
        "sound": lambda: caution_rates(SOUND, *((10, 1) if quick else (120, 90))),
        "flawed": lambda: caution_rates(FLAWED, *((10, 1) if quick else (40, 15))),
        "cleaning": lambda: cleaning(6 if quick else 30),
        "real": lambda: real_studies(options.data),
        "halves": lambda: halves(options.data),
        "ahepa": lambda: cost_of_cleaning(options.data),
    }
    print(hardware())
    for name in options.only:
        print(f"\n{name}")
        parts[name]()


if __name__ == "__main__":
    main()
