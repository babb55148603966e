"""What was assumed, left out or looks wrong."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

from ..messages import Message, Naming, as_argument, worded
from ..wording import listing

Level: TypeAlias = Literal["info", "warning"]
Mention: TypeAlias = Literal["none", "list", "inline"]

_MOST_LISTED = 50


@dataclass(frozen=True)
class Note:
    """Something that was assumed, left out or looks wrong.

    Attributes
    ----------
    level : "info" | "warning"
    message : Message
        What happened, and the next step. ``text`` is its wording for Python.
    subjects : tuple of str
        Whom it concerns.
    code : str
        Its kind, such as "flat_channel". Code goes by this and by ``fields``, never by the wording.
    fields : mapping
        The names and numbers in the message, as plain JSON values.
    mention : "none" | "list" | "inline"
        Whether ``text`` leaves the subjects out, ends with a list of them, or names them itself.
    """

    level: Level
    message: Message
    subjects: tuple[str, ...] = ()
    _: KW_ONLY
    code: str = ""
    fields: Mapping[str, Any] = field(default_factory=dict, compare=False)
    mention: Mention = "none"

    @classmethod
    def about(
        cls, subjects: Iterable[str], level: Level, text: Message, code: str = "", **fields: Any
    ) -> Self:
        """Return the note that ends by listing ``subjects``."""
        who = tuple(dict.fromkeys(subjects))
        return cls(level, text, who, code=code, fields=fields, mention="list")

    @property
    def text(self) -> str:
        """The note as a Python user reads it."""
        return self.worded(as_argument)

    def worded(self, naming: Naming) -> str:
        """Return the note with its options named as one front end names them."""
        text = worded(self.message, naming)
        if self.mention == "list":
            return f"{text}: {listing(self.subjects, _MOST_LISTED)}."
        return text

    def in_full(self, naming: Naming) -> str:
        """Return the note with its subjects, also where the message leaves them out."""
        if self.mention == "none" and self.subjects:
            return f"{self.worded(naming)} ({listing(self.subjects, _MOST_LISTED)})"
        return self.worded(naming)

    def only_for(self, subject: str) -> Self:
        """Return the note as it concerns one of its subjects."""
        return replace(self, subjects=(subject,))

    def summary(self, naming: Naming) -> dict[str, Any]:
        """Return the note as plain values, ready for JSON."""
        return {
            "level": self.level,
            "text": self.worded(naming),
            "subjects": list(self.subjects),
            "code": self.code,
            "fields": dict(self.fields),
        }
