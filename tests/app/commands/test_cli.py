import html
import io
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from locagg_app.commands import terminal

from locagg_core import read_cohort, read_model
from locagg_core.analysis.evidence.evaluate import evaluate
from locagg_core.analysis.settings import Settings
from locagg_core.progress import Update
from locagg_core.study.demo import demo_cohort, write_demo
from locagg_core.wording import printable
from tests import awkward
from tests.awkward import write_arrays
from tests.commands import attempt, locagg

FIT = ("--target", "group", "--spatial-filter", "none")
EVALUATE = ("--spatial-filter", "none", "--folds", 3, "--repeats", 1, "--n-jobs", 1)


def small(seed=0, n_subjects=24):
    return demo_cohort(seed, n_subjects=n_subjects, n_channels=19, n_times=16, effect=6.0)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_arrays(tmp_path_factory.mktemp("cli") / "study", small())


@pytest.fixture(scope="module")
def model_file(study):
    locagg("fit", study, *FIT, "--out", study.parent / "model.locagg")
    return study.parent / "model.locagg"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "locagg_app", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    listed = re.findall(r"^  (\w+)  ", result.stdout, re.MULTILINE)
    assert listed == [
        "serve",
        "simulate",
        "inspect",
        "fit",
        "evaluate",
        "localize",
        "predict",
        "export",
    ]
    assert not re.search(r"\| +(numpy|pandas|panel|mne|rich)$", result.stderr, re.MULTILINE)


def test_simulate_and_inspect(tmp_path):
    assert "simulated" in locagg("simulate", tmp_path / "demo").out
    summary = json.loads(locagg("inspect", tmp_path / "demo", "--json").out)
    assert (summary["n_subjects"], summary["n_channels"], summary["simulated"]) == (80, 64, True)
    text = locagg("inspect", tmp_path / "demo", "--exclude", "sim-001", "--window", 0, 0.4).out
    assert re.search(r"Participants +79\n", text)
    assert re.search(r"group +control \(\d+\), patient \(\d+\)", text)
    assert "window 0 to 400 ms" in text


def test_inspect_lists_what_was_left_out_of_the_real_study(real_data):
    text = locagg("inspect", real_data / "uci").out
    assert "alcoholic (71), control (43)" in text
    assert any({"X", "Y", "nd"} <= set(re.findall(r"\w+", line)) for line in text.splitlines())


def test_fit_keeps_results_and_progress_apart_and_takes_an_iterate(study, model_file, tmp_path):
    best = read_model(model_file)
    iterate = 2 if best.iterate == 1 else 1
    result = locagg("fit", study, *FIT, "--iterate", iterate, "--out", tmp_path / "new/m.locagg")
    np.testing.assert_array_equal(read_model(tmp_path / "new/m.locagg").coef, best.at(iterate).coef)
    assert f"Iterate {iterate} was picked by hand" in result.out
    progress = r": \d+ of \d+$"
    assert re.search(progress, result.err, re.MULTILINE)
    assert not re.search(progress, result.out, re.MULTILINE)


def test_predict_in_a_new_process_gives_the_models_predictions(model_file, tmp_path):
    folder = write_demo(tmp_path / "new", small(seed=1, n_subjects=8))
    command = ["-m", "locagg_app", "predict", model_file, folder, "--out", tmp_path / "p.csv"]
    result = subprocess.run([sys.executable, *command], capture_output=True, check=True)
    table, new, model = pd.read_csv(tmp_path / "p.csv"), read_cohort(folder), read_model(model_file)
    assert list(table)[:3] == ["participant_id", "prediction", "probability"]
    assert list(table.participant_id) == new.subjects
    assert list(table.prediction) == list(model.predict(new.X))
    np.testing.assert_allclose(table.probability, model.predict_proba(new.X)[:, 1], atol=1e-5)
    assert b"on 8 people with a known outcome" in result.stdout


def test_predict_needs_no_table_and_takes_an_iterate(model_file, tmp_path):
    new = small(seed=1, n_subjects=4)
    folder = write_arrays(tmp_path / "new", new)
    (folder / "participants.tsv").unlink()
    result = locagg("predict", model_file, folder, "--iterate", 3, "--out", tmp_path / "p.csv")
    expected = read_model(model_file).at(3).expected(new.X)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "p.csv").probability, expected)
    assert "AUC" not in result.out


def test_export_writes_the_iterate_that_is_asked_for(model_file, tmp_path):
    locagg("export", model_file, "--to", tmp_path / "out", "--iterate", 2)
    endings = {path.suffix for path in (tmp_path / "out").iterdir()}
    assert endings == {".locagg", ".csv", ".fif", ".png", ".svg", ".gif", ".txt"}
    written = pd.read_csv(tmp_path / "out/coefficients.csv").coefficient
    np.testing.assert_allclose(written, read_model(model_file).path.coef[1].ravel(), 1e-6)


@pytest.mark.parametrize(
    ("target", "keys"), [("group", {"error", "auc"}), ("score", {"r2", "mae"})]
)
def test_evaluate_prints_the_scores_of_the_python_function(study, target, keys):
    printed = json.loads(locagg("evaluate", study, "--target", target, *EVALUATE, "--json").out)
    settings = Settings(target=target, spatial_filter="none", folds=3, repeats=1)
    evidence = evaluate(read_cohort(study), settings)
    assert keys <= printed["scores"].keys()
    assert printed["scores"] == pytest.approx(evidence.scores)
    assert printed["verdict"]["headline"] == evidence.verdict.headline
    assert printed["notes"][0]["text"] == read_cohort(study).notes[0].text
    assert list(printed["baselines"]) == ["base_rate", "ridge"]


def test_the_command_in_a_report_writes_the_same_report(tmp_path, monkeypatch):
    cohort = replace(awkward.awkward_cohort(), ch_names=small().ch_names)
    write_arrays(tmp_path / "it's $my study", cohort)
    monkeypatch.chdir(tmp_path)
    result = locagg(
        *("evaluate", "it's $my study", *EVALUATE, "--seed", 7, "--iterate", 2),
        *("--target", awkward.TARGET, "--positive", awkward.NEGATIVE, "--window", -0.05, 0.5),
        *("--exclude", awkward.SUBJECTS[3], "--permutations", 2, "--baselines", "none"),
        *("--report", "first.html", "--held-out", "people.csv"),
    )
    first = (tmp_path / "first.html").read_text(encoding="utf-8")
    assert result.out.splitlines()[0] in html.unescape(first)
    people = pd.read_csv("people.csv", dtype=str)
    assert {"'=2+2", "007"} <= set(people.participant_id)
    assert "'=1+1" in set(people.observed)

    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    again, fit = (html.unescape(line) for line in re.findall("<pre>(.*?)</pre>", first))
    shell = ["powershell", "-Command"] if sys.platform == "win32" else ["sh", "-c"]
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    subprocess.run([*shell, f"{again} --n-jobs 1"], check=True, capture_output=True)
    undated = re.compile(r"\d{4}-\d\d-\d\d · ")
    second = (tmp_path / "elsewhere/report.html").read_text(encoding="utf-8")
    assert undated.sub("", second).splitlines() == undated.sub("", first).splitlines()
    locagg(*shlex.split(fit)[1:])
    model = read_model("model.locagg")
    assert (model.iterate, model.n_subjects, model.outcome.positive) == (2, 23, awkward.NEGATIVE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("inspect nowhere", "nowhere"),
        ("fit STUDY --target diagnosis --out m", 'no column "diagnosis"'),
        ("fit STUDY --target group --positive ill --out m", 'no group "ill"'),
        ("fit STUDY --out m", "Missing option '--target'"),
        ("fit STUDY --target group --out m --theta nan", "not a finite number"),
        ("fit STUDY --target group --out m --n-jobs 0", "-1 for all cores"),
        ("fit STUDY --target group --out m --seed -1", "seed is -1"),
        ("fit STUDY --target group --out .", "is a folder"),
        ("fit STUDY --target group --out MODEL/m", "cannot be written"),
        ("fit STUDY --target group --out STUDY/cohort.npz", "would be overwritten"),
        ("fit STUDY --target group --out m --report ./m", "Give each a name"),
        ("evaluate STUDY --target group --folds 1", "folds is 1"),
        ("evaluate STUDY --target group --folds 50", "too few for 50 folds"),
        ("evaluate STUDY --target group --iterate 2", "--report"),
        ("predict STUDY/cohort.npz STUDY --out p.csv", "not a locagg model file"),
        ("predict MODEL STUDY --out STUDY/participants.tsv", "would be overwritten"),
        ("predict MODEL STUDY --out MODEL", "would be overwritten"),
        ("export MODEL --to out --iterate 999", "no iterate 999"),
        ("export MODEL --to MODEL", "could not be written"),
        ("simulate STUDY", "already holds other files"),
        ("simulate " + "x" * 300, "xxx"),
        ("fitt", "No such command"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(
    arguments, message, study, model_file, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(study, "STUDY")
    shutil.copy(model_file, "MODEL")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    result = attempt(*arguments.split())
    assert (result.status, result.out) == (2, "")
    (line,) = result.err.splitlines()
    assert line.startswith("Error: ")
    assert message in line
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="links need privileges there")
def test_a_link_is_not_replaced_by_a_result(study, model_file, tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "elsewhere")
    result = attempt("predict", model_file, study, "--out", tmp_path / "link")
    assert (result.status, (tmp_path / "link").is_symlink()) == (2, True)


@pytest.mark.parametrize(
    ("stage", "presses", "status"),
    [("Permutation test", 1, 0), ("Permutation test", 2, 130), ("Held-out folds", 1, 130)],
)
def test_one_ctrl_c_in_the_permutation_test_keeps_the_evidence(
    stage, presses, status, study, monkeypatch
):
    def press(update):
        for _ in range(presses * ((update.stage, update.done) == (stage, 1))):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(terminal, "_log", lambda announce: press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        quick = ("--folds", 2, "--tuning", "shared", "--window", 0.2, 0.4, "--baselines", "none")
        result = attempt("evaluate", study, *FIT, *EVALUATE, *quick, "--permutations", 99, "--json")
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert result.status == status
    if status == 0:
        assert json.loads(result.out)["permutation"] == {"p_value": 0.5, "n": 1, "ended": "stopped"}
    else:
        assert not result.out


def test_a_terminal_gets_a_bar_and_no_escape_from_a_name(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    with terminal.working() as progress:
        progress(Update("Reading [red]x", 3, 4))
    assert re.search(r"Reading \[red\]x.*3/4", sys.stderr.getvalue())
    assert printable("a\x1b[2Jb") == "a [2Jb"
