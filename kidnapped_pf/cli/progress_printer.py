"""The stages of long work, on a terminal or in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

from tqdm import tqdm


def progress_printer() -> Callable[[str], None]:
    """Prints a line as each stage begins, with the time so far."""
    start = time.monotonic()

    def progress(stage: str) -> None:
        tqdm.write(f"[{tqdm.format_interval(time.monotonic() - start)}] {stage}", sys.stderr)

    return progress
