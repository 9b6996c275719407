"""The objects seen lately, joined by odometry into one pattern round the vehicle.

Evidence is counted per object, not per sighting. An unmapped pole that is seen a hundred times
is one coincidence, and clutter that is seen once is none.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..filter.motion import step_covariance
from ..filter.sensor import GATE, Scan
from ..geometry import Array, as_complex, as_rows, rotation
from ..landmarks import LandmarkIndex
from ..settings import Settings
from ..timeline.odometry import Motion

_MEMORY = 12.0  # s
_MAX_OBJECTS = 128
_MAX_DETECTIONS = 48  # per scan, the nearest
_PATTERN_SIZE = 6, 16  # objects out of view fill a pattern up to the first; none exceeds the second
_LASTING = 0.3  # share of a detection's variance that repeats do not average out

_OBJECT = np.dtype(
    [
        ("point", complex),  # in the base frame
        ("covariance", float, (2, 2)),
        ("lasting", float, (2, 2)),
        ("layer", np.intp),
        ("sightings", int),
        ("age", float),  # s since the last sighting
        ("scans_ago", int),
        ("familiar", bool),  # was in view while the pose was beyond doubt
    ]
)


class Pattern(NamedTuple):
    """P objects in the base frame."""

    points: Array  # (P,) complex
    covariances: Array  # (P, 2, 2)
    layers: Array
    is_fresh: bool  # all were seen more than once, and only since the doubt began


def conditioned(matrices: Array) -> Array:
    """Symmetric (..., n, n) matrices with their diagonals raised just enough to be inverted."""
    identity = np.eye(matrices.shape[-1])
    return matrices * (1 + 1e-9 * identity) + 1e-12 * identity


def lever_arms(points: Array) -> Array:
    """(P, 2, 3): how points fixed to the base move when its x, y and yaw change."""
    arms = np.zeros((len(points), 2, 3))
    arms[:, 0, 0] = arms[:, 1, 1] = 1
    arms[:, :, 2] = as_rows(1j * points)
    return arms


def point_covariances(points: Array, pose_covariance: Array) -> Array:
    """(P, 2, 2): what a (3, 3) covariance of the base, in its own axes, does to such points."""
    arms = lever_arms(points)
    return arms @ pose_covariance @ arms.transpose(0, 2, 1)


class Constellation:
    """A small Kalman filter per object."""

    def __init__(self) -> None:
        self.clear()

    def __len__(self) -> int:
        return len(self._objects)

    def clear(self) -> None:
        self._objects: Array = np.empty(0, dtype=_OBJECT)

    def move(self, motion: Motion, settings: Settings) -> None:
        objects = self._objects[self._objects["age"] + motion.duration <= _MEMORY]
        turn = rotation(-motion.step.yaw)
        noise = turn @ step_covariance(motion, settings) @ turn.T
        objects["point"] = motion.step.to_local(objects["point"])
        for name in ("covariance", "lasting"):
            objects[name] = turn[:2, :2] @ objects[name] @ turn[:2, :2].T
        objects["covariance"] += point_covariances(objects["point"], noise)
        objects["age"] += motion.duration
        self._objects = objects

    def add(self, scan: Scan) -> None:
        seen = _as_objects(scan)
        objects = self._objects
        objects["scans_ago"] += 1
        if len(objects):
            old, new = _pair_up(objects, seen)
            prior, noise = objects["covariance"][old], seen["covariance"][new]
            gain = prior @ np.linalg.inv(conditioned(prior + noise))
            offsets = as_rows(seen["point"][new] - objects["point"][old])
            seen["point"][new] = objects["point"][old] + as_complex(
                (gain @ offsets[..., None])[..., 0]
            )
            seen["covariance"][new] = gain @ noise
            seen["sightings"][new] += objects["sightings"][old]
            seen["familiar"][new] = objects["familiar"][old]
            objects = np.delete(objects, old)
        objects = np.concatenate([seen, objects])
        if len(objects) > _MAX_OBJECTS:
            objects = objects[np.sort(np.argsort(_staleness(objects))[:_MAX_OBJECTS])]
        self._objects = objects

    def mark_familiar(self) -> None:
        self._objects["familiar"] = True

    def forget_since(self, scans_ago: int) -> None:
        """Forget the objects that were last seen that many scans ago, or earlier."""
        self._objects = self._objects[self._objects["scans_ago"] < scans_ago]

    def pattern(self, index: LandmarkIndex, eager: bool, lost: bool) -> Pattern:
        """The objects to go by, newest first. If `eager`, single sightings may stand in."""
        objects = self._objects
        trusted = objects["sightings"] > 1
        if eager or lost:  # otherwise a tag that is out of place once was more likely misread
            trusted |= index.layer_size[objects["layer"]] == 1
        stand_ins = eager and np.count_nonzero(trusted) < 2
        if not stand_ins:
            objects = objects[trusted]
        in_view = np.count_nonzero(objects["scans_ago"] < 2)
        objects = objects[: min(max(in_view, _PATTERN_SIZE[0]), _PATTERN_SIZE[1])]
        return Pattern(
            objects["point"].copy(),
            objects["covariance"] + objects["lasting"],
            objects["layer"].copy(),
            not stand_ins and not objects["familiar"].any(),
        )


def _staleness(objects: Array) -> Array:
    return objects["scans_ago"] * np.where(objects["sightings"] > 1, 1, 20)


def _as_objects(scan: Scan) -> Array:
    objects = np.zeros(len(scan.points), dtype=_OBJECT)
    axes = as_rows(scan.axes.T)
    objects["point"], objects["layer"], objects["sightings"] = scan.points, scan.layers, 1
    objects["covariance"] = axes.transpose(0, 2, 1) @ axes
    objects["lasting"] = _LASTING * objects["covariance"]
    return objects[np.argsort(np.abs(scan.points))[:_MAX_DETECTIONS]]


def _pair_up(objects: Array, seen: Array) -> tuple[Array, Array]:
    """Indices of the objects and detections that are each other's nearest, within the gate."""
    offsets = seen["point"] - objects["point"][:, None]
    spread = seen["covariance"] + objects["covariance"][:, None]
    xx, xy, yy = spread[..., 0, 0], spread[..., 0, 1], spread[..., 1, 1]
    x, y = offsets.real, offsets.imag
    determinant = np.maximum(xx * yy - xy * xy, 1e-30)
    squares = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
    apart = (squares > GATE**2) | (seen["layer"] != objects["layer"][:, None])
    costs = np.where(apart, np.inf, squares + np.log(determinant))
    new = np.arange(len(seen))
    old = costs.argmin(axis=0)
    mutual = (costs.argmin(axis=1)[old] == new) & ~apart[old, new]
    return old[mutual], new[mutual]
