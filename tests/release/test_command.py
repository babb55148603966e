"""The command's flags, its exit status, and the keys, columns and files that it writes."""

import json

import click
import pandas as pd
import pytest

import locagg_core as la
from tests.commands import attempt, locagg
from tests.release.internals import command_group, first_iterates
from tests.release.recording import FIXTURES, recorded

COMMAND = recorded("command")
NUMERIC_MODEL = next(FIXTURES.glob("numeric-*/*/model.locagg"))
QUICK = ("--spatial-filter", "none", "--folds", 2, "--repeats", 1, "--n-jobs", 1)


def parameters_of(name):
    """Return a command's positional arguments, and its options by each of their flags."""
    context = click.Context(command_group, **command_group.context_settings)
    command = command_group if name == "locagg" else command_group.get_command(context, name)
    arguments, options = [], {}
    for parameter in command.get_params(click.Context(command, parent=context)):
        if isinstance(parameter, click.Argument):
            arguments.append(parameter)
        else:
            options.update(dict.fromkeys([*parameter.opts, *parameter.secondary_opts], parameter))
    return arguments, options


def keys_of(value, path=""):
    """Yield the path and the JSON type of each value, such as ".notes[].level: text"."""
    if isinstance(value, dict):
        for key, part in value.items():
            yield from keys_of(part, f"{path}.{key}")
    elif isinstance(value, list):
        for part in value:
            yield from keys_of(part, f"{path}[]")
    elif value is not None:
        kind = {bool: "boolean", str: "text"}.get(type(value), "number")
        yield f"{path}: {kind}"
    yield path


def columns_of(path):
    return list(pd.read_csv(path).columns)


def inspect_outputs(study, folder):
    return {"json": json.loads(locagg("inspect", study, "--json", "--n-jobs", 1).out)}


def evaluate_outputs(study, folder, *flags):
    table = folder / "held-out.csv"
    result = locagg("evaluate", study, *flags, *QUICK, "--json", "--held-out", table)
    return {"json": json.loads(result.out), "columns": {table.name: columns_of(table)}}


def group_outputs(study, folder):
    return evaluate_outputs(study, folder, "--target", "group", "--permutations", 1)


def score_outputs(study, folder):
    return evaluate_outputs(study, folder, "--target", "score")


def predict_outputs(study, folder):
    model, table = folder / "model.locagg", folder / "predictions.csv"
    locagg("fit", study, "--target", "group", "--preset", "paper", "--out", model)
    locagg("predict", model, study, "--out", table)
    return {"columns": {table.name: columns_of(table)}}


def export_outputs(study, folder):
    model, folder = folder / "short.locagg", folder / "export"
    la.write_model(first_iterates(la.read_model(NUMERIC_MODEL), 3), model)
    locagg("export", model, "--to", folder, "--iterate", 2)
    return {
        "files": sorted(path.name for path in folder.iterdir()),
        "columns": {path.name: columns_of(path) for path in sorted(folder.glob("*.csv"))},
    }


OUTPUTS = {
    "inspect": inspect_outputs,
    "evaluate groups": group_outputs,
    "evaluate a number": score_outputs,
    "fit and predict": predict_outputs,
    "export": export_outputs,
}


@pytest.mark.parametrize("name", COMMAND["commands"])
def test_a_command_keeps_its_arguments_and_flags(name):
    then = COMMAND["commands"][name]
    arguments, options = parameters_of(name)

    assert sum(argument.required for argument in arguments) <= then["arguments"] <= len(arguments)
    for flag, old in then["flags"].items():
        option = options[flag]
        assert (0 if option.is_flag else option.nargs) == old["values"], flag
        assert option.multiple or not old.get("repeated"), flag
        for value in old.get("accepts", ()):
            option.type.convert(value, option, None)  # raises if it is refused
    for flag, option in options.items():
        assert not option.required or then["flags"][flag].get("required"), flag


@pytest.mark.parametrize("name", COMMAND["outputs"])
def test_an_output_keeps_its_keys_columns_and_files(name, small_study, tmp_path):
    then, now = COMMAND["outputs"][name], OUTPUTS[name](small_study, tmp_path)

    assert set(then.get("keys", ())) <= set(keys_of(now.get("json")))
    assert set(then.get("files", ())) <= set(now.get("files", ()))
    for table, columns in then.get("columns", {}).items():
        assert now["columns"][table][: len(columns)] == columns


@pytest.mark.parametrize(
    "line",
    [
        "no-such-command",
        "inspect STUDY --no-such-flag",
        "inspect absent --json",
        "fit STUDY --out model.locagg",
        "fit STUDY --target absent --out model.locagg",
        "evaluate STUDY --target group --folds 1 --json",
        "predict absent.locagg STUDY --out predictions.csv",
        "export absent.locagg --to export",
    ],
)
def test_bad_input_ends_with_status_2(line, small_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = attempt(*(small_study if word == "STUDY" else word for word in line.split()))

    assert (result.status, result.out) == (2, "")
    assert "Error" in result.err
