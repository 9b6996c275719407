"""Frames. The base stands at the origin and the landmark at (5, 2)."""

import math

import numpy as np
import pytest
from bag_messages import detections, initial_pose, tf

from kidnapped_pf import Odometry, Settings
from kidnapped_pf.core.geometry import NS
from kidnapped_pf.ros import outgoing

HALF = math.sqrt(0.5)
MOUNTS = {  # quaternion, the same as roll, pitch and yaw, and what the sensor reads
    "turned": ((0, 0, HALF, HALF), (0, 0, math.pi / 2), (2, -4, 0)),
    "upside down": ((1, 0, 0, 0), (math.pi, 0, 0), (4, -2, 0)),
    "optical": ((-0.5, 0.5, -0.5, 0.5), (-math.pi / 2, 0, -math.pi / 2), (-2, 0.3, 4)),
}


@pytest.mark.parametrize("by_tf", [True, False], ids=["TF", "parameters"])
@pytest.mark.parametrize("mount", MOUNTS)
def test_a_sensor_1_m_ahead(mount, by_tf, tree, intake):
    xyzw, (roll, pitch, yaw), reading = MOUNTS[mount]
    if by_tf:
        tree.add(tf("base_link", "mast", (0.25, 0, 0)), static=True)
        tree.add(tf("mast", "sensor", (0.75, 0, 0), xyzw), static=True)
    else:
        angles = {"sensor_pose_roll": roll, "sensor_pose_pitch": pitch, "sensor_pose_yaw": yaw}
        intake.settings = Settings(sensor_frame_id="sensor", sensor_pose_x=1, **angles)
    (seen,) = intake.detections(detections("/sensor", reading))
    assert seen.points == pytest.approx(np.array([[5, 2]]))
    assert seen.origin == pytest.approx((1, 0))


def test_a_moving_sensor_is_placed_at_the_stamp_even_if_tf_comes_later(tree, intake):
    tree.add(tf("base_link", "head", (0, 0, 0), seconds=0.9), static=False)
    assert intake.detections(detections("head", (6 * HALF, -2 * HALF, 0), seconds=1.0)) == []
    tree.add(tf("base_link", "head", (2, 0, 0), (0, 0, HALF, HALF), seconds=1.1), static=False)
    (seen,) = intake.retry()
    assert seen.points == pytest.approx(np.array([[5, 2]]))


def test_a_frame_without_a_transform_is_dropped_by_name(intake, warn):
    assert intake.detections(detections("laser", (1, 1), 1.0)) == []
    assert intake.detections(detections("laser", (1, 1), 2.0)) == []
    assert "'laser'" in warn.text
    assert "'base_link'" in warn.text


def test_detections_that_wait_do_not_outlive_their_run(tree, intake):
    intake.odometry(outgoing.odometry(Odometry(5 * NS, 0.0, 0.0), "odom", "base_link"))
    assert intake.detections(detections("head", (1, 1), 5.0)) == []
    intake.odometry(outgoing.odometry(Odometry(NS, 0.0, 0.0), "odom", "base_link"))
    tree.add(tf("base_link", "head", (0, 0, 0), seconds=5.0), static=False)
    assert intake.retry() == []


def test_an_initial_pose_in_another_frame_is_transformed(tree, intake):
    tree.add(tf("map", "site", (10, 0, 0), (0, 0, HALF, HALF)), static=True)
    (fix,) = intake.initial_pose(initial_pose("site", 1, 0, (0.25, 1.0, 0.04)))
    assert fix.pose == pytest.approx((10, 1, math.pi / 2))
    assert fix.covariance == pytest.approx(np.diag([1.0, 0.25, 0.04]))


def test_or_refused_by_naming_both_frames(intake, warn):
    assert intake.initial_pose(initial_pose("odom", 1, 0)) == []
    assert "'odom'" in warn.text
    assert "'map'" in warn.text


def test_a_scanner_has_a_twist_of_its_own(tree, intake):
    tree.add(tf("base_link", "laser", (1, 0, 0), (1, 0, 0, 0)), static=True)  # upside down
    intake.odometry(outgoing.odometry(Odometry(1, 2.0, 0.5), "odom", "base_link"))
    assert intake._twist_of("laser") == pytest.approx((2 - 0.5j, -0.5))
