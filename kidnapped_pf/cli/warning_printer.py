"""Warnings on the terminal."""

from __future__ import annotations

import sys

from tqdm import tqdm

from ..core.errors import Warn


def warning_printer() -> Warn:
    """Prints the first warning of each kind and every reset of time, above a progress bar."""
    seen: set[str] = set()

    def warn(kind: str, text: str) -> None:
        if kind not in seen or kind == "time_reset":
            tqdm.write(f"warning: {text}", sys.stderr)
        seen.add(kind)

    return warn
