"""How large the training data were, to recognise recordings that a model cannot speak for."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ...arrays import Bools, Floats
from ...wording import quoted

Finding: TypeAlias = Literal["ok", "doubt", "refuse"]

_DOUBT = 3.0  # times beyond the range: the prediction carries a warning
_REFUSE = 10.0  # there is no prediction
_WILD_CHANNEL = 5.0
_ADVICE = "Check its unit, reference and artefacts."


@dataclass(frozen=True, eq=False)
class AmplitudeRange:
    """What nine in ten of the training recordings were like.

    Attributes
    ----------
    low, high : float
        The 5th and 95th percentile of a recording's standard deviation.
    mean : ndarray, shape (n_channels, n_times)
        The average recording.
    distance : ndarray, shape (n_channels,)
        The 95th percentile of each channel's root-mean-square distance from that average.
    """

    low: float
    high: float
    mean: Floats
    distance: Floats

    @classmethod
    def learn(cls, X: Floats) -> "AmplitudeRange":
        """Measure the training data."""
        mean = X.mean(axis=0)
        low, high = np.percentile([x.std() for x in X], [5, 95])
        distance = np.percentile([_rms(x - mean) for x in X], 95, axis=0)
        return cls(float(low), float(high), mean, distance)

    def check(self, x: Floats, ch_names: list[str]) -> tuple[Finding, str]:
        """Judge one recording, shape (n_channels, n_times), and give the reason."""
        if not np.isfinite(x).all():
            return "refuse", "The recording has missing or infinite values."
        size = float(x.std())
        if size == 0 < self.low:
            return "refuse", "The recording is flat."
        away = self._away(x - self.mean)
        typical = float(np.median(away))
        factors = {
            "Its amplitude is {} times above the training range": size / (self.high or np.inf),
            "Its amplitude is {} times below the training range": self.low / (size or np.inf),
            "It lies {} times as far from the average as training data do": typical,
        }
        for limit in (_REFUSE, _DOUBT):
            for wording, factor in factors.items():
                if factor > limit:
                    text = f"{wording.format(f'{factor:,.0f}')}. {_ADVICE}"
                    return ("refuse" if limit == _REFUSE else "doubt"), text
        names = np.array(ch_names, dtype=object)
        flat = self._varied & (np.ptp(x, axis=1) == 0) & (np.ptp(self.mean, axis=1) > 0)
        findings = [
            f"{what}: {quoted(names[which])}."
            for what, which in [
                ("Far outside the training range", away > _WILD_CHANNEL),
                ("Flat", flat),
            ]
            if which.any()
        ]
        return ("doubt" if findings else "ok"), " ".join(findings)

    def check_shift(self, shift: Floats) -> Finding:
        """Judge what an adjustment removes, which in training is a part of how people differ."""
        factor = np.median(self._away(shift))
        return "refuse" if factor > _REFUSE else "doubt" if factor > _DOUBT else "ok"

    @property
    def _varied(self) -> Bools:
        return np.asarray(self.distance > 1e-6 * self.distance.max())  # a reference channel is not

    def _away(self, difference: Floats) -> Floats:
        usual = np.where(self._varied, self.distance, self.distance.max() or np.inf)
        return np.asarray(_rms(difference) / usual)


def _rms(x: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(x**2, axis=-1)))
