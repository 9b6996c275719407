"""A camera 1 m ahead of the base looks forward, at tag 7 on a wall at (4, 1)."""

import math

import numpy as np
import pytest
from bag_messages import detections, header, pose, tf
from detector_messages import make, tag_messages
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from kidnapped_pf import Settings
from kidnapped_pf.core.geometry import wrap
from kidnapped_pf.formats.messages.intake import Intake
from kidnapped_pf.formats.messages.tags import tag_id

OPTICAL = Rotation.from_quat((-0.5, 0.5, -0.5, 0.5))
AT = (-1.0, 0.2, 3.0)
CAMERA = {
    "sensor_frame_id": "camera",
    "sensor_pose_x": 1,
    "sensor_pose_roll": -math.pi / 2,
    "sensor_pose_yaw": -math.pi / 2,
}


def turned(facing, z_in=False, spin=0.0, tilt=0.0):
    """The quaternion, in the optical frame, of a tag whose face looks that way."""
    in_base = Rotation.from_euler("ZYZ", [facing, math.pi / 2 + tilt + math.pi * z_in, spin])
    return tuple((OPTICAL.inv() * in_base).as_quat())


def read(message):
    (seen,) = Intake(Settings(**CAMERA), None, None).detections(message)
    return seen


@pytest.mark.parametrize("detector", tag_messages("", 7, pose(*AT)))
def test_every_detector_gives_the_same_observation(detector):
    seen = read(tag_messages("/camera", 7, pose(*AT, turned(2.8)))[detector])
    assert (seen.stamp_ns, seen.frame, seen.origin) == (10**9, "camera", (1, 0))
    assert seen.ids.tolist() == [7]
    assert seen.points == pytest.approx(np.array([[4, 1]]))
    assert seen.yaws == pytest.approx([2.8])


@given(st.floats(-1.3, 1.3), st.booleans(), st.floats(-4, 4), st.floats(-0.3, 0.3))
def test_the_face_looks_at_the_camera_whichever_way_the_axes_point(aside, z_in, spin, tilt):
    facing = math.atan2(-1, -3) + aside
    seen = read(tag_messages("camera", 7, pose(*AT, turned(facing, z_in, spin, tilt)))["parallel"])
    assert wrap(seen.yaws[0] - facing) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "xyzw",
    [
        turned(3, tilt=math.pi / 2),
        turned(3, tilt=-math.pi / 2),
        turned(3, tilt=0.55),
        turned(math.atan2(1, 3) + math.pi / 2),
        (0, 0, 0, 1),
        (0, 0, 0, 0),
        (math.nan, 0, 0, 1),
        (math.inf, 0, 0, 1),
    ],
    ids=["ceiling", "floor", "tilted", "edge on", "identity", "zero", "NaN", "infinite"],
)
def test_an_orientation_that_says_nothing_leaves_the_position(xyzw):
    seen = read(tag_messages("camera", 7, pose(*AT, xyzw))["isaac"])
    assert np.isnan(seen.yaws).all()
    assert seen.points == pytest.approx(np.array([[4, 1]]))


def test_poses_without_ids_have_no_facing():
    assert read(detections("camera", (*AT, turned(2.8)))).yaws is None


def test_tags_without_a_frame_are_the_named_sensors_or_are_refused(intake, warn):
    message = tag_messages("", 7, pose(*AT, turned(2.8)))["pal"]
    assert read(message).points == pytest.approx(np.array([[4, 1]]))
    assert intake.detections(message) == []
    assert "camera_frame" in warn.text


def test_tags_that_were_moved_to_the_odom_frame_still_face_the_vehicle(tree, intake):
    tree.add(tf("odom", "base_link", (-10, 0, 0), seconds=1), static=False)
    facing_back = tuple(Rotation.from_euler("y", math.pi / 2).as_quat())
    (seen,) = intake.detections(tag_messages("odom", 7, pose(-7, 0, 0, facing_back))["boards"])
    assert (seen.origin, abs(seen.yaws[0])) == ((0, 0), pytest.approx(math.pi))


def test_parallel_arrays_must_be_as_long_as_each_other(intake, warn):
    message = make("Parallel", header("base_link"), np.array([1, 2]), [pose(*AT)])
    assert intake.detections(message) == []
    assert "1 poses came with 2 ids" in warn.text


def test_frames_on_tf_count_only_when_asked_for_and_are_no_part_of_the_robot(tree, intake):
    message = tf("base_link", "marker_7", (2, 1, 0), seconds=1)
    tree.add(message, static=False)
    assert tree.lookup("base_link", "marker_7", 0) is None
    assert intake.transforms(message) == []
    intake.settings = Settings(tags_from_tf=True)
    assert [seen.ids.tolist() for seen in intake.transforms(message)] == [[7]]
    assert intake.transforms(tf("odom", "base_link", (2, 1, 0))) == []
    assert intake.transforms(tf("map", "marker_7", (2, 1, 0))) == []


def test_which_frames_are_tags():
    tags = "tag36h11:7", "standard41h12:7", "tagStandard41h12:7", "/tag_7", "r1/fiducial_007"
    assert {tag_id(frame) for frame in tags} == {7}
    others = "7", "wheel_7", "bundle_0", "board_7", "marker_7_link", "tag_", "tag_99999999999"
    assert {tag_id(frame) for frame in others} == {None}
