"""The two refusals that a front end can act on."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Self

from ..errors import InputError
from ..wording import count


@dataclass(frozen=True)
class Problem:
    """Why one person's file cannot be used. ``text`` names the file, the cause and the remedy."""

    subject: str
    file: str
    text: str

    @classmethod
    def of(cls, subject: str, file: str, text: str) -> Self:
        """Return the problem whose ``text`` goes on from the file's name, as "is empty" does."""
        name = file if subject in file else f"{file} ({subject})"
        return cls(subject, file, f"{name} {text}")


def once_per_file(problems: Iterable[Problem], usable: Collection[str]) -> list[Problem]:
    """Blame the file, and not each person in it, for what keeps all of them out.

    ``usable`` are the files from which someone was read.
    """
    by_file = defaultdict(list)
    for problem in dict.fromkeys(problems):
        by_file[problem.file].append(problem)
    merged = []
    for file, own in by_file.items():
        causes, people = set(map(_cause, own)), {problem.subject for problem in own}
        shared = len(people) > 1 and len(causes) == 1 and file not in usable
        merged += [Problem(file, file, file + causes.pop())] if shared else own
    return merged


def _cause(problem: Problem) -> str:
    """Return what a problem says after the file's name, without the person."""
    text = problem.text.removeprefix(problem.file).removeprefix(f" ({problem.subject})")
    return re.sub(rf", or leave (this person|{re.escape(problem.subject)}) out", "", text)


class StudyError(InputError):
    """Some recordings cannot be used. All of them are listed in ``problems``.

    ``can_skip`` says whether anything is left to read with ``skip_unreadable=True``.
    """

    def __init__(self, problems: Iterable[Problem], can_skip: bool = True) -> None:
        self.problems = tuple(problems)
        self.can_skip = can_skip
        lines = [f"{count(len(self.problems), 'recording')} cannot be used:"]
        lines += [f"- {problem.text}" for problem in self.problems]
        if can_skip:
            lines.append("To go on without them, skip unreadable files (--skip-unreadable).")
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problems, self.can_skip)


class NeedsChoice(InputError):
    """The user must set ``field``, of ``Source`` or of ``Recipe``, to one of ``options``."""

    def __init__(self, message: str, field: str, options: Iterable[str]) -> None:
        super().__init__(message)
        self.field = field
        self.options = tuple(options)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.field, self.options)
