"""The messages that come or go too often for rclpy's conversion, as the bytes on the wire.

Those are plain CDR: four bytes that tell the byte order, then the fields in order, each aligned
to its size. A string or a list starts with its length.
"""

from __future__ import annotations

import struct
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.geometry import NS, Array
from .detections import Detections, check_count
from .fields import ChildOdometry, frame_name

_START = 4  # alignment counts from here
_LITTLE_ENDIAN = b"\0\1"
_ORDERS = {_LITTLE_ENDIAN: "<", b"\0\0": ">"}
_STAMP_SIZE, _POSE_SIZE = 8, 7 * 8
_ODOMETRY = "7d288x6d288x"  # pose and twist, each with a covariance that is passed over


def read_odometry(data: bytes) -> ChildOdometry:
    """A nav_msgs/Odometry. Raises InputError."""
    try:
        order = _ORDERS[data[:2]]
        stamp_ns, _, at = _header(data, _START, order)
        child, at = _frame(data, at, order)
        values = struct.unpack_from(order + _ODOMETRY, data, _for_doubles(at))
    except (KeyError, struct.error):
        raise _broken("an odometry message") from None
    return ChildOdometry(stamp_ns, child, values[:7], values[7:])


def read_poses(data: bytes) -> Detections:
    """The positions in a geometry_msgs/PoseArray. Raises InputError."""
    try:
        order = _ORDERS[data[:2]]
        stamp_ns, frame, at = _header(data, _START, order)
        (count,) = struct.unpack_from(order + "I", data, at)
        check_count(count)
        (body,) = struct.unpack_from(f"{count * _POSE_SIZE}s", data[_for_doubles(at + 4) :])
    except (KeyError, struct.error):
        raise _broken("a pose array") from None
    poses = np.frombuffer(body, order + "f8").reshape(-1, 7)
    return Detections(stamp_ns, frame, poses[:, :3].astype(float))


def find_transforms(data: bytes) -> list[tuple[bytes, int]]:
    """The child frame and the offset of each transform in a tf2_msgs/TFMessage.

    Raises InputError. It runs for every joint of a robot, so it calls none of the helpers.
    """
    try:
        length_at = struct.Struct(_ORDERS[data[:2]] + "I").unpack_from
        found, at = [], _START + 4
        for _ in range(length_at(data, _START)[0]):
            parent = at + _STAMP_SIZE + 4
            end = parent + length_at(data, parent - 4)[0]
            child = end + -end % 4 + 4
            end = child + length_at(data, child - 4)[0]
            found.append((data[child : end - 1].lstrip(b"/"), at))
            at = end + (_START - end) % 8 + _POSE_SIZE
        if at <= len(data):
            return found
    except (KeyError, struct.error):
        pass
    raise _broken("a message on /tf")


def read_transform(data: bytes, at: int) -> Any:
    """The geometry_msgs/TransformStamped at an offset that `find_transforms` gave."""
    order = _ORDERS[data[:2]]
    stamp_ns, parent, at = _header(data, at, order)
    child, at = _frame(data, at, order)
    x, y, z, qx, qy, qz, qw = struct.unpack_from(order + "7d", data, _for_doubles(at))
    return Fields(
        header=Fields(stamp=Fields(sec=stamp_ns // NS, nanosec=stamp_ns % NS), frame_id=parent),
        child_frame_id=child,
        transform=Fields(
            translation=Fields(x=x, y=y, z=z), rotation=Fields(x=qx, y=qy, z=qz, w=qw)
        ),
    )


def write_poses(stamp_ns: int, frame: str, poses: Array) -> bytes:
    """A geometry_msgs/PoseArray, from (N, 3) rows of x, y, yaw."""
    seconds, nanoseconds = divmod(stamp_ns, NS)
    name = frame.encode() + b"\0"
    head = struct.pack("<iII", min(seconds, 2**31 - 1), nanoseconds, len(name)) + name
    head += bytes(-len(head) % 4) + struct.pack("<I", len(poses))
    body = np.zeros((len(poses), 7), "<f8")
    body[:, :2] = poses[:, :2]
    body[:, 5], body[:, 6] = np.sin(poses[:, 2] / 2), np.cos(poses[:, 2] / 2)
    return _LITTLE_ENDIAN + bytes(2) + head + bytes(-len(head) % 8) + body.tobytes()


def _header(data: bytes, at: int, order: str) -> tuple[int, str, int]:
    """The stamp, the frame, and the offset of the next field."""
    seconds, nanoseconds = struct.unpack_from(order + "iI", data, at)
    frame, at = _frame(data, at + _STAMP_SIZE, order)
    return seconds * NS + nanoseconds, frame, at


def _frame(data: bytes, at: int, order: str) -> tuple[str, int]:
    """The name, and the offset of the next field. A string's length counts a closing zero."""
    end = at + 4 + struct.unpack_from(order + "I", data, at)[0]
    return frame_name(data[at + 4 : end - 1].decode(errors="replace")), end + -end % 4


def _for_doubles(at: int) -> int:
    return at + (_START - at) % 8


def _broken(what: str) -> InputError:
    return InputError(f"{what} was dropped: it is cut short, or is not plain CDR")
