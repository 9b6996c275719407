"""With Nav2's own lifecycle manager."""

import pytest

launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with ROS 2, not with the pip wheels"
)

from ament_index_python import get_packages_with_prefixes
from geometry_msgs.msg import PoseWithCovarianceStamped
from launches import WithProbe, assert_clean_exits, launched
from lifecycle_msgs.srv import GetState
from rclpy.qos import DurabilityPolicy, QoSProfile
from scenes import Vehicle

from kidnapped_pf import load_map
from kidnapped_pf.formats.messages.fields import pose_of
from kidnapped_pf.formats.share import shared_file

MAP_FILE = shared_file("data/demo_map.txt")


@pytest.mark.launch_test
@pytest.mark.skipif(
    "nav2_lifecycle_manager" not in get_packages_with_prefixes(),
    reason="Nav2's lifecycle manager is not installed",
)
def generate_test_description():
    return launched(
        "nav2_localization",
        landmarks=MAP_FILE,
        localizer_params_file="udacity",
        namespace="r2",
        use_sim_time=True,
        tf_broadcast=False,
    )


class TestRunning(WithProbe):
    def test_it_is_activated_and_a_late_listener_gets_the_pose(self, proc_output):
        proc_output.assertWaitFor("Managed nodes are active", timeout=120)
        probe = self.probe("r2")
        assert probe.call(GetState, "amcl/get_state").current_state.label == "active"
        values = probe.get(["radial_std", "tf_broadcast"], node="amcl")
        assert values == {"radial_std": 0.3, "tf_broadcast": False}

        kind = PoseWithCovarianceStamped
        probe.node.create_subscription(kind, "amcl_pose", probe.heard["pose"].append, 5000)
        vehicle = Vehicle(load_map(MAP_FILE), (100, 50, 2), reach=50)
        last = probe.connect().play(vehicle.drive(2))
        assert vehicle.error(last) < 0.3
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        probe.listen(kind, "amcl_pose", latched)
        probe.until(lambda: last.pose in [pose_of(m.pose.pose) for m in probe.heard["amcl_pose"]])


@launch_testing.post_shutdown_test()
class TestAfterwards(WithProbe):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info, "localizer_node", "lifecycle_manager")
