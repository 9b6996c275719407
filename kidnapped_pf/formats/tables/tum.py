"""TUM trajectories: rows of stamp x y z qx qy qz qw."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.frames import xyzw_to_yaw, yaw_to_xyzw
from ...core.geometry import NS, Array
from ...core.limits import MAX_LOG_ROWS
from .header import Column
from .table import read_table

_COLUMNS = (
    Column("stamp", ("timestamp", "time", "t")),
    *(Column(axis, (f"t{axis}",), is_length=True) for axis in "xyz"),
    *(Column(f"q{axis}", (f"q {axis}",)) for axis in "xyzw"),
)


def read_tum(path: Path) -> Array:
    """(N, 4) rows of seconds, x, y, yaw."""
    table = read_table(path, _COLUMNS, MAX_LOG_ROWS)
    if not len(table):
        raise InputError(f"{path}: the file is empty: it holds no poses")
    quaternions = zip(*(table.columns[f"q{axis}"].tolist() for axis in "xyzw"), strict=True)
    yaws = [xyzw_to_yaw(*quaternion) for quaternion in quaternions]
    for line, yaw in zip(table.lines, yaws, strict=True):
        if math.isnan(yaw):
            raise InputError(f"{path}, line {line}: the quaternion is zero or absurdly large")
    return np.column_stack([table.columns["stamp"], table.columns["x"], table.columns["y"], yaws])


def write_tum(path: Path, stamps_ns: Iterable[int], poses: Array) -> None:
    """Write (N, 3) poses of x, y, yaw."""
    with path.open("w") as file:
        for stamp_ns, pose in zip(stamps_ns, poses, strict=True):
            x, y, yaw = pose.tolist()
            _, _, qz, qw = yaw_to_xyzw(yaw)
            file.write(
                f"{stamp_ns // NS}.{stamp_ns % NS:09d} {x:.6f} {y:.6f} 0 0 0 {qz:.9f} {qw:.9f}\n"
            )
