import hashlib
import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from locagg_core import InputError, read_model, write_model
from locagg_core.results.storage import archive
from locagg_core.results.storage.codec import to_json
from locagg_core.results.storage.evidence_file import read_evidence, write_evidence


@pytest.fixture
def saved(model, tmp_path):
    write_model(model, tmp_path / "m.locagg")
    return tmp_path / "m.locagg"


def members_of(path):
    with zipfile.ZipFile(path) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def rezip(path, changes, *, seal=False, **manifest_changes):
    """Replace members (None removes one); `seal` makes the checksums match again."""
    members = {k: v for k, v in (members_of(path) | changes).items() if v is not None}
    manifest = json.loads(members.pop("manifest.json")) | manifest_changes
    if seal:
        manifest["sha256"] = {k: hashlib.sha256(v).hexdigest() for k, v in members.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped:
        for name, data in (members | {"manifest.json": json.dumps(manifest)}).items():
            zipped.writestr(name, data)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def assert_same(first, second):
    arrays = {}, {}
    assert to_json(first, arrays[0]) == to_json(second, arrays[1])
    np.testing.assert_equal(*arrays)


def test_any_iterate_comes_back_with_the_same_predictions(model, cohort, tmp_path):
    for iterate in (1, len(model.path)):
        write_model(model.at(iterate), tmp_path / "m.locagg")
        back = read_model(tmp_path / "m.locagg")
        assert_same(back, model.at(iterate))
        np.testing.assert_array_equal(back.expected(cohort.X), model.at(iterate).expected(cohort.X))


def test_evidence_comes_back_whole_and_is_no_model(evidence, tmp_path):
    write_evidence(evidence, tmp_path / "e")
    assert_same(read_evidence(tmp_path / "e"), evidence)
    with pytest.raises(InputError, match="not a locagg model file"):
        read_model(tmp_path / "e")


def test_the_file_holds_no_participant(saved, cohort):
    assert not any(subject.encode() in saved.read_bytes() for subject in cohort.subjects)
    for name, data in members_of(saved).items():
        assert name.endswith((".json", ".npy"))
        if name.endswith(".npy") and (array := np.load(io.BytesIO(data))).ndim > 1:
            matrices = array.reshape(-1, *array.shape[-2:])
            if matrices.shape[1:] == cohort.X.shape[1:]:
                assert np.abs(matrices[:, None] - cohort.X).max(axis=(2, 3)).min() > 0.1


def test_a_copy_that_was_only_zipped_again_opens(saved, model):
    rezip(saved, {})
    assert_same(read_model(saved), model)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_cut_off_file_is_refused(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(InputError, match=r"m\.locagg is cut off"):
        read_model(saved)


def test_a_changed_byte_is_refused_or_harmless(saved, model):
    whole, rng, refused = saved.read_bytes(), np.random.default_rng(0), 0
    directory = len(whole) - 1 - rng.choice(1500, 120, replace=False)
    for place in [*rng.integers(len(whole), size=40), *range(0, 60, 2), *directory]:
        changed = bytearray(whole)
        changed[place] ^= 1 << rng.integers(8)
        saved.write_bytes(changed)
        try:
            assert_same(read_model(saved), model)
        except InputError:
            refused += 1
    assert refused >= 40


def test_an_edited_member_is_refused(saved, model):
    swapped = members_of(saved)["content.json"].replace(b'"patient"', b'"healthy"')
    rezip(saved, {"content.json": swapped})
    with pytest.raises(InputError, match=r"altered.*content\.json.*checksum"):
        read_model(saved)


@pytest.mark.parametrize("changes", [{"path.slope.npy": None}, {"../extra.txt": b"x"}])
def test_a_member_more_or_less_is_refused(saved, changes):
    rezip(saved, changes)
    with pytest.raises(InputError, match="added or removed"):
        read_model(saved)


def test_a_newer_version_is_refused_whatever_its_layout(saved):
    rezip(saved, {"content.json": None}, format_version=99, something_new=1)
    with pytest.raises(InputError, match=r"newer locagg \(format version 99.*Update"):
        read_model(saved)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(np.array([{}])), "not what its header declares"),
        (npy(np.zeros(3)).replace(b"(3,), }" + b" " * 11, b"(300000000000,), }"), "header"),
        (npy(np.zeros(3)), r"path\.center does not fit"),
        (npy(np.full((19, 20), np.nan)), r"path\.center does not fit"),
        (b"not an array", "damaged"),
    ],
    ids=["pickle", "huge header", "wrong shape", "nan", "garbage"],
)
def test_a_bad_array_is_refused_even_with_a_matching_checksum(saved, data, message):
    rezip(saved, {"path.center.npy": data}, seal=True)
    with pytest.raises(InputError, match=message):
        read_model(saved)


def test_an_iterate_off_the_path_is_refused(model, tmp_path):
    write_model(replace(model, iterate=len(model.path) + 1), tmp_path / "m.locagg")
    with pytest.raises(InputError, match="its iterate does not fit"):
        read_model(tmp_path / "m.locagg")


def test_oversized_files_are_refused_before_they_are_unpacked(saved, monkeypatch):
    rezip(saved, {"path.coef.npy": bytes(2**27)})
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(InputError, match="too large"):
        read_model(saved)
    with saved.open("wb") as sparse:
        sparse.truncate(archive.MAX_BYTES + 1)
    with pytest.raises(InputError, match="too large"):
        read_model(saved)


def test_a_model_too_large_to_read_back_is_not_written(model, saved, monkeypatch):
    before = saved.read_bytes()
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="would be larger"):
        write_model(model.at(1), saved)
    assert saved.read_bytes() == before


def test_a_folder_or_a_missing_file_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent.locagg", "x" * 5000):
        with pytest.raises(InputError, match="There is no file"):
            read_model(path)
