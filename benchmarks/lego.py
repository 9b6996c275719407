"""C. Brenner's Lego robot as a bag of raw scans and wheel odometry, replayed and scored."""

from __future__ import annotations

import json
import math
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from kidnapped_pf import LandmarkMap, Pose
from kidnapped_pf.core.geometry import NS, Array, arc
from kidnapped_pf.formats.maps.map_file import format_map
from kidnapped_pf.formats.tables.tum import read_tum

from .datasets import data_folder

TICK, TRACK_WIDTH, RADIUS = 0.349e-3, 0.155, 0.045  # m
MOUNT = Pose(0.03, 0.0, math.radians(-4))
START = Pose(1.85, 1.897, math.radians(213)).compose(Pose(-MOUNT.x))
_STEP = math.tau / 1024
_STORE = get_typestore(Stores.ROS2_JAZZY)


class Result(NamedTuple):
    rmse: float  # m, of the scanner's position, over every pose that was given
    first_pose: float  # s after the first odometry
    summary: dict[str, Any]


def save(folder: Path) -> None:
    """Write the bag `lego` and `lego_map.txt`."""
    cylinders = _table("robot_arena_landmarks.txt", [2, 3]) / 1000
    (folder / "lego_map.txt").write_text(format_map(LandmarkMap(cylinders)))
    with Writer(folder / "lego", version=8) as writer:
        for topic, messages in (("/odom", list(_odometry())), ("/scan", list(scans()))):
            kind = messages[0].__msgtype__
            connection = writer.add_connection(topic, kind, typestore=_STORE)
            for message in messages:
                stamp = message.header.stamp
                data = _STORE.serialize_cdr(message, kind)
                writer.write(connection, stamp.sec * NS + stamp.nanosec, data)


def replay(folder: Path, profile: str = "", known_start: bool = True, seed: int = 0) -> Result:
    """Run `kidnapped-pf replay` on what `save` wrote."""
    values = {"seed": seed, "scan.detect": "poles", "scan.pole_radius": RADIUS}
    values |= {"sensor_frame_id": "laser", "sensor_pose.x": MOUNT.x, "sensor_pose.yaw": MOUNT.yaw}
    if known_start:
        values["set_initial_pose"] = "true"
        values |= {f"initial_pose.{name}": value for name, value in START._asdict().items()}
    command = [sys.executable, "-m", "kidnapped_pf.cli", "replay", str(folder / "lego")]
    command += ["--map", str(folder / "lego_map.txt"), "--out", str(folder / "results")]
    command += ["--params", profile] if profile else []
    command += [f"-p{name}:={value}" for name, value in values.items()]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    seconds, x, y, yaw = read_tum(folder / "results" / "trajectory.tum").T
    times, true_x, true_y = _table("robot4_reference.txt", [1, 2, 3]).T / 1000
    truth = np.interp(seconds, times, true_x + 1j * true_y)
    errors = np.abs(x + 1j * y + MOUNT.x * np.exp(1j * yaw) - truth)
    first_pose = seconds[0] - _table("robot4_motors.txt", [1])[0] / 1000
    summary = json.loads((folder / "results" / "summary.json").read_text())
    return Result(math.sqrt(np.mean(errors**2)), first_pose, summary)


def scans() -> Iterator[Any]:
    """A failed beam reads 15 mm, which is below range_min. The beams' times are not known."""
    for milliseconds, _, *ranges in _table("robot4_scan.txt", range(1, 663)):
        angles = -330 * _STEP, 329 * _STEP, _STEP
        values = np.array(ranges, dtype=np.float32) / 1000, np.empty(0, dtype=np.float32)
        header = _header(milliseconds, "laser")
        yield _new("sensor_msgs/LaserScan", header, *angles, 0.0, 0.2, 0.02, 5.6, *values)


def _odometry() -> Iterator[Any]:
    rows = _table("robot4_motors.txt", [1, 2, 6])
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    steps = np.vstack([[1, 0, 0], np.diff(rows, axis=0) * [1e-3, TICK, TICK]])
    pose = Pose()
    for milliseconds, (seconds, left, right) in zip(rows[:, 0], steps, strict=True):
        travel, turn = (left + right) / 2, (right - left) / TRACK_WIDTH
        pose = pose.compose(arc(travel, turn))
        heading = _new("Quaternion", 0, 0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))
        place = _new("Pose", _new("Point", pose.x, pose.y, 0), heading)
        rates = _new("Vector3", travel / seconds, 0, 0), _new("Vector3", 0, 0, turn / seconds)
        yield _new(
            "nav_msgs/Odometry",
            _header(milliseconds, "odom"),
            "base_link",
            _new("PoseWithCovariance", place, np.zeros(36)),
            _new("TwistWithCovariance", _new("Twist", *rates), np.zeros(36)),
        )


def _table(name: str, columns: list[int] | range) -> Array:
    return np.loadtxt(data_folder() / "lego" / name, usecols=columns)


def _header(milliseconds: float, frame: str) -> Any:
    stamp = _new("builtin_interfaces/Time", *divmod(round(milliseconds) * 1_000_000, NS))
    return _new("std_msgs/Header", stamp, frame)


def _new(name: str, *values: object) -> Any:
    package, _, kind = name.rpartition("/")
    return _STORE.types[f"{package or 'geometry_msgs'}/msg/{kind}"](*values)
