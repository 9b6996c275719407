import runpy

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes with ROS 2, not with the pip wheels")

from scenes import Vehicle, scattered

from kidnapped_pf import InputError
from kidnapped_pf.formats.bags.writer import write_bag
from kidnapped_pf.formats.share import shared_file
from kidnapped_pf.ros.launching import TOPICS


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "no /r1/odom.*set odom_topic"),
        ({"odom_topic": "/odom"}, "set observations_topic"),
        ({"odom_topic": "/odom", "tags_from_tf": "true"}, "no .* or /tf, only"),
        ({"odom_topic": "/odom", "scan_detect": "poles"}, "no .* or /r1/scan, only"),
        ({"scan_detect": "trees"}, "scan.detect must be none or poles or reflectors"),
    ],
)
def test_a_bag_that_lacks_an_input_is_refused(given, cause, tmp_path):
    write_bag(tmp_path / "bag", Vehicle(scattered()).drive(1))
    actions = runpy.run_path(str(shared_file("launch/replay.launch.py")))["actions"]
    with pytest.raises(InputError, match=cause):
        actions({**TOPICS, "bag": str(tmp_path / "bag"), "namespace": "r1", **given})
