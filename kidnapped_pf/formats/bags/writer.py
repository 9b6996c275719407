"""Writes events as an MCAP bag with the localizer's topics, and ground truth."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.events import Event, InitialPose, Observation, Odometry
from ...core.frames import yaw_to_xyzw
from ...core.geometry import NS, Array, Pose
from ..messages.fields import PLANAR
from ..messages.point_cloud import FIELDS, POINT_STEP, pack_points


@dataclass(frozen=True)
class Truth:
    """Where the base really was."""

    stamp_ns: int
    pose: Pose


def write_bag(path: Path, records: Iterable[Event | Truth]) -> None:
    """Write a new rosbag2 folder; it appears only once it is whole.

    Odometry with a pose also goes to /tf. A sensor off the base goes to /tf_static.
    """
    try:
        from rosbags.rosbag2 import StoragePlugin, Writer
    except ImportError:
        raise InputError("writing a bag needs the Python package rosbags") from None
    if path.exists():
        raise InputError(f"{path} exists already; choose a new name for the bag")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
        partial = Path(folder, path.name)
        with Writer(partial, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            encoder = _Encoder(writer)
            for record in records:
                encoder.write(record)
        partial.rename(path)


class _Encoder:
    def __init__(self, writer: Any) -> None:
        from rosbags.typesys import Stores, get_typestore

        self._writer = writer
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Any] = {}
        self._recorded_ns = 0

    def write(self, record: Event | Truth) -> None:
        # Strictly rising, so that every reader gives the messages back in this order.
        self._recorded_ns = max(self._recorded_ns, record.stamp_ns)
        if isinstance(record, Odometry):
            self._odometry(record)
        elif isinstance(record, Observation):
            self._observation(record)
        elif isinstance(record, InitialPose):
            pose = self._uncertain(record.pose, record.covariance)
            header = self._header(record, "map")
            self._put("/initialpose", self._new("PoseWithCovarianceStamped", header, pose))
        else:
            header = self._header(record, "map")
            self._put("/ground_truth", self._new("PoseStamped", header, self._pose(record.pose)))

    def _odometry(self, odometry: Odometry) -> None:
        linear = self._new("Vector3", odometry.speed, odometry.lateral_speed, 0.0)
        twist = self._new("Twist", linear, self._new("Vector3", 0.0, 0.0, odometry.yaw_rate))
        header = self._header(odometry, "odom")
        if odometry.pose is not None:
            self._transform("/tf", header, "base_link", odometry.pose)
        message = self._new(
            "nav_msgs/Odometry",
            header,
            "base_link",
            self._uncertain(odometry.pose or Pose(), np.zeros((3, 3))),
            self._new("TwistWithCovariance", twist, np.zeros(36)),
        )
        self._put("/odom", message)

    def _observation(self, observation: Observation) -> None:
        mounted = any(observation.origin)
        if mounted and "/tf_static" not in self._connections:
            base = self._header(observation, "base_link")
            self._transform("/tf_static", base, "sensor", Pose(*observation.origin))
        header = self._header(observation, "sensor" if mounted else "base_link")
        points = observation.points - observation.origin
        if observation.ids is None:
            poses = [self._pose(Pose(x, y)) for x, y in points.tolist()]
            self._put("/observations", self._new("PoseArray", header, poses))
            return
        fields = [self._new("sensor_msgs/PointField", *field, 1) for field in FIELDS]
        data = np.frombuffer(pack_points(points, observation.ids), dtype=np.uint8)
        layout = 1, len(points), fields, False, POINT_STEP, len(data), data, True
        self._put("/observation_points", self._new("sensor_msgs/PointCloud2", header, *layout))

    def _transform(self, topic: str, header: Any, child: str, pose: Pose) -> None:
        shift = self._new("Vector3", pose.x, pose.y, 0.0)
        transform = self._new("Transform", shift, self._new("Quaternion", *yaw_to_xyzw(pose.yaw)))
        stamped = self._new("TransformStamped", header, child, transform)
        self._put(topic, self._new("tf2_msgs/TFMessage", [stamped]))

    def _uncertain(self, pose: Pose, planar: Array) -> Any:
        covariance = np.zeros((6, 6))
        covariance[PLANAR] = planar
        return self._new("PoseWithCovariance", self._pose(pose), covariance.reshape(-1))

    def _pose(self, pose: Pose) -> Any:
        point = self._new("Point", pose.x, pose.y, 0.0)
        return self._new("Pose", point, self._new("Quaternion", *yaw_to_xyzw(pose.yaw)))

    def _header(self, record: Event | Truth, frame: str) -> Any:
        stamp = self._new("builtin_interfaces/Time", *divmod(record.stamp_ns, NS))
        return self._new("std_msgs/Header", stamp, frame)

    def _new(self, name: str, *values: object) -> Any:
        package, _, kind = name.rpartition("/")
        return self._store.types[f"{package or 'geometry_msgs'}/msg/{kind}"](*values)

    def _put(self, topic: str, message: Any) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            qos = [_latched()] if topic == "/tf_static" else []
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store, offered_qos_profiles=qos
            )
        data = self._store.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], self._recorded_ns, data)
        self._recorded_ns += 1


def _latched() -> Any:
    from rosbags import interfaces as i

    unset = i.QosTime(0, 0)
    return i.Qos(
        i.QosHistory.KEEP_LAST,
        1,
        i.QosReliability.RELIABLE,
        i.QosDurability.TRANSIENT_LOCAL,
        unset,
        unset,
        i.QosLiveliness.AUTOMATIC,
        unset,
        False,
    )
