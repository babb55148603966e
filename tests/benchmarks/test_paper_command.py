import json
import re
from functools import partial

import pytest
from PIL import Image

from benchmarks.paper import eeg
from benchmarks.paper.__main__ import main
from benchmarks.paper.store import Store
from locagg_core import Settings, evaluate
from locagg_core.study.demo import demo_cohort


def test_quick_run_prints_every_section_and_resumes(real_data, tmp_path, capsys):
    arguments = ["--quick", "--out", str(tmp_path), "--eeg", str(real_data / "uci")]
    main(arguments)
    first = capsys.readouterr()
    titles = re.findall("^### (.+)", first.out, re.MULTILINE)
    for start in ("Regression", "Classification", "Supplement", "Change", "EEG", "Paths", "Iter"):
        assert any(title.startswith(start) for title in titles)
    assert re.search(r"\| Nuclear norm +\| \d+\.\d \[29\.3\]", first.out)
    assert "nan" not in first.out
    for name in ("paper-eeg.png", "paper-paths.png"):
        with Image.open(tmp_path / "quick" / name) as image:
            assert image.width > 600

    main([*arguments, "--only", "regression"])
    again = capsys.readouterr()
    assert "to run" in first.err
    assert not again.err
    assert first.out.startswith(again.out)


def test_a_missing_study_is_reported(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("LOCAGG_TEST_DATA", str(tmp_path))
    main(["--quick", "--out", str(tmp_path), "--only", "eeg"])
    assert "The EEG study was left out" in capsys.readouterr().out


def counting(calls, method, seed, fail_at=None):
    if seed == fail_at:
        raise KeyboardInterrupt
    calls.append(seed)
    return {method: {"error": 10 * seed}}


def test_an_interrupted_run_keeps_what_it_measured(tmp_path):
    calls = []
    with pytest.raises(KeyboardInterrupt):
        Store(tmp_path).gather("setting", partial(counting, calls, fail_at=2), ["ridge"], 4)
    frame = Store(tmp_path).gather("setting", partial(counting, calls), ["ridge"], 4)
    assert calls == [0, 1, 2, 3]
    assert frame.loc["ridge"].error.tolist() == [0, 10, 20, 30]


def test_results_of_older_code_are_flagged_or_refreshed(tmp_path):
    calls, store = [], Store(tmp_path)
    store.gather("setting", partial(counting, calls), ["default"], 2)
    old = tmp_path / "setting" / "default-1.json"
    old.write_text(json.dumps(json.loads(old.read_text()) | {"code": "older"}))
    store.gather("setting", partial(counting, calls), ["default"], 2)
    assert store.outdated == {old}
    Store(tmp_path, refresh=True).gather("setting", partial(counting, calls), ["default"], 2)
    assert calls == [0, 1, 1]


def test_the_case_study_scores_as_evaluate_does():
    cohort = demo_cohort(n_subjects=30, n_channels=19, n_times=14, effect=2.0)
    size = {"folds": 3, "repeats": 1, "baselines": ()}
    settings = Settings(target="group", spatial_filter="none", ensemble=False, **size)
    found, expected = eeg.measure(cohort, settings, "default", 0), evaluate(cohort, settings).scores
    assert 0 < expected["error"] < 1
    assert found["default"]["error"] == pytest.approx(expected["error"])
    assert found["default"]["auc"] == pytest.approx(expected["auc"])
