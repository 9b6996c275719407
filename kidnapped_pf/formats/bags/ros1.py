"""ROS 1 bags."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from ...core.errors import InputError, printable
from .storage import Storage, storage_of

ROS1_MAGIC = b"#ROSBAG"


def open_ros1(path: Path, stack: ExitStack) -> Storage:
    from rosbags import rosbag1

    reader = rosbag1.Reader(path)
    try:
        reader.open()
    except Exception as error:  # damaged bytes fail in whatever way they happen to
        raise InputError(
            f"{path} is cut short or damaged ({printable(error)}); try rosbag reindex"
        ) from None
    stack.callback(reader.close)
    return storage_of(reader)
