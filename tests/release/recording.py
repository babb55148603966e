"""What release b6abb53 offered and gave, as it was recorded in `recorded/`.

The records and the fixtures of format 1 were made once, by that release, from simulated data.
Never make them again, and change no file of this folder but `internals.py` to make a test pass.
A later release may add names, parameters, flags and keys; it may take none away.
"""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FIXTURES = Path(__file__).parents[1] / "fixtures"


def recorded(name):
    path = Path(__file__).parent / "recorded" / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8"))


def summary(array):
    """Stand in for a large array. The weighted mean notices values that change places."""
    values = np.asarray(array, dtype=float).ravel()
    places = np.linspace(0, len(values) - 1, 7).astype(int)
    return {
        "shape": list(np.shape(array)),
        "norm": float(np.linalg.norm(values)),
        "weighted_mean": float(np.abs(values) @ np.linspace(0, 2, len(values)) / len(values)),
        "samples": values[places].tolist(),
    }


def assert_holds(now, then, where):
    """Assert that `now` has all that was recorded. It may have further keys and attributes."""
    if isinstance(then, dict) and "$array" in then:
        assert_holds(summary(now), then["$array"], where)
    elif isinstance(then, dict):
        for name, value in then.items():
            part = now[name] if isinstance(now, Mapping | pd.DataFrame) else getattr(now, name)
            assert_holds(part, value, f"{where}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, (part, value) in enumerate(zip(now, then, strict=True)):
            assert_holds(part, value, f"{where}[{index}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-5, abs=1e-7, nan_ok=True), where
    else:
        assert now == then, where
