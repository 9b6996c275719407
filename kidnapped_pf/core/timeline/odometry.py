"""The recent past of the odometry, which tells how the vehicle moved between any two stamps."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

from ..errors import Warn
from ..events import Odometry
from ..geometry import NS, Pose, arc, chord_factor, wrap
from ..settings import Settings

HISTORY_NS = 10 * NS
_MAX_SAMPLES = 20_000
_LONGEST_GUESS = 30.0  # s; a longer silence is more likely a pause than a drive


class Motion(NamedTuple):
    """A stretch of driving: the step in the frame of its start, and what its noise grows with."""

    step: Pose = Pose()
    duration: float = 0.0  # s
    distance: float = 0.0  # m along the path
    turned: float = 0.0  # rad, left and right alike
    unseen_distance: float = 0.0  # m that may have been driven while odometry was silent
    unseen_turn: float = 0.0  # rad, likewise


class _Sample(NamedTuple):
    """Running totals at one stamp, and the constant twist that led there."""

    pose: Pose = Pose()
    distance: float = 0.0
    turned: float = 0.0
    unseen_distance: float = 0.0
    unseen_turn: float = 0.0
    velocity: complex = 0j
    yaw_rate: float = 0.0
    unseen: bool = False

    def after(self, seconds: float, velocity: complex, yaw_rate: float, unseen: bool) -> _Sample:
        if unseen:
            seconds = min(seconds, _LONGEST_GUESS)
        travel, turn = velocity * seconds, yaw_rate * seconds
        pose, distance, turned, unseen_distance, unseen_turn = self[:5]
        if unseen:
            unseen_distance += abs(travel)
            unseen_turn += abs(turn)
        else:
            pose = pose.compose(arc(travel, turn))
            distance += abs(travel)
            turned += abs(turn)
        return _Sample(
            pose, distance, turned, unseen_distance, unseen_turn, velocity, yaw_rate, unseen
        )


class OdometryTrack:
    """Dead reckoning from odometry messages in stamp order."""

    def __init__(self, first: Odometry, warn: Warn) -> None:
        self.latest = first
        self._warn = warn
        self._stamps = [first.stamp_ns]
        self._samples = [_Sample()]
        self._moved_without_twist = 0.0

    @property
    def start_ns(self) -> int:
        return self._stamps[0]

    @property
    def end_ns(self) -> int:
        """The newest stamp: the last message's, or later while odometry is silent."""
        return self._stamps[-1]

    def add(self, odometry: Odometry, settings: Settings) -> None:
        """Take a message that is newer than `latest`."""
        previous, self.latest = self.latest, odometry
        seconds = (odometry.stamp_ns - previous.stamp_ns) / NS
        step = None
        has_twist = odometry.speed or odometry.lateral_speed or odometry.yaw_rate
        if not has_twist and previous.pose is not None and odometry.pose is not None:
            step = previous.pose.step_to(odometry.pose)
        if settings.use_odometry_pose and step is not None:
            velocity = step.position / chord_factor(step.yaw) / seconds
            self._append(odometry.stamp_ns, velocity, step.yaw / seconds, unseen=False)
            return
        velocity = complex(odometry.speed, odometry.lateral_speed)
        if seconds > settings.odometry_timeout:
            self.skip_to(odometry.stamp_ns, abs(velocity))
            return
        # A heading that wraps round is sometimes differenced into a whole turn in one step.
        turn = odometry.yaw_rate * seconds
        yaw_rate = odometry.yaw_rate if abs(turn) <= math.pi else wrap(turn) / seconds
        self._append(odometry.stamp_ns, velocity, yaw_rate, unseen=False)
        self._watch_twist(step)

    def skip_to(self, stamp_ns: int, speed: float = 0.0) -> None:
        """Cover a silence. The vehicle may have driven on, so the doubt grows, not the pose."""
        last = self._samples[-1]
        yaw_rate = max(abs(last.yaw_rate), 0.2)
        self._append(stamp_ns, max(abs(last.velocity), speed, 0.2), yaw_rate, unseen=True)

    def between(self, start_ns: int, end_ns: int) -> Motion:
        """The motion from one stamp to another. Outside the history the vehicle stands still."""
        start_ns, end_ns = max(start_ns, self._stamps[0]), max(end_ns, self._stamps[0])
        a, b = self._at(start_ns), self._at(end_ns)
        return Motion(
            a.pose.step_to(b.pose),
            min(abs(end_ns - start_ns) / NS, _LONGEST_GUESS),
            abs(b.distance - a.distance),
            abs(b.turned - a.turned),
            abs(b.unseen_distance - a.unseen_distance),
            abs(b.unseen_turn - a.unseen_turn),
        )

    def _at(self, stamp_ns: int) -> _Sample:
        i = min(bisect.bisect_left(self._stamps, stamp_ns), len(self._stamps) - 1)
        sample = self._samples[i]
        if self._stamps[i] <= stamp_ns:
            return sample
        seconds = (stamp_ns - self._stamps[i - 1]) / NS
        return self._samples[i - 1].after(seconds, sample.velocity, sample.yaw_rate, sample.unseen)

    def _append(self, stamp_ns: int, velocity: complex, yaw_rate: float, unseen: bool) -> None:
        if stamp_ns <= self.end_ns:
            return
        # Trimmed by the age of what came before, so that a long gap leaves its start in place.
        if len(self._stamps) % 256 == 0:
            stale = bisect.bisect_left(self._stamps, self.end_ns - HISTORY_NS) - 1
            stale = max(stale, len(self._stamps) - _MAX_SAMPLES, 0)
            del self._stamps[:stale], self._samples[:stale]
        seconds = (stamp_ns - self.end_ns) / NS
        self._samples.append(self._samples[-1].after(seconds, velocity, yaw_rate, unseen))
        self._stamps.append(stamp_ns)

    def _watch_twist(self, unexplained: Pose | None) -> None:
        if unexplained is None:
            self._moved_without_twist = 0.0
            return
        self._moved_without_twist += abs(unexplained.position) + abs(unexplained.yaw)
        if self._moved_without_twist > 0.3:
            self._moved_without_twist = 0.0
            self._warn(
                "zero_twist",
                "the odometry's pose advances but its twist is zero; "
                "set use_odometry_pose to true to take the motion from the pose",
            )
