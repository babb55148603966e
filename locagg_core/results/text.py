"""What holds for all text that is written out. The command needs it before NumPy has loaded."""

import re

DISCLAIMER = "locagg is a research tool, not a diagnostic device."


def printable(text: object) -> str:
    """Return a user's text without the characters that would steer a terminal or break a file."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", str(text))
