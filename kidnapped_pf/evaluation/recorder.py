"""Feeds a Localizer and keeps what it said: a row for each distinct odometry stamp."""

from __future__ import annotations

import time
from array import array
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..core.estimate import Estimate
from ..core.events import Event, Observation, Odometry
from ..core.geometry import NS, Array
from ..core.health import Health, State
from ..core.localizer import Localizer, Update

STATES = list(State)
_COUNTED = "odometry", "observations", "initial_poses", "detections", "matched_detections"


@dataclass(frozen=True)
class Track:
    """N rows of estimates."""

    stamps_ns: Array
    poses: Array  # (N, 3)
    matched_share: Array
    # The simulator's protocol carries neither of these.
    covariances: Array | None = None  # (N, 3, 3)
    states: Array | None = None  # indices into STATES

    @property
    def seconds(self) -> Array:
        return self.stamps_ns / NS


class Recorder:
    """A row is taken just before the next odometry message, so it has all that came till then."""

    def __init__(self, localizer: Localizer, odometry_timeout: float) -> None:
        self.localizer = localizer
        self.counts = Counter(dict.fromkeys(_COUNTED, 0))
        self.update_seconds = array("d")
        self._timeout_ns = round(odometry_timeout * NS)
        self._open_ns: int | None = None  # the odometry stamp whose row is still to be taken
        self._stamps = array("q")
        self._values = array("d")

    def feed(self, event: Event) -> list[Update]:
        is_odometry, is_observation = isinstance(event, Odometry), isinstance(event, Observation)
        ahead_ns = 0 if self._open_ns is None else event.stamp_ns - self._open_ns
        # Past the timeout an observation moves time on by itself.
        if (is_odometry and ahead_ns > 0) or (is_observation and ahead_ns > self._timeout_ns):
            self._take_row()
        before = self.localizer.estimate() if is_odometry and ahead_ns < 0 else None
        health = self.localizer.health() if before else None

        start = time.perf_counter()
        updates = self.localizer.feed(event)
        spent = time.perf_counter() - start

        observed = [update for update in updates if update.observation is not None]
        self.update_seconds.extend(spent / len(observed) for _ in observed)
        for update in observed:
            self.counts["matched_detections"] += int(np.count_nonzero(update.landmark_ids >= 0))
        if isinstance(event, Observation):
            self.counts.update(observations=1, detections=len(event.points))
        else:
            self.counts["odometry" if is_odometry else "initial_poses"] += 1
        if is_odometry and self.localizer.stamp_ns == event.stamp_ns:
            if before and health:  # time went back: the last row of the previous run
                self._append(before, health)
            self._open_ns = event.stamp_ns
        return updates

    def finish(self) -> Track:
        self._take_row()
        values = np.frombuffer(self._values).reshape(-1, 14)
        return Track(
            np.frombuffer(self._stamps, dtype=np.int64),
            values[:, :3],
            values[:, 12],
            values[:, 3:12].reshape(-1, 3, 3),
            values[:, 13].astype(int),
        )

    def _take_row(self) -> None:
        if self._open_ns is not None and (estimate := self.localizer.estimate()):
            self._append(estimate, self.localizer.health())
        self._open_ns = None

    def _append(self, estimate: Estimate, health: Health) -> None:
        self._stamps.append(estimate.stamp_ns)
        self._values.extend(estimate.pose)
        self._values.frombytes(estimate.covariance.tobytes())
        self._values.extend((health.matched_share, STATES.index(health.state)))
