"""TF through tf2_ros, where that is installed."""

from __future__ import annotations

from collections import deque

from rclpy.time import Time

from ..core.estimate import Estimate
from ..core.events import Odometry
from ..core.frames import Transform
from ..core.geometry import NS, Pose, odom_in_map
from ..core.localizer import Localizer
from ..core.settings import Settings
from ..core.timeline.screening import is_sane
from ..formats.messages.fields import frame_name, transform_of
from . import outgoing
from .base_node import BaseNode

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_BROADCAST_PERIOD_NS = NS // 20


class Tf:
    """Without tf2_ros, nothing is sent and no transform is found."""

    def __init__(self, node: BaseNode, listen: bool) -> None:
        self._buffer = self._broadcaster = None
        if tf2_ros is None:
            node.inform("TF is off, since tf2_ros is not installed")
            return
        self._broadcaster = tf2_ros.TransformBroadcaster(node)
        if listen:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    @property
    def is_on(self) -> bool:
        return self._broadcaster is not None

    def send(self, stamp_ns: int, frame: str, child: str, child_in_frame: Pose) -> None:
        if self._broadcaster:
            message = outgoing.transform(
                stamp_ns, frame_name(frame), frame_name(child), child_in_frame
            )
            self._broadcaster.sendTransform(message)

    def lookup(self, target: str, source: str, stamp_ns: int) -> Transform | None:
        """The pose of `source` in `target`, at the latest time for stamp 0. Never waits."""
        if self._buffer is None:
            return None
        frames, stamp = (frame_name(target), frame_name(source)), Time(nanoseconds=max(stamp_ns, 0))
        try:
            return transform_of(self._buffer.lookup_transform(*frames, stamp).transform)
        except (tf2_ros.TransformException, ValueError):
            return None

    def clear(self) -> None:
        """After time went back, tf2 would refuse every new transform as too old."""
        if self._buffer:
            self._buffer.clear()


class MapToOdom:
    """Broadcasts the correction that makes the odometry's tree agree with the estimate."""

    def __init__(self, tf: Tf) -> None:
        self._tf = tf
        self._estimates: deque[Estimate] = deque(maxlen=16)
        self._correction: Pose | None = None
        self._sent_ns = -NS

    def note(self, estimate: Estimate) -> None:
        self._estimates.append(estimate)

    def forget_estimates(self) -> None:
        """The last correction stays, so that the tree does not fall apart during a search."""
        self._estimates.clear()

    def broadcast(self, now_ns: int, localizer: Localizer, odometry: Odometry, s: Settings) -> None:
        if not (self._tf.is_on and s.tf_broadcast) or now_ns - self._sent_ns < _BROADCAST_PERIOD_NS:
            return
        self._correction = self._latest(localizer, odometry, s) or self._correction
        if self._correction:
            self._sent_ns = now_ns
            ahead_ns = now_ns + round(s.transform_tolerance * NS)
            self._tf.send(ahead_ns, s.global_frame_id, s.odom_frame_id, self._correction)

    def _latest(self, localizer: Localizer, odometry: Odometry, s: Settings) -> Pose | None:
        """TF's odom frame may be another node's than the odom topic's, and may lag behind it."""
        for estimate in reversed(self._estimates):
            if base := self._tf.lookup(s.odom_frame_id, s.base_frame_id, estimate.stamp_ns):
                return odom_in_map(estimate.pose, base.planar())
        if self._correction and self._tf.lookup(s.odom_frame_id, s.base_frame_id, 0):
            return None
        now = localizer.estimate()
        if now and now.stamp_ns == odometry.stamp_ns and odometry.pose and is_sane(*odometry.pose):
            return odom_in_map(now.pose, odometry.pose)
        return None
