"""What RViz shows of the map and of the detections. Sizes follow the sensor's range."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..core.geometry import Array, Pose
from ..core.landmarks import LandmarkMap
from ..core.settings import Settings
from . import outgoing

MAX_LABELS = 2000  # RViz slows to a crawl with more
_AMBER = ColorRGBA(r=1.0, g=0.75, b=0.2, a=1.0)
_WHITE = ColorRGBA(r=0.95, g=0.95, b=0.95, a=1.0)
_GREEN = ColorRGBA(r=0.3, g=0.9, b=0.4, a=0.8)
_RED = ColorRGBA(r=1.0, g=0.3, b=0.3, a=0.8)


def landmark_markers(landmarks: LandmarkMap, settings: Settings) -> MarkerArray:
    frame, size = settings.global_frame_id, settings.sensor_range / 18
    is_small = len(landmarks) <= MAX_LABELS
    dots = _marker(
        frame, "landmarks", Marker.SPHERE_LIST if is_small else Marker.POINTS, size, _AMBER
    )
    dots.points = _points(landmarks.positions.tolist())
    markers = [Marker(header=dots.header, action=Marker.DELETEALL), dots]
    for row, (x, y) in enumerate(landmarks.positions.tolist() if is_small else ()):
        label = _marker(frame, "ids", Marker.TEXT_VIEW_FACING, 2 * size, _WHITE)
        label.id, label.text = row, str(landmarks.ids[row])
        label.pose = outgoing.pose(x, y + 1.7 * size)
        markers.append(label)
    return MarkerArray(markers=markers)


def ray_markers(
    stamp_ns: int, sensor_in_map: complex, points: Array, matched: Array, settings: Settings
) -> MarkerArray:
    """Lines from the sensor to (N, 2) detections in the map frame, by whether they matched."""
    markers = []
    for name, ends, colour in (
        ("matched", points[matched], _GREEN),
        ("unmatched", points[~matched], _RED),
    ):
        lines = _marker(settings.global_frame_id, name, Marker.LINE_LIST, 0.0, colour)
        lines.header.stamp = outgoing.time_of(stamp_ns)
        lines.scale.x = settings.sensor_range / 150
        starts = np.broadcast_to([sensor_in_map.real, sensor_in_map.imag], ends.shape)
        lines.points = _points(np.hstack([starts, ends]).reshape(-1, 2).tolist())
        lines.action = Marker.ADD if len(ends) else Marker.DELETE
        markers.append(lines)
    return MarkerArray(markers=markers)


def _marker(frame: str, name: str, kind: int, size: float, colour: ColorRGBA) -> Marker:
    return Marker(
        header=outgoing.header(0, frame),
        ns=name,
        type=kind,
        pose=outgoing.pose(*Pose()),
        scale=Vector3(x=size, y=size, z=size),
        color=colour,
    )


def _points(rows: Iterable[list[float]]) -> list[Point]:
    return [Point(x=x, y=y) for x, y in rows]
