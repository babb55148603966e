"""Where a study is, and which part of it to read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from ..errors import check_choice
from ..wording import label
from .recipe import Recipe


@dataclass(frozen=True, kw_only=True)
class Source:
    """All that is needed to read a study again. It names files and people, so no model holds it.

    The fields are the arguments of ``read_cohort``.
    """

    study: str
    participants: str | None = None
    electrodes: str | None = None
    recipe: Recipe = field(default_factory=Recipe)
    task: str | None = None
    session: str | None = None
    minus_session: str | None = None
    run: str | None = None
    missing_channels: Literal["interpolate", "drop"] = "interpolate"
    exclude: tuple[str, ...] = ()
    skip_unreadable: bool = False
    keep_unlisted: bool = False

    def __post_init__(self) -> None:
        check_choice("missing_channels", self.missing_channels, ("interpolate", "drop"))
        object.__setattr__(self, "exclude", as_ids(self.exclude))
        for name in ("task", "session", "minus_session", "run"):
            if not isinstance(number := getattr(self, name), str | None):
                object.__setattr__(self, name, label(number))


def as_ids(given: Iterable[object] | str | int | None) -> tuple[str, ...]:
    """Return one id or several as a tuple. A string is one id, and not its letters."""
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (label(given),)
    return tuple(map(label, given))
