"""How long work reports on itself. A listener that raises stops the work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias


@dataclass(frozen=True)
class Update:
    """``done`` of ``total`` steps of ``stage`` are finished.

    A step along the path has the ``values`` iterate, cv_loss, cv_se, primal and dual.
    """

    stage: str
    done: int
    total: int
    values: Mapping[str, float] = field(default_factory=dict)


Progress: TypeAlias = Callable[[Update], None]


def silent(update: Update) -> None:
    """Listen to nothing."""
