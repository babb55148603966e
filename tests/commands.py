"""Running the ``locagg`` command within the tests' own process, which saves its start-up."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from locagg_app.cli import main


@dataclass
class Result:
    status: int
    out: str
    err: str


def attempt(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Result(status, out.getvalue(), err.getvalue())


def locagg(*arguments):
    result = attempt(*arguments)
    assert result.status == 0, result.err
    return result
