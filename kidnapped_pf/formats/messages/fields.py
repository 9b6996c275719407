"""Reads the parts of ROS messages by field name, which serves rclpy's and rosbags' types alike."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.events import Odometry
from ...core.frames import Transform, xyzw_to_yaw
from ...core.geometry import NS, Array, Pose
from ...core.timeline.screening import is_sane

#: Where x, y and yaw stand in a 6 x 6 covariance.
PLANAR = np.ix_([0, 1, 5], [0, 1, 5])


def stamp_of(message: Any) -> int:
    stamp = message.header.stamp
    return stamp.sec * NS + stamp.nanosec


def frame_name(frame_id: str) -> str:
    """ROS 1 allowed a leading slash."""
    return frame_id.lstrip("/")


def pose_of(pose: Any) -> Pose:
    """A geometry_msgs/Pose in the plane. The yaw is NaN for a broken quaternion."""
    q = pose.orientation
    return Pose(pose.position.x, pose.position.y, xyzw_to_yaw(q.x, q.y, q.z, q.w))


def covariance_of(pose_with_covariance: Any) -> Array:
    return np.reshape(pose_with_covariance.covariance, (6, 6))[PLANAR]


def transform_of(transform: Any) -> Transform | None:
    """A geometry_msgs/Transform, or None if it is broken."""
    return rigid(transform.translation, transform.rotation)


def rigid(t: Any, q: Any) -> Transform | None:
    """Of a position and a quaternion, or None if either is broken."""
    if not is_sane(t.x, t.y, t.z) or math.isnan(xyzw_to_yaw(q.x, q.y, q.z, q.w)):
        return None
    return Transform.from_xyzw(np.array([t.x, t.y, t.z]), np.array([q.x, q.y, q.z, q.w]))


def odometry_of(message: Any, base_in_child: Transform | None = None) -> Odometry:
    """The base's twist and pose. Without `base_in_child`, child_frame_id is the base."""
    twist, child = message.twist.twist, message.pose.pose
    v, w, pose = twist.linear, twist.angular, pose_of(child)
    if base_in_child is None:
        return Odometry(stamp_of(message), v.x, w.z, v.y, pose)
    if child_in_odom := rigid(child.position, child.orientation):
        pose = child_in_odom.compose(base_in_child).planar()
    x, y, z = base_in_child.translation.tolist()
    # A point of a rigid body moves at v + w x r.
    linear = v.x + w.y * z - w.z * y, v.y + w.z * x - w.x * z, v.z + w.x * y - w.y * x
    with np.errstate(all="ignore"):  # the Localizer screens out what is not finite
        in_base = np.array([linear, (w.x, w.y, w.z)]) @ base_in_child.rotation
    (ahead, left, _), (_, _, yaw_rate) = in_base.tolist()
    return Odometry(stamp_of(message), ahead, yaw_rate, left, pose)
