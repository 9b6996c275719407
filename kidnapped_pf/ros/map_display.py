"""The `landmarks` topic. It is latched, but RViz does not ask again after a reset, so it is
also repeated while anyone listens."""

from __future__ import annotations

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from visualization_msgs.msg import MarkerArray

from ..core.landmarks import LandmarkMap
from ..core.settings import Settings
from . import markers
from .base_node import BaseNode

_LEAST_TICKS = 20  # between two messages
_BYTES_PER_TICK = 2500  # a large map is repeated less often, to spare the network and RViz
_RESET_TICKS = 5  # for RViz to notice a jump in time


class MapDisplay:
    def __init__(self, node: BaseNode) -> None:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._node = node
        self._publisher = node.create_publisher(MarkerArray, "landmarks", latched)
        self._message = b""  # serialized once, so that a repeat costs a copy
        self._ticks_left = 0

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

    def show(self, landmarks: LandmarkMap, settings: Settings) -> None:
        self._message = serialize_message(markers.landmark_markers(landmarks, settings))
        self._publish()

    def repeat_soon(self) -> None:
        self._ticks_left = _RESET_TICKS

    def tick(self) -> None:
        if self._message and self._publisher.get_subscription_count():
            self._ticks_left -= 1
            if self._ticks_left <= 0:
                self._publish()

    def _publish(self) -> None:
        self._publisher.publish(self._message)
        self._ticks_left = max(_LEAST_TICKS, len(self._message) // _BYTES_PER_TICK)
