"""A closed route, and where a vehicle that follows it is at any time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from ..core.geometry import Array, as_rows, wrap

_FASTEST_TURN = 0.6  # rad/s; the vehicle slows down for a tighter bend
_SAMPLES_PER_BEND = 20


@dataclass(frozen=True, eq=False)
class Loop:
    """One lap: (N,) rising `seconds` from zero, and (N, 3) `poses` whose yaw is not wrapped."""

    seconds: Array
    poses: Array

    @property
    def lap(self) -> float:
        return float(self.seconds[-1])

    def at(self, seconds: Array) -> Array:
        """(N, 3) rows of x, y, yaw, lap after lap."""
        x, y, yaw = (np.interp(seconds % self.lap, self.seconds, axis) for axis in self.poses.T)
        return np.column_stack([x, y, wrap(yaw)])


def loop_through(corners: ArrayLike, speed: float, bend: float) -> Loop:
    """From the first of the complex `corners` and back to it, each rounded over about `bend` m."""
    points = np.asarray(corners, dtype=complex)
    points = np.append(points, points[0])
    lengths = np.append(0, np.cumsum(np.abs(np.diff(points))))
    dense = np.interp(np.arange(0, lengths[-1], bend / _SAMPLES_PER_BEND), lengths, points)
    path = gaussian_filter1d(dense, _SAMPLES_PER_BEND, mode="wrap")
    course = np.angle(np.roll(path, -1) - np.roll(path, 1))
    path, yaw = np.append(path, path[0]), np.unwrap(np.append(course, course[0]))
    steps = np.maximum(np.abs(np.diff(path)) / speed, np.abs(np.diff(yaw)) / _FASTEST_TURN)
    return Loop(np.append(0, np.cumsum(steps)), np.column_stack([as_rows(path), yaw]))
