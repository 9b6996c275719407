import tempfile
from pathlib import Path

import pytest

launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with ROS 2, not with the pip wheels"
)

from launches import WithProbe, assert_clean_exits, launched

from kidnapped_pf.formats.bags.writer import write_bag
from kidnapped_pf.formats.share import shared_file
from kidnapped_pf.sim.drive import START_NS, STEP_NS, make_drive
from kidnapped_pf.sim.world import DEMO_SEED, generate_world

DRIVE = make_drive(generate_world(DEMO_SEED)[1], seed=0, steps=100)


@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    bag, map_file = Path(folder.name, "bag"), shared_file("data/demo_map.txt")
    write_bag(bag, DRIVE.records())
    description = launched(
        "replay", bag=bag, map=map_file, params_file="udacity", rviz=False, rate=3
    )
    return description, {"folder": folder}


class TestRunning(WithProbe):
    def test_every_observation_gets_its_pose(self, proc_info):
        probe = self.probe("")
        probe.estimate_at(START_NS + 99 * STEP_NS)
        poses = {estimate.stamp_ns: estimate.pose for estimate in probe.estimates()}
        for step, truth in enumerate(DRIVE.truth):
            assert poses[START_NS + step * STEP_NS][:2] == pytest.approx(truth[:2], abs=0.7)
        proc_info.assertWaitForShutdown("player", timeout=30)


@launch_testing.post_shutdown_test()
class TestAfterwards(WithProbe):
    def test_exit_codes(self, proc_info, folder):
        folder.cleanup()
        assert_clean_exits(proc_info, "localizer_node", "player")
