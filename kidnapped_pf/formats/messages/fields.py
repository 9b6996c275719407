"""Reads the parts of ROS messages by field name, which serves rclpy's and rosbags' types alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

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


def numbers_of(t: Any, q: Any) -> tuple[float, ...]:
    """x, y, z of a position, then x, y, z, w of a quaternion."""
    return t.x, t.y, t.z, q.x, q.y, q.z, q.w


def is_rigid(numbers: Sequence[float]) -> bool:
    """Whether neither the position nor the quaternion is broken."""
    return is_sane(*numbers[:3]) and not math.isnan(xyzw_to_yaw(*numbers[3:]))


def transform_of(numbers: Sequence[float]) -> Transform:
    return Transform.from_xyzw(np.array(numbers[:3]), np.array(numbers[3:]))


def rigid(t: Any, q: Any) -> Transform | None:
    """Of a position and a quaternion, or None if either is broken."""
    return transform_of(numbers) if is_rigid(numbers := numbers_of(t, q)) else None


class ChildOdometry(NamedTuple):
    """What an odometry message says of its child frame, which need not be the base."""

    stamp_ns: int
    child: str
    pose: Sequence[float]  # as of `numbers_of`
    twist: Sequence[float]  # linear x, y, z, then angular

    def of_base(self, base_in_child: Transform | None) -> Odometry:
        """The base's twist and pose. Without `base_in_child`, the child is the base."""
        vx, vy, vz, wx, wy, wz = self.twist
        pose = Pose(self.pose[0], self.pose[1], xyzw_to_yaw(*self.pose[3:]))
        if base_in_child is None:
            return Odometry(self.stamp_ns, vx, wz, vy, pose)
        if is_rigid(self.pose):
            pose = transform_of(self.pose).compose(base_in_child).planar()
        x, y, z = base_in_child.translation.tolist()
        # A point of a rigid body moves at v + w x r.
        linear = vx + wy * z - wz * y, vy + wz * x - wx * z, vz + wx * y - wy * x
        with np.errstate(all="ignore"):  # the Localizer screens out what is not finite
            in_base = np.array([linear, (wx, wy, wz)]) @ base_in_child.rotation
        (ahead, left, _), (_, _, yaw_rate) = in_base.tolist()
        return Odometry(self.stamp_ns, ahead, yaw_rate, left, pose)


def odometry_of(message: Any) -> ChildOdometry:
    """A nav_msgs/Odometry, without its covariances."""
    pose = numbers_of(message.pose.pose.position, message.pose.pose.orientation)
    v, w = message.twist.twist.linear, message.twist.twist.angular
    twist = v.x, v.y, v.z, w.x, w.y, w.z
    return ChildOdometry(stamp_of(message), frame_name(message.child_frame_id), pose, twist)
