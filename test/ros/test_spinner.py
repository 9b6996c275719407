"""The spinner leans on rclpy's inner wait set, so these run on each version of the wheels."""

import time

import pytest
from geometry_msgs.msg import Point
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Empty

from kidnapped_pf.ros.backlog import Backlog
from kidnapped_pf.ros.spinner import Spinner


@pytest.fixture
def node(probe):
    probe.executor.remove_node(probe.node)
    return probe.node


def spin_until(spinner, condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        spinner.spin_once(0.05)


def test_timers_services_and_qos_events_run(node):
    spinner, ticks, events = Spinner(node), [], []
    callbacks = SubscriptionEventCallbacks(incompatible_qos=events.append)
    node.create_subscription(Point, "point", print, 1, event_callbacks=callbacks)
    careless = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_publisher(Point, "point", careless)
    spin_until(spinner, lambda: events)

    node.create_timer(0.01, lambda: ticks.append(1))
    spin_until(spinner, lambda: len(ticks) > 3)

    node.create_service(Empty, "nothing", lambda request, response: response)
    client = node.create_client(Empty, "nothing")
    spin_until(spinner, client.service_is_ready)
    spin_until(spinner, client.call_async(Empty.Request()).done)


def test_a_callback_that_raises_is_not_hidden(node):
    node.create_timer(0.01, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        spin_until(Spinner(node), lambda: False)


@pytest.mark.parametrize(("burst", "kinds"), [(100, []), (150, ["dropping"])])
def test_only_a_queue_that_overflows_is_said_to_drop(burst, kinds, node):
    backlog, heard = Backlog(node), []
    spinner = Spinner(node, backlog.note)
    node.create_subscription(Point, "point", lambda message: heard.append(message.x), 100)
    publisher = node.create_publisher(Point, "point", 1000)
    spin_until(spinner, publisher.get_subscription_count)
    publisher.publish(Point(x=0.0))
    spin_until(spinner, lambda: heard)
    for number in range(burst):
        publisher.publish(Point(x=number + 1.0))
    time.sleep(0.1)  # the node is busy
    spin_until(spinner, lambda: heard[-1] == burst)
    assert len(heard) == 101
    assert [kind for kind in backlog.complaints() if kind != "behind"] == kinds
