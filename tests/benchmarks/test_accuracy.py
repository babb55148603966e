import re
from dataclasses import replace

from benchmarks import accuracy
from benchmarks.accuracy import QUICK, main, shuffled_labels
from locagg_core.study.demo import demo_cohort


def test_the_quick_mode_prints_its_figures(real_data, capsys):
    main(["--quick", "--jobs=1", f"--data={real_data}", "--only", "eegmat", "null"])
    printed = capsys.readouterr().out
    assert re.search(r"eegmat: 36 people.*\n.*AUC was 0\.\d+", printed)
    assert "p < 0.05: 0 of 2" in printed


def test_a_table_has_each_task_beside_its_rivals(real_data, capsys, monkeypatch):
    monkeypatch.setattr(accuracy, "TASKS", {"lemon": accuracy.TASKS["lemon, age group"]})
    main(["--quick", "--jobs=1", f"--data={real_data}", "--only", "tasks"])
    assert re.search(r"ridge +forest\n +lemon( +0\.[89]\d+){3}", capsys.readouterr().out)


def test_shuffled_labels_hide_a_strong_effect(capsys):
    cohort = demo_cohort(n_subjects=40, n_channels=19, n_times=14, effect=8.0)
    shuffled_labels(cohort, replace(QUICK, shuffles=5), n_jobs=1)
    assert 0.38 < float(re.search(r"Mean AUC ([\d.]+)", capsys.readouterr().out)[1]) < 0.62
