from benchmarks import artefacts


def test_the_quick_mode_prints_its_figures(capsys, monkeypatch):
    monkeypatch.setattr(artefacts, "FLAWED", {"a filter": artefacts.Kind(lowpass=30)})
    artefacts.main(["--quick", "--only", "flawed"])
    assert "1 of 1    | roll_off 1" in capsys.readouterr().out
