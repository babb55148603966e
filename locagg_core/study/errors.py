"""Why a file or a study cannot be used, in a form that a front end can act on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self

from ..errors import InputError
from ..messages import Message, Option, joined, worded
from ..wording import count

#: The other way out of a choice between conditions or tasks.
OR_WITHIN = (", or compare them within people", Option("within"))


class _Picklable(InputError):
    """An error that comes back whole from a worker, whatever its constructor takes."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), self.args), self.__dict__


def _restored(kind: type[InputError], args: tuple[Any, ...]) -> InputError:
    return kind.__new__(kind, *args)


class RecordingError(_Picklable):
    """A recording cannot be used. The ``cause`` goes on from a file's name, as "is empty" does.

    ``or_leave_out`` ends the last sentence by offering to exclude someone, such as "this person".
    """

    def __init__(
        self, *cause: Message | Option, code: str, or_leave_out: str = "", **fields: Any
    ) -> None:
        self.cause = joined(*cause, "." if or_leave_out else "")
        offer = (f", or leave {or_leave_out} out", Option("exclude"), ".") if or_leave_out else ""
        super().__init__(*cause, offer, code=code, **fields)


class FileError(_Picklable):
    """What readers raise: ``FileError(path.name, "is empty. Copy it again.", code="empty")``."""

    def __init__(self, file: str, *cause: Message | Option, code: str, **fields: Any) -> None:
        self.file = file
        self.cause = joined(*cause)
        super().__init__(f"{file} ", self.cause, code=code, **fields)


@dataclass(frozen=True)
class Problem:
    """Why one person's file cannot be used.

    ``message`` names the file, the cause and the next step. ``code`` and ``fields`` say the same
    for code, as in a ``Note``. ``cause`` names neither the file nor the person.
    """

    subject: str
    file: str
    message: Message
    _: KW_ONLY
    code: str
    fields: Mapping[str, Any] = field(default_factory=dict, compare=False)
    cause: Message = ""

    @classmethod
    def of(cls, subject: str, file: str, error: InputError) -> Self:
        """Return the problem that ``error`` is for a person's file, a path within the study."""
        if isinstance(error, RecordingError):
            rest, cause = error.message, error.cause
        elif isinstance(error, FileError) and error.file == file.rpartition("/")[2]:
            rest = cause = error.cause
        else:  # it is about another file, such as a header's data
            rest = cause = joined("cannot be read: ", error.message)
        message = joined(f"{whose_file(subject, file)} ", rest)
        return cls(subject, file, message, code=error.code, fields=error.fields, cause=cause)

    @property
    def text(self) -> str:
        """The problem as a Python user reads it."""
        return worded(self.message)


def whose_file(subject: str, file: str) -> str:
    """Return a file's name, with its person unless the name shows them."""
    return file if subject in file else f"{file} ({subject})"


def once_per_file(problems: Iterable[Problem], usable: Collection[str]) -> list[Problem]:
    """Blame the file, and not each person in it, for what keeps all of them out.

    ``usable`` are the files from which someone was read.
    """
    by_file = defaultdict(list)
    for problem in dict.fromkeys(problems):
        by_file[problem.file].append(problem)
    merged = []
    for file, own in by_file.items():
        people = {problem.subject for problem in own}
        causes = {problem.cause for problem in own}
        if len(people) > 1 and len(causes) == 1 and file not in usable:
            merged.append(replace(own[0], subject=file, message=joined(f"{file} ", own[0].cause)))
        else:
            merged += own
    return merged


class StudyError(_Picklable):
    """Some recordings cannot be used. All of them are listed in ``problems``.

    ``can_skip`` says whether anything is left to read with ``skip_unreadable=True``.
    """

    def __init__(self, problems: Iterable[Problem], can_skip: bool = True) -> None:
        self.problems = tuple(problems)
        self.can_skip = can_skip
        parts: list[Message] = [f"{count(len(self.problems), 'recording')} cannot be used:"]
        for problem in self.problems:
            parts += ["\n- ", problem.message]
        if can_skip:
            skip = Option("skip_unreadable", True)
            parts.append(("\nTo go on without them, skip unreadable files", skip, "."))
        super().__init__(*parts, code="unusable_recordings")


class NeedsChoice(_Picklable):
    """The user must set ``field``, of ``Source`` or of ``Recipe``, to one of ``options``."""

    def __init__(self, message: Message, field: str, options: Iterable[str]) -> None:
        self.field = field
        self.options = tuple(options)
        super().__init__(message, code="needs_choice", field=field, options=list(self.options))

    def instead_of(self, field: str, other: str) -> "NeedsChoice":
        """Return this question as one about ``other``, if it is about ``field``."""
        if self.field != field:
            return self
        parts = [Option(other) if part == Option(field) else part for part in self.message]
        return NeedsChoice(joined(*parts), other, self.options)
