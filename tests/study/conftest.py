import json

import pytest

from locagg_core.data.notes import Note
from locagg_core.study.errors import Problem


@pytest.fixture(autouse=True)
def _every_note_and_problem_has_a_code(monkeypatch):
    """Check all that any test of this folder gives rise to, also what the reader later drops."""
    made = []

    def recording(init):
        def record(self, *args, **kwargs):
            init(self, *args, **kwargs)
            made.append(self)

        return record

    for kind in (Note, Problem):
        monkeypatch.setattr(kind, "__init__", recording(kind.__init__))
    yield
    for each in made:
        assert each.code not in ("", "input"), each.text
        assert json.loads(json.dumps(each.fields)) == each.fields, each.text
