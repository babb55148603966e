"""The Data step: open a study, see what was read, and choose what to predict."""

from .page import DataPage

__all__ = ["DataPage"]
