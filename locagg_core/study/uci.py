"""Downloading the alcoholism study of the UCI Machine Learning Repository."""

import tarfile
from pathlib import Path

from ..errors import InputError
from ..home import cache_folder
from ..progress import Progress, Update, silent
from .formats.uci_trials import CREDIT as CREDIT
from .limits import MAX_UPLOAD_BYTES, size_text

URL = "https://archive.ics.uci.edu/ml/machine-learning-databases/eeg-mld/eeg_full.tar"
_STAGE = "Downloading the alcoholism study"


def download_uci(progress: Progress = silent, url: str = URL) -> Path:
    """Fetch the full set of some 700 MB, once, and return a study that ``read_cohort`` opens.

    Progress counts bytes.
    """
    import pooch  # slow to import

    folder = cache_folder() / "uci"
    fetch = pooch.HTTPDownloader(progressbar=_Bar(progress), chunk_size=2**18, timeout=30)

    def fetch_and_check(url: str, draft: str, pooch: object) -> None:
        fetch(url, draft, pooch)
        _require_trials(Path(draft), url)

    try:
        folder.mkdir(parents=True, exist_ok=True)
        pooch.get_logger().setLevel("WARNING")
        return Path(pooch.retrieve(url, None, "eeg_full.tar", folder, downloader=fetch_and_check))
    except OSError as error:  # which the errors of requests are too
        raise InputError(
            f"The study could not be downloaded from {url} ({error.strerror or _cause(error)}). "
            "Check the connection and the free disk space, or fetch that file on another computer "
            "and open it as the study."
        ) from error


def _cause(error: OSError) -> str:
    response = getattr(error, "response", None)
    return "the connection failed" if response is None else f"HTTP {response.status_code}"


def _require_trials(path: Path, url: str) -> None:
    try:
        with tarfile.open(path) as archive:
            found = any(Path(name).name.startswith("co") for name in archive.getnames())
    except (tarfile.TarError, EOFError):
        found = False
    if not found:
        raise InputError(
            f"What {url} sent is cut off, or is not the study. Try again, or fetch the file on "
            "another computer and open it as the study."
        )


class _Bar:
    """Takes the calls that pooch makes to a progress bar."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._done = progress, 0
        self.total = 0

    def update(self, n_bytes: int) -> None:
        self._done += n_bytes
        if max(self._done, self.total) > MAX_UPLOAD_BYTES:
            raise InputError(
                f"The download passed {size_text(MAX_UPLOAD_BYTES)}, so it is not the study. "
                "Fetch the file yourself and open it as the study."
            )
        total = self.total or self._done  # a server need not say how much is coming
        self._progress(Update(_STAGE, min(self._done, total), total))

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        pass
