"""LaserScan messages, sound and broken."""

import math
from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from ray_caster import BRIGHT, RING, Lidar, assert_found, found
from rclpy.serialization import deserialize_message
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import LaserScan

from kidnapped_pf import InputError, Settings
from kidnapped_pf.formats.messages.intake import Intake
from kidnapped_pf.formats.messages.scans import scan_detections

SCAN = Lidar().scan([(centre, 0.05, BRIGHT) for centre in RING])
MODES = "poles", "reflectors"


@pytest.mark.parametrize("detect", MODES)
def test_an_rclpy_message_gives_its_stamp_and_points(detect):
    data = get_typestore(Stores.ROS2_JAZZY).serialize_cdr(SCAN, SCAN.__msgtype__)
    message = deserialize_message(bytes(data), LaserScan)
    stamp_ns, points = scan_detections(message, Settings(scan_detect=detect), 0j, 0.0)
    assert stamp_ns == 5_000_000_007
    assert not points[:, 2].any()
    assert_found(points[:, 0] + 1j * points[:, 1], RING, 0.02)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ranges": []}, "0 ranges"),
        ({"ranges": np.ones(100_001)}, "100001 ranges"),
        ({"angle_increment": 0.0}, "angle_increment 0"),
        ({"angle_increment": 0.36}, "in radians"),
        ({"angle_min": math.nan}, "angle_min nan"),
        ({"range_max": 0.0}, "range_max"),
    ],
)
def test_a_broken_scan_is_refused_by_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        found(replace(SCAN, **changes), "poles")


def test_an_upside_down_lidar_on_a_turning_robot(warn):
    mount = {"sensor_frame_id": "laser", "sensor_pose_x": 0.3, "sensor_pose_roll": math.pi}
    intake = Intake(Settings(scan_detect="poles", **mount), lambda *_: None, warn)
    odometry = Odometry()
    odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = 1.0, 2.0
    intake.odometry(odometry)
    # From below, left is right and the turn is clockwise.
    scan = Lidar().scan([(c, 0.05, BRIGHT) for c in RING], velocity=1 - 0.6j, yaw_rate=-2.0)
    (observation,) = intake.scan(scan)
    assert_found(observation.points @ [1, 1j], 0.3 + RING.conj(), 0.02)


def test_poles_need_a_radius():
    with pytest.raises(InputError, match="pole_radius"):
        found(SCAN, "poles", pole_radius=0)


def test_absurd_timing_and_broken_odometry_cost_only_the_correction():
    assert_found(found(replace(SCAN, time_increment=0.1), "poles", 1, 1), RING, 0.02)
    assert_found(found(SCAN, "poles", complex(math.nan), math.inf), RING, 0.02)


@given(
    beams=st.lists(st.tuples(*[st.floats(width=32) | st.floats(1, 1.25)] * 2), min_size=1),
    span=st.sampled_from([math.tau, -math.tau, 1.0, 0.01]),
    period=st.floats(-2, 2),
    twist=st.tuples(st.complex_numbers(max_magnitude=1e3), st.floats(-1e3, 1e3)),
    detect=st.sampled_from(MODES),
)
def test_any_values_give_finite_points_or_a_clear_error(beams, span, period, twist, detect):
    ranges, intensities = (array("f", column) for column in zip(*beams, strict=True))
    scan = replace(SCAN, ranges=ranges, intensities=intensities, range_min=0, range_max=math.inf)
    scan = replace(scan, angle_increment=span / len(beams), time_increment=period / len(beams))
    try:
        points = found(scan, detect, *twist)
    except InputError:
        assert detect == "reflectors"
    else:
        assert np.isfinite(points).all()
