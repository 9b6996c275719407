from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.qos import DurabilityPolicy, QoSProfile
from scenes import Vehicle, scattered

from kidnapped_pf.formats.messages.fields import stamp_of

MAP = scattered()


def test_through_every_state_and_back(localizer, probe, map_file, tmp_path):
    saved = tmp_path / "pose.yaml"
    node = localizer(autostart=False, map_file="missing.txt", saved_pose_file=saved)
    assert not probe.transit("activate")
    assert not probe.transit("configure")
    node.wait_for("cannot become inactive: .*missing.txt: No such file")
    assert probe.state() == "unconfigured"
    assert probe.set("map_file", str(map_file)).successful
    assert probe.transit("configure")
    assert probe.transit("activate")
    vehicle = Vehicle(MAP)
    last = probe.connect().play(vehicle.start() + vehicle.drive(1))

    assert probe.transit("deactivate")
    assert saved.exists()
    *unseen, _ = vehicle.drive(1)
    for event in unseen:
        probe.publish(event)
    silent_until_ns = vehicle.now
    assert probe.state() == "inactive"
    probe.get(["seed"])  # each call takes many turns of the node's loop
    assert probe.estimates()[-1].stamp_ns == last.stamp_ns
    assert probe.transit("activate")
    probe.play(vehicle.drive(0.5))
    resumed = [e for e in probe.estimates() if e.stamp_ns > silent_until_ns]
    assert max(map(vehicle.error, resumed)) < 0.3

    assert probe.transit("deactivate")
    assert probe.transit("cleanup")
    probe.until(lambda: not any(p.get_subscription_count() for p in probe.publishers.values()))
    for topic in ("pose", "landmarks", "markers"):
        probe.until(
            lambda t=topic: not probe.node.count_publishers(probe.node.resolve_topic_name(t))
        )
    assert probe.transit("configure")
    assert probe.transit("activate")
    assert vehicle.error(probe.connect().play(vehicle.drive(1))) < 0.3

    assert probe.transit("active_shutdown")
    assert probe.state() == "finalized"
    assert node.stop() == 0
    assert "Traceback" not in "".join(node.log)


def test_autostart_refuses_what_is_invalid_and_latches_the_pose(localizer, probe):
    node, vehicle = localizer(), Vehicle(MAP)
    assert probe.state() == "active"
    assert not probe.transit("configure")
    node.wait_for("'configure' was refused, since the node is active.*set autostart to false")
    for transition in (Transition(id=200), Transition(label="fly")):
        assert not probe.call(
            ChangeState, "kidnapped_pf/change_state", transition=transition
        ).success
    last = probe.connect().play(vehicle.start() + vehicle.drive(1))

    late, latched = [], QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.node.create_subscription(PoseWithCovarianceStamped, "pose", late.append, latched)
    assert stamp_of(probe.until(lambda: late)[0]) == last.stamp_ns
    assert probe.state() == "active"
