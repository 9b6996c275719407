"""Builds the standard messages that the nodes publish."""

from __future__ import annotations

import array
from collections.abc import Iterable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from ..core.estimate import Estimate
from ..core.events import InitialPose, Odometry
from ..core.frames import yaw_to_xyzw
from ..core.geometry import NS, Array, Pose
from ..formats.messages.fields import PLANAR
from ..formats.messages.point_cloud import FIELDS, POINT_STEP, pack_points

_FIELDS = [PointField(name=n, offset=at, datatype=kind, count=1) for n, at, kind in FIELDS]


def time_of(stamp_ns: int) -> Time:
    seconds, nanoseconds = divmod(stamp_ns, NS)
    return Time(sec=min(seconds, 2**31 - 1), nanosec=nanoseconds)


def header(stamp_ns: int, frame: str) -> Header:
    return Header(stamp=time_of(stamp_ns), frame_id=frame)


def pose(x: float, y: float, yaw: float = 0.0) -> geometry.Pose:
    message = geometry.Pose()
    message.position.x, message.position.y = float(x), float(y)
    message.orientation.z, message.orientation.w = yaw_to_xyzw(yaw)[2:]
    return message


def pose_array(stamp_ns: int, frame: str, rows: Iterable[Iterable[float]]) -> geometry.PoseArray:
    """From rows of x, y."""
    return geometry.PoseArray(header=header(stamp_ns, frame), poses=[pose(*row) for row in rows])


def uncertain_pose(
    belief: Estimate | InitialPose, frame: str
) -> geometry.PoseWithCovarianceStamped:
    covariance = np.zeros((6, 6))
    covariance[PLANAR] = belief.covariance
    body = geometry.PoseWithCovariance(pose=pose(*belief.pose), covariance=covariance.reshape(-1))
    return geometry.PoseWithCovarianceStamped(header=header(belief.stamp_ns, frame), pose=body)


def odometry(event: Odometry, frame: str, child: str) -> nav.Odometry:
    message = nav.Odometry(header=header(event.stamp_ns, frame), child_frame_id=child)
    message.pose.pose = pose(*(event.pose or Pose()))
    twist = message.twist.twist
    twist.linear.x, twist.linear.y = float(event.speed), float(event.lateral_speed)
    twist.angular.z = float(event.yaw_rate)
    return message


def point_cloud(stamp_ns: int, frame: str, points: Array, ids: Array) -> PointCloud2:
    return PointCloud2(
        header=header(stamp_ns, frame),
        height=1,
        width=len(points),
        fields=_FIELDS,
        point_step=POINT_STEP,
        row_step=POINT_STEP * len(points),
        data=array.array("B", pack_points(points, ids)),
        is_dense=True,
    )


def transform(stamp_ns: int, frame: str, child: str, at: Pose) -> geometry.TransformStamped:
    message = geometry.TransformStamped(header=header(stamp_ns, frame), child_frame_id=child)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y = float(at.x), float(at.y)
    turn.z, turn.w = yaw_to_xyzw(at.yaw)[2:]
    return message
