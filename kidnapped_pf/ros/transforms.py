"""TF through tf2_ros, or through our own tree where only its messages are installed."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from ..core.estimate import Estimate
from ..core.events import Odometry
from ..core.frames import Transform
from ..core.geometry import NS, Pose, odom_in_map
from ..core.localizer import Localizer
from ..core.settings import Settings
from ..core.timeline.screening import is_sane
from ..formats.messages.fields import frame_name, transform_of
from ..formats.messages.tags import tag_id
from ..formats.messages.tf_tree import TfTree
from . import outgoing
from .base_node import BaseNode

try:
    import tf2_ros
except ImportError:
    tf2_ros = None
try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

_BROADCAST_PERIOD_NS = NS // 20
_DEPTH = 100  # as tf2_ros has it


class Tf:
    """Without tf2_msgs, nothing is sent and no transform is found."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._buffer = tf2_ros.Buffer() if tf2_ros else None
        self._tree = TfTree(node.warn)
        self._publisher = node.create_publisher(TFMessage, "/tf", _DEPTH) if TFMessage else None
        if not self.is_on:
            node.inform("TF is off, since tf2_ros is not installed")

    @property
    def is_on(self) -> bool:
        return self._publisher is not None

    def listen(self, on_moving: Callable[[Any], None]) -> None:
        """Start to keep transforms, and pass each message of /tf on once it is kept."""

        def moving(message: Any) -> None:
            self._add(message, static=False)
            on_moving(message)

        if self.is_on:
            latched = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            subscribe = self._node.create_subscription
            subscribe(TFMessage, "/tf_static", lambda m: self._add(m, static=True), latched)
            subscribe(TFMessage, "/tf", moving, _DEPTH)

    def send(self, stamp_ns: int, frame: str, child: str, child_in_frame: Pose) -> None:
        if self._publisher:
            message = outgoing.transform(
                stamp_ns, frame_name(frame), frame_name(child), child_in_frame
            )
            self._publisher.publish(TFMessage(transforms=[message]))

    def lookup(self, target: str, source: str, stamp_ns: int) -> Transform | None:
        """The pose of `source` in `target`, at the latest time for stamp 0. Never waits."""
        if self._buffer is None:
            return self._tree.lookup(target, source, max(stamp_ns, 0))
        frames, stamp = (frame_name(target), frame_name(source)), Time(nanoseconds=max(stamp_ns, 0))
        try:
            return transform_of(self._buffer.lookup_transform(*frames, stamp).transform)
        except (tf2_ros.TransformException, ValueError):
            return None

    def close(self) -> None:
        if self._publisher:
            self._node.destroy_publisher(self._publisher)

    def clear(self) -> None:
        """After time went back, tf2 would refuse every new transform as too old."""
        if self._buffer:
            self._buffer.clear()

    def _add(self, message: Any, static: bool) -> None:
        if self._buffer is None:
            self._tree.add(message, static)
            return
        keep = self._buffer.set_transform_static if static else self._buffer.set_transform
        for stamped in message.transforms:
            if static or tag_id(stamped.child_frame_id) is None:  # a seen tag is not of the robot
                keep(stamped, "default_authority")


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
