"""A pose with its covariance."""

from __future__ import annotations

from dataclasses import dataclass

from .geometry import Array, Pose


@dataclass(frozen=True, eq=False)
class Estimate:
    """The base in the map frame at a stamp, with the (3, 3) covariance of x, y and yaw."""

    stamp_ns: int
    pose: Pose
    covariance: Array
