"""What ``panel serve app`` runs for each visitor."""

from .server.visit import open_session
from .session.config import ServerConfig

open_session(ServerConfig())
