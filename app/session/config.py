"""What the server was started with."""

import os
from dataclasses import dataclass, field
from pathlib import Path


def _default_root() -> Path:
    return Path(os.environ.get("LOCAGG_DATA_ROOT") or Path.home()).resolve()


@dataclass(frozen=True)
class ServerConfig:
    """Shared by all sessions. Under ``panel serve app`` they come from the environment.

    Attributes
    ----------
    data_root : Path
        The dashboard neither lists nor reads anything outside this folder, uploads aside.
    scheduler : str | None
        The address of a Dask scheduler for fits and evaluations.
    """

    data_root: Path = field(default_factory=_default_root)
    scheduler: str | None = field(default_factory=lambda: os.environ.get("LOCAGG_SCHEDULER"))
