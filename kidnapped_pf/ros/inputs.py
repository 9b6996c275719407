"""Subscriptions that suit their publishers, whether those are reliable or best-effort."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from .base_node import BaseNode


class Input:
    """Reliable, so that no message is lost, until a publisher shows up that cannot offer it."""

    has_spoken = False

    def __init__(
        self, node: BaseNode, kind: type, topic: str, callback: Callable[[Any], None], depth: int
    ) -> None:
        def receive(message: Any) -> None:
            self.has_spoken = True
            callback(message)

        def subscribe(reliability: ReliabilityPolicy) -> Any:
            return node.create_subscription(
                kind, topic, receive, QoSProfile(depth=depth, reliability=reliability)
            )

        self._node = node
        self._subscribe = subscribe
        self._subscription = subscribe(ReliabilityPolicy.RELIABLE)
        self._is_reliable, self._is_announced = True, False
        self.topic: str = self._subscription.topic_name

    def adapt(self) -> None:
        """To be called now and then."""
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        offers = {publisher.qos_profile.reliability for publisher in publishers}
        if self._is_reliable and ReliabilityPolicy.BEST_EFFORT in offers:
            self._node.destroy_subscription(self._subscription)
            self._subscription = self._subscribe(ReliabilityPolicy.BEST_EFFORT)
            self._is_reliable, self._is_announced = False, False
        if publishers and not self._is_announced:
            self._is_announced = True
            manner = "reliable" if self._is_reliable else "best-effort"
            # replay.launch.py waits for these words.
            self._node.inform(f"{self.topic} has a publisher ({manner})")
