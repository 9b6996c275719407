"""Runs a node's callbacks at a fraction of the executor's cost."""

from __future__ import annotations

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from ..core.geometry import NS


class Spinner:
    """Takes messages straight from a wait set, as rclpy.wait_for_message does.

    The executor's bookkeeping for one odometry message costs more than a whole filter step,
    so it is left with the services only. Timers do not run.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def spin_once(self, seconds: float) -> None:
        """Wait at most so long, then take one message from each subscription that has any."""
        node = self._node
        subscriptions, clients, services = map(
            list, (node.subscriptions, node.clients, node.services)
        )
        sizes = len(subscriptions), 0, 0, len(clients), len(services), 0
        wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for client in clients:
            wait_set.add_client(client.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(round(max(seconds, 0.0) * NS))

        ready = wait_set.get_ready_entities("subscription")
        for subscription in subscriptions:
            handle = subscription.handle
            if handle.pointer in ready and (
                taken := handle.take_message(subscription.msg_type, False)
            ):
                subscription.callback(taken[0])
        if wait_set.get_ready_entities("service") or wait_set.get_ready_entities("client"):
            self._executor.spin_once(timeout_sec=0)
