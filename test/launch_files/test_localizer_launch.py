import pytest

launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with ROS 2, not with the pip wheels"
)

from launches import WithProbe, assert_clean_exits, launched
from scenes import Vehicle

from kidnapped_pf import load_map
from kidnapped_pf.formats.share import shared_file

MAP_FILE = shared_file("data/demo_map.txt")


@pytest.mark.launch_test
def generate_test_description():
    return launched(
        "localizer", map=MAP_FILE, params_file="udacity", namespace="alone", use_sim_time=True
    )


class TestRunning(WithProbe):
    def test_the_arguments_arrive_and_the_vehicle_is_found(self):
        probe = self.probe("alone").connect()
        assert probe.get(["radial_std", "use_sim_time"]) == {
            "radial_std": 0.3,
            "use_sim_time": True,
        }
        vehicle = Vehicle(load_map(MAP_FILE), (100, 50, 2), reach=50)
        assert vehicle.error(probe.play(vehicle.drive(2))) < 0.3


@launch_testing.post_shutdown_test()
class TestAfterwards(WithProbe):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info, "localizer_node")
