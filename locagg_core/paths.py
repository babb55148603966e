"""File names and paths that are safe on Windows, macOS and Linux alike.

The rules are those of Microsoft's "Naming Files, Paths, and Namespaces".
"""

import re
import sys
import unicodedata
from pathlib import Path, PureWindowsPath

from .errors import InputError

# Windows opens a device for these in any folder, and whatever their ending.
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.I)
_EXTENDED = "\\\\?\\"


def safe_parts(name: str) -> tuple[str, ...]:
    """Split the path of an uploaded or archived file, or refuse one that may leave its folder."""
    path = PureWindowsPath(name)  # splits at both kinds of slash
    if path.anchor or not path.parts or not all(part.strip(". ") for part in path.parts):
        reason = "it points outside its folder"
    elif ":" in name:
        reason = "on Windows, a colon points outside its folder, to a drive or a hidden stream"
    elif any(map(_DEVICE.fullmatch, path.parts)):
        reason = "Windows keeps names such as CON, AUX and NUL for devices"
    elif re.search("[\0-\x1f]", name):
        reason = "it has a control character"
    else:
        # macOS writes ü as u and two dots, unlike the tables and headers that name the file.
        return tuple(unicodedata.normalize("NFC", part) for part in path.parts)
    raise InputError(
        f"{name!r} cannot be used as a file name: {reason}. Rename it.", code="unsafe_name"
    )


def unlimited(folder: Path) -> Path:
    """Return a folder in the spelling below which paths may pass Windows' 259 characters."""
    return Path(extended(str(folder.resolve()))) if sys.platform == "win32" else folder


def extended(path: str) -> str:
    """Return an absolute Windows path in its extended-length form."""
    if path.startswith(_EXTENDED):
        return path
    if path.startswith("\\\\"):  # a network share
        return f"{_EXTENDED}UNC{path[1:]}"
    return _EXTENDED + path
