"""The trial files of the UCI alcoholism study."""

import gzip
import io
import re
from functools import cache
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...data.notes import Note
from ..errors import FileError
from ..files.fence import FileAccess
from ..limits import MAX_TABLE_BYTES
from ..tables.text import decode
from .given import Given
from .recording import Channels, Recording, Segments, cut_off

FILE_NAME = re.compile(r"(\w+)\.rd\.[0-9]+(\.gz)?", re.IGNORECASE)
CREDIT = (
    "EEG Database, recorded by Henri Begleiter at the Neurodynamics Laboratory, State University "
    "of New York Health Center at Brooklyn. UCI Machine Learning Repository, doi:10.24432/C5TS3D."
)
#: The paper's condition: a single picture.
SINGLE_STIMULUS = "S1 obj"
_SFREQ = _N_SAMPLES = 256  # whatever the header says


def group_of(subject: str) -> dict[str, str]:
    """Return the column that an id of this study encodes in its fourth letter."""
    found = re.fullmatch("co[0-9]([ac])[0-9]+", subject)
    return {"group": {"a": "alcoholic", "c": "control"}[found[1]]} if found else {}


def tidy_condition(text: str) -> str:
    """Return a condition without the commas and spaces that vary between files."""
    return " ".join(text.replace(",", " ").split())


def read_trial(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read one trial. A file with no data, of which the full set has some, gives no recording."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if packed else path.open("rb") as file:
        text = decode(file.read(MAX_TABLE_BYTES))
    labels = re.findall(r"#\s*(\S+)\s+chan\s", text)
    if not labels and all(line.strip()[:1] in ("", "#") for line in text.split("\n")):
        return []
    condition = re.search(r"#\s*(S[12].*?)trial", text)
    stated = re.search(r"([0-9]+)\s+chans", text)
    if not condition or not stated:
        raise FileError(
            path.name, "lacks the header of a UCI trial. Download it again.", code="incomplete"
        )
    if len(labels) != int(stated[1]):
        raise cut_off(path, f"it holds {len(labels)} of its {stated[1]} channels")
    subject = path.name.split(".")[0]
    return [
        Segments(
            channels=Channels(labels),
            read=cache(lambda _: _values(text, len(labels), path)),  # parsed only if wanted
            times=np.arange(_N_SAMPLES) / _SFREQ,
            conditions=[tidy_condition(condition[1])],
            preferred=SINGLE_STIMULUS,
            subject=subject,
            columns=group_of(subject),
            notes=(Note("info", CREDIT, code="credit"),),
        )
    ]


def _values(text: str, n_channels: int, path: Path) -> Floats:
    last = text[-100:].rstrip().rpartition("\n")[2]
    if last.startswith("#") or not re.search(r"(\s|\.[0-9]{3})$", text[-100:]):
        raise cut_off(path, "it ends in the middle of a row")
    try:
        samples, values = np.loadtxt(io.StringIO(text), usecols=(2, 3), ndmin=2).T
    except ValueError as error:
        raise cut_off(path, "a row lacks its value") from error
    if not np.array_equal(samples, np.tile(np.arange(_N_SAMPLES), n_channels)):
        raise cut_off(path, f"it holds {len(values)} of its {n_channels * _N_SAMPLES} values")
    return np.asarray(values.reshape(n_channels, _N_SAMPLES))
