"""How the package reports bad input: an exception where it stops, a warning where it goes on."""

import logging
from collections.abc import Callable

#: Receives (kind, text). The kind is a fixed key to throttle or count by.
Warn = Callable[[str, str], None]


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and is meant for the user."""


def log_warning(kind: str, text: str) -> None:
    """The default `Warn` of the Python API."""
    logging.getLogger("kidnapped_pf").warning(text)


def printable(text: object, limit: int = 60) -> str:
    """Shorten foreign text and escape its control characters, for one line of a log."""
    whole = str(text)
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in whole[:limit])
    return shown + ("..." if len(whole) > limit else "")
