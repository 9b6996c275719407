"""What the Localizer is fed. Stamps are whole nanoseconds, so that they compare exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .errors import InputError
from .geometry import Array, Pose, as_array


@dataclass(frozen=True)
class Odometry:
    """Velocities in the base frame (m/s, rad/s) over the interval that ends at the stamp.

    `pose` is the base in the odometry's own frame, where it reports one.
    """

    stamp_ns: int
    speed: float
    yaw_rate: float
    lateral_speed: float = 0.0
    pose: Pose | None = None


@dataclass(frozen=True, eq=False)
class Observation:
    """The detections of one instant: (N, 2) `points` in the base frame, in metres.

    `ids` is (N,), negative where unknown. `origin` is the sensor's position in the base frame.
    """

    stamp_ns: int
    points: Array
    ids: Array | None = None
    origin: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        points = as_array(self.points, "points")
        if points.size and points.shape[1:] != (2,):
            raise InputError(f"points must have the shape (N, 2), not {points.shape}")
        object.__setattr__(self, "points", points.reshape(-1, 2))
        if self.ids is not None:
            object.__setattr__(self, "ids", as_array(self.ids, "ids", np.int64).reshape(-1))
            if len(self.ids) != len(self.points):
                raise InputError(f"{len(self.points)} points came with {len(self.ids)} ids")


@dataclass(frozen=True, eq=False)
class InitialPose:
    """A fix in the map frame with its (3, 3) covariance of x, y, yaw. Stamp 0 means now."""

    stamp_ns: int
    pose: Pose
    covariance: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose", Pose(*self.pose))
        object.__setattr__(self, "covariance", as_array(self.covariance, "covariance"))
        if self.covariance.shape != (3, 3):
            raise InputError(f"covariance must have the shape (3, 3), not {self.covariance.shape}")


Event = Odometry | Observation | InitialPose
