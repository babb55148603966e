"""What is run: the paper's settings, or miniatures of them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .simulation import Simulation
from .store import Store

REGRESSION = Simulation()
CLASSIFICATION = Simulation("binomial", n_subjects=200)
CHAIN = Simulation(shape=(10, 1), n_times=20, correlation="none", signal="waves")
HEADLINE = "L 100"


def _sides(base: Simulation, *sides: int) -> dict[str, Simulation]:
    return {f"L {side * side}": replace(base, shape=(side, side)) for side in sides}


TABLES = {
    "regression": {
        **_sides(REGRESSION, 5, 8, 10, 12),
        "Rank 4": replace(REGRESSION, rank=4),
        "Rank 8": replace(REGRESSION, rank=8),
        "No correlation": replace(REGRESSION, correlation="none"),
        "Small correlation": replace(REGRESSION, correlation="small"),
    },
    "classification": {
        **_sides(CLASSIFICATION, 5, 10, 12),
        "Rank 8": replace(CLASSIFICATION, rank=8),
    },
    "supplement": _sides(Simulation(n_subjects=50, n_times=50, signal="waves"), 5, 10, 12),
}


@dataclass(frozen=True)
class Plan:
    """One run. ``eeg`` is the folder of the real study, and ``figures`` where to draw."""

    store: Store
    eeg: Path | None
    figures: Path
    quick: bool = False
    replicates: int = 20
    headline_replicates: int = 50
    eeg_repeats: int = 10

    def sized(self, setting: Simulation) -> Simulation:
        """Return ``setting``, or in a quick run its miniature."""
        if not self.quick:
            return setting
        shape: Any = tuple(min(side, 4) for side in setting.shape)
        return replace(setting, shape=shape, n_subjects=30, n_times=12, correlation="none")

    def settings(self, table: str) -> dict[str, Simulation]:
        """Return the columns of one of ``TABLES``."""
        return {"Miniature": self.sized(TABLES[table][HEADLINE])} if self.quick else TABLES[table]

    def seeds(self, setting: Simulation) -> int:
        """Return the number of replicates, whose seeds count from 0."""
        headline = setting in (REGRESSION, CLASSIFICATION)
        return max(self.replicates, self.headline_replicates * headline)
