"""Real ROS messages from rosbags' type store, for tests that need no ROS."""

import numpy as np
from rosbags.typesys import Stores, get_typestore

from kidnapped_pf.core.geometry import NS

TYPES = get_typestore(Stores.ROS2_JAZZY).types


def new(name, *values):
    package, _, kind = name.rpartition("/")
    return TYPES[f"{package or 'geometry_msgs'}/msg/{kind}"](*values)


def header(frame, seconds=1.0):
    return new(
        "std_msgs/Header", new("builtin_interfaces/Time", *divmod(round(seconds * NS), NS)), frame
    )


def pose(x, y, z=0.0, xyzw=(0, 0, 0, 1)):
    return new("Pose", new("Point", x, y, z), new("Quaternion", *xyzw))


def detections(frame, point, seconds=1.0):
    return new("PoseArray", header(frame, seconds), [pose(*point)])


def initial_pose(frame, x, y, variances=(0, 0, 0), xyzw=(0, 0, 0, 1)):
    covariance = np.zeros(36)
    covariance[[0, 7, 35]] = variances
    body = new("PoseWithCovariance", pose(x, y, 0, xyzw), covariance)
    return new("PoseWithCovarianceStamped", header(frame), body)


def tf(parent, child, shift, xyzw=(0, 0, 0, 1), seconds=0.0):
    transform = new("Transform", new("Vector3", *shift), new("Quaternion", *xyzw))
    return new(
        "tf2_msgs/TFMessage", [new("TransformStamped", header(parent, seconds), child, transform)]
    )


def cloud(fields, data, width, point_step, height=1, row_step=0, big_endian=False):
    fields = [new("sensor_msgs/PointField", *field, 1) for field in fields]
    data = np.frombuffer(data, np.uint8)
    layout = height, width, fields, big_endian, point_step, row_step, data, True
    return new("sensor_msgs/PointCloud2", header("base_link"), *layout)
