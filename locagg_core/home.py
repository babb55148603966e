"""Where locagg keeps its own files. ``LOCAGG_HOME`` moves all of them."""

import os
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    """Return the folder for what must be kept, such as runs."""
    return Path(os.environ.get("LOCAGG_HOME") or platformdirs.user_data_path("locagg", False))


def cache_folder() -> Path:
    """Return the folder for what can be made again."""
    home = os.environ.get("LOCAGG_HOME")
    return Path(home, "cache") if home else platformdirs.user_cache_path("locagg", False)
