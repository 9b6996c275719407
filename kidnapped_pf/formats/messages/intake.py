"""Turns incoming messages into events in the Localizer's frames, for the node and for replay."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError, Warn, printable
from ...core.events import Event, InitialPose, Observation
from ...core.frames import IDENTITY, Transform
from ...core.geometry import NS, Array, rotation
from ...core.settings import Settings
from .fields import covariance_of, detections_of, frame_name, odometry_of, pose_of, stamp_of

#: (target frame, source frame, stamp or 0 for the latest) to the source's pose in the target.
Lookup = Callable[[str, str, int], Transform | None]

_PATIENCE_NS = NS // 2  # a moving sensor's transform may come this long after its detections
_MAX_WAITING = 64
_REFRESH_NS = NS  # between look-ups of the odometry's child frame, once it is found


class _Detections(NamedTuple):
    stamp_ns: int
    frame: str
    points: Array
    ids: Array | None


class _Child(NamedTuple):
    frame: str
    found_ns: int
    base_in_child: Transform


class Intake:
    """Each method takes a message and returns the events that are ready. None of them blocks."""

    def __init__(self, settings: Settings, lookup: Lookup, warn: Warn) -> None:
        self.settings = settings
        self._lookup = lookup
        self._warn = warn
        self._waiting: list[_Detections] = []
        self._odometry_ns = 0
        self._child: _Child | None = None

    def odometry(self, message: Any) -> list[Event]:
        stamp_ns = stamp_of(message)
        base_in_child = self._base_in(frame_name(message.child_frame_id), stamp_ns)
        # One stamp far ahead must not use up the patience of detections that wait.
        now_ns, self._odometry_ns = min(stamp_ns, self._odometry_ns), stamp_ns
        return [*self._resolve(now_ns), odometry_of(message, base_in_child)]

    def detections(self, message: Any) -> list[Event]:
        try:
            points, ids = detections_of(message)
        except InputError as error:
            self._warn("bad_detections", str(error))
            return []
        stamp_ns = stamp_of(message)
        self._waiting.append(
            _Detections(stamp_ns, frame_name(message.header.frame_id), points, ids)
        )
        return self._resolve(stamp_ns)

    def initial_pose(self, message: Any) -> list[Event]:
        pose, covariance = pose_of(message.pose.pose), covariance_of(message.pose)
        frame, target = frame_name(message.header.frame_id), self.settings.global_frame_id
        if frame and frame != frame_name(target):
            transform = self._lookup(target, frame, stamp_of(message)) or self._lookup(
                target, frame, 0
            )
            if transform is None:
                self._warn(
                    "initial_pose_frame",
                    f"an initial pose in the frame '{printable(frame)}' was refused: "
                    f"there is no transform to '{target}'",
                )
                return []
            frame_in_map = transform.planar()
            turn = rotation(frame_in_map.yaw)
            with np.errstate(all="ignore"):  # the Localizer screens out what is not finite
                pose, covariance = frame_in_map.compose(pose), turn @ covariance @ turn.T
        return [InitialPose(stamp_of(message), pose, covariance)]

    def retry(self) -> list[Event]:
        """To be called when new transforms may have come."""
        return self._resolve(0)

    def finish(self) -> list[Event]:
        """To be called when no more transforms will come."""
        return self._resolve(2**63)

    def _resolve(self, now_ns: int) -> list[Event]:
        events: list[Event] = []
        waiting, self._waiting = self._waiting, []
        for i, detections in enumerate(waiting):
            if mount := self._mount(detections.frame, detections.stamp_ns):
                events.append(_observation(detections, mount))
            elif now_ns - detections.stamp_ns > _PATIENCE_NS or len(waiting) - i > _MAX_WAITING:
                self._warn(
                    "sensor_frame",
                    f"detections in the frame '{printable(detections.frame)}' were dropped: there "
                    f"is no transform to '{self.settings.base_frame_id}' at their stamp; publish "
                    "one, or set sensor_frame_id and sensor_pose",
                )
            else:
                self._waiting.append(detections)
        return events

    def _base_in(self, frame: str, stamp_ns: int) -> Transform | None:
        """None where the odometry's child frame is the base, or has no transform to it."""
        if frame in ("", frame_name(self.settings.base_frame_id)):
            return None
        child = self._child if self._child and self._child.frame == frame else None
        is_due = child is None or abs(stamp_ns - child.found_ns) > _REFRESH_NS
        if is_due and (mount := self._mount(frame, 0)):
            child = self._child = _Child(frame, stamp_ns, mount.inverse())
        return child.base_in_child if child else None

    def _mount(self, frame: str, stamp_ns: int) -> Transform | None:
        s = self.settings
        if frame == frame_name(s.sensor_frame_id) != "":
            place = np.array([s.sensor_pose_x, s.sensor_pose_y, s.sensor_pose_z])
            return Transform.from_rpy(
                place, s.sensor_pose_roll, s.sensor_pose_pitch, s.sensor_pose_yaw
            )
        if frame in ("", frame_name(s.base_frame_id)):
            return IDENTITY
        return self._lookup(s.base_frame_id, frame, stamp_ns)


def _observation(detections: _Detections, mount: Transform) -> Observation:
    with np.errstate(all="ignore"):  # the Localizer screens out what is not finite
        points = mount.to_parent(detections.points)
    x, y, _ = mount.translation.tolist()
    return Observation(detections.stamp_ns, points[:, :2], detections.ids, (x, y))
