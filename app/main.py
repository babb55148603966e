"""What ``panel serve app`` runs for each visitor."""

from .frame import open_session
from .options import Options

open_session(Options())
