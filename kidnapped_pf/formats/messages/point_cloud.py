"""sensor_msgs/PointCloud2, in any field order, padding, byte order and numeric type."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import InputError, printable
from ...core.events import BEARING, POSITION, RANGE
from ...core.geometry import Array
from ...core.limits import MAX_DETECTIONS, MAX_ID
from ...core.timeline.screening import too_many_detections

_TYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"], 1))

#: The layout that we write: (name, offset, datatype). Doubles, since a map may be in UTM.
FIELDS = (("x", 0, 8), ("y", 8, 8), ("z", 16, 8), ("id", 24, 5))
POINT_STEP = 28
_POINT = np.dtype([(name, "<" + _TYPES[datatype]) for name, _, datatype in FIELDS])


def read_points(cloud: Any) -> tuple[Array, Array | None]:
    """(N, 3) x, y, z, and the (N,) ids if the cloud has any: -1 where unknown."""
    return read_cloud(cloud)[:2]


def read_cloud(cloud: Any) -> tuple[Array, Array | None, str]:
    """Also what holds of the points: a range alone lies along x, a bearing alone 1 m away."""
    count = cloud.width * cloud.height
    if count > MAX_DETECTIONS:
        raise InputError(too_many_detections(count))
    fields = {field.name: field for field in cloud.fields}
    is_polar = not {"x", "y"} <= fields.keys()
    polar = [name for name in (RANGE, BEARING) if is_polar and name in fields]
    measures = polar[0] if len(polar) == 1 else POSITION
    if not count:
        return np.empty((0, 3)), None, measures
    if (is_polar and not polar) or (measures == RANGE and "id" not in fields):
        raise _dropped(
            "it needs the fields x and y, or bearing, or range with bearing or id, "
            f"and has {printable(list(fields), 100)}"
        )

    def column(name: str, default: float = 0.0) -> Array:
        if name not in fields:
            return np.full(count, default)
        return _column(cloud, fields[name]).astype(np.float64)

    with np.errstate(invalid="ignore"):  # a signalling NaN is screened out later like any other
        if is_polar:
            ranges, bearings = column(RANGE, 1.0), column(BEARING)
            x, y = ranges * np.cos(bearings), ranges * np.sin(bearings)
            points = np.column_stack([x, y, np.zeros(count)])
            keep: Array | slice = ~(ranges <= 0)  # how radios say that there was no answer
        else:
            points, keep = np.column_stack([column(name) for name in "xyz"]), slice(None)
        if "id" not in fields:
            return points[keep], None, measures
        ids = column("id")
        # An id too large for any map is still an id, and must not match by position alone.
        ids = np.where(ids == ids.round(), ids.clip(-1, MAX_ID + 1), -1).astype(np.int64)
        return points[keep], ids[keep], measures


def pack_points(points: Array, ids: Array) -> bytes:
    """The data of a cloud with FIELDS, for (N, 2) points."""
    packed = np.zeros(len(points), dtype=_POINT)
    packed["x"], packed["y"], packed["id"] = points[:, 0], points[:, 1], ids
    return packed.tobytes()


def _column(cloud: Any, field: Any) -> Array:
    if field.datatype not in _TYPES:
        raise _dropped(f"its field {field.name} has the unknown datatype {field.datatype}")
    kind = np.dtype((">" if cloud.is_bigendian else "<") + _TYPES[field.datatype])
    if field.offset + kind.itemsize > cloud.point_step:
        raise _dropped(f"its field {field.name} ends beyond point_step")
    row = cloud.width * cloud.point_step
    row_step = max(cloud.row_step, row)  # publishers of a single row often leave it zero
    if len(cloud.data) < (cloud.height - 1) * row_step + row:
        raise _dropped(f"{len(cloud.data)} bytes are too few for its width and height")
    shape, strides = (cloud.height, cloud.width), (row_step, cloud.point_step)
    return np.ndarray(shape, kind, cloud.data, field.offset, strides).reshape(-1)


def _dropped(cause: str) -> InputError:
    return InputError(f"a point cloud was dropped: {cause}")
