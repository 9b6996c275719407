"""Writes saved poses in a thread, since an SD card can take seconds over one."""

from __future__ import annotations

import threading
from pathlib import Path

from ..formats.pose_file import PoseRecord, write_pose


class PoseWriter:
    """A pose that waits for the disk gives way to a newer one."""

    def __init__(self) -> None:
        #: Why the last write failed; empty if it did not.
        self.failure = ""
        self._lock, self._idle = threading.Lock(), threading.Event()
        self._idle.set()
        self._waiting: tuple[Path, PoseRecord] | None = None

    def submit(self, path: Path, record: PoseRecord) -> None:
        with self._lock:
            self._waiting = path, record
            if self._idle.is_set():
                self._idle.clear()
                # A daemon, or a disk that hangs would keep the process from ending.
                threading.Thread(target=self._work, name="saved_pose", daemon=True).start()

    def wait(self, seconds: float) -> bool:
        """Whether all was dealt with in that time."""
        return self._idle.wait(seconds)

    def _work(self) -> None:
        while job := self._take():
            try:
                write_pose(*job)
                self.failure = ""
            except (OSError, ValueError) as error:
                self.failure = f"{job[0]}: {getattr(error, 'strerror', None) or error}"

    def _take(self) -> tuple[Path, PoseRecord] | None:
        with self._lock:
            job, self._waiting = self._waiting, None
            if job is None:
                self._idle.set()
            return job
