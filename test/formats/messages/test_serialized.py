"""Our reading and writing of bytes, against rclpy's and rosbags' own."""

import contextlib
import math
import struct

import numpy as np
import pytest
from bag_messages import detections, new, tf
from geometry_msgs.msg import Pose, PoseArray, TransformStamped
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.typesys import Stores, get_typestore

from kidnapped_pf import InputError
from kidnapped_pf.core.geometry import NS
from kidnapped_pf.formats.messages import serialized
from kidnapped_pf.formats.messages.detections import read_detections
from kidnapped_pf.formats.messages.fields import frame_name, numbers_of, odometry_of, stamp_of
from kidnapped_pf.ros import outgoing

STORE = get_typestore(Stores.ROS2_JAZZY)
STAMPS = st.integers(-(2**31) * NS, 2**31 * NS - 1)
FRAMES = st.text("/ab_7é", max_size=18)  # every length, for every alignment
NUMBERS = st.floats(-1e300, 1e300) | st.just(math.nan)
SEVEN = st.tuples(*[NUMBERS] * 7)
TRANSFORMS = st.lists(st.tuples(STAMPS, FRAMES, FRAMES, SEVEN), max_size=5)


def fill(position, turn, numbers):
    position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w = numbers


def both_orders(message, name):
    """rclpy's bytes, and the same from a big-endian machine."""
    data = serialize_message(message)
    return data, in_order(STORE.deserialize_cdr(data, name), little_endian=False)


def in_order(message, little_endian=True):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


def read_transforms(data):
    found = serialized.find_transforms(data)
    read = [serialized.read_transform(data, at) for _, at in found]
    assert [child.decode(errors="replace") for child, _ in found] == [
        stamped.child_frame_id for stamped in read
    ]
    return read


def assert_same_transforms(data, expected):
    read = [
        (
            stamp_of(t),
            t.header.frame_id,
            t.child_frame_id,
            numbers_of(t.transform.translation, t.transform.rotation),
        )
        for t in read_transforms(data)
    ]
    np.testing.assert_equal(read, [(s, frame_name(p), frame_name(c), n) for s, p, c, n in expected])


@given(STAMPS, FRAMES, FRAMES, SEVEN, st.tuples(*[NUMBERS] * 6))
def test_odometry(stamp_ns, frame, child, pose, twist):
    message = Odometry(header=outgoing.header(stamp_ns, frame), child_frame_id=child)
    fill(message.pose.pose.position, message.pose.pose.orientation, pose)
    v, w = message.twist.twist.linear, message.twist.twist.angular
    v.x, v.y, v.z, w.x, w.y, w.z = twist
    message.pose.covariance = message.twist.covariance = np.arange(36.0)
    for data in both_orders(message, "nav_msgs/msg/Odometry"):
        np.testing.assert_equal(serialized.read_odometry(data), odometry_of(message))


@given(STAMPS, FRAMES, st.lists(SEVEN, max_size=4))
def test_poses_give_what_any_detector_message_gives(stamp_ns, frame, rows):
    message = PoseArray(header=outgoing.header(stamp_ns, frame), poses=[Pose() for _ in rows])
    for pose, row in zip(message.poses, rows, strict=True):
        fill(pose.position, pose.orientation, row)
    for data in both_orders(message, "geometry_msgs/msg/PoseArray"):
        np.testing.assert_equal([serialized.read_poses(data)], read_detections(message))


@given(TRANSFORMS, st.booleans())
def test_transforms_from_rosbags(rows, little_endian):
    transforms = [tf(parent, child, n[:3], n[3:]).transforms[0] for _, parent, child, n in rows]
    for stamped, (stamp_ns, *_) in zip(transforms, rows, strict=True):
        stamped.header.stamp = new("builtin_interfaces/Time", *divmod(stamp_ns, NS))
    assert_same_transforms(in_order(new("tf2_msgs/TFMessage", transforms), little_endian), rows)


@given(TRANSFORMS)
def test_transforms_from_rclpy(rows):
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not among the pip wheels")
    message = tf2.TFMessage()
    for stamp_ns, parent, child, numbers in rows:
        stamped = TransformStamped(header=outgoing.header(stamp_ns, parent), child_frame_id=child)
        fill(stamped.transform.translation, stamped.transform.rotation, numbers)
        message.transforms.append(stamped)
    assert_same_transforms(serialize_message(message), rows)


@given(st.integers(0, 2**62), FRAMES, st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), max_size=4))
def test_rclpy_reads_the_poses_that_we_write(stamp_ns, frame, rows):
    data = serialized.write_poses(stamp_ns, frame, np.reshape(rows, (-1, 3)))
    found = deserialize_message(data, PoseArray)
    expected = outgoing.pose_array(stamp_ns, frame, rows)
    assert found.header == expected.header
    np.testing.assert_allclose(
        *([numbers_of(p.position, p.orientation) for p in m.poses] for m in (found, expected))
    )


READERS = {
    "odometry": (serialized.read_odometry, serialize_message(Odometry(child_frame_id="base"))),
    "poses": (serialized.read_poses, in_order(detections("lidar", (1, 2)))),
    "transforms": (read_transforms, in_order(tf("base_link", "head", (1, 2, 3)))),
}


@pytest.mark.parametrize("kind", READERS)
def test_what_is_cut_short_or_in_another_encoding_is_refused(kind):
    read, data = READERS[kind]
    read(data + bytes(3))  # some middlewares pad
    for broken in [data[:size] for size in range(len(data))] + [b"\0\7" + data[2:]]:
        with pytest.raises(InputError, match="cut short, or is not plain CDR"):
            read(broken)


@pytest.mark.parametrize("kind", READERS)
@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 255)), max_size=4))
def test_broken_bytes_are_read_or_refused(kind, changes):
    read, data = READERS[kind]
    broken = bytearray(data)
    for at, value in changes:
        broken[at] = value
    with contextlib.suppress(InputError):
        read(bytes(broken))


def test_a_huge_count_of_poses_is_refused_unread():
    data = serialized.write_poses(1, "map", np.empty((0, 3)))[:20] + struct.pack("<I", 2**32 - 1)
    with pytest.raises(InputError, match="full lidar scan"):
        serialized.read_poses(data)
