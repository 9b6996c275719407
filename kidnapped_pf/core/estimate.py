"""A pose with its covariance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .geometry import Array, Pose, wrap


@dataclass(frozen=True, eq=False)
class Estimate:
    """The base in the map frame at a stamp, with the (3, 3) covariance of x, y and yaw."""

    stamp_ns: int
    pose: Pose
    covariance: Array


def mahalanobis_squared(offsets: Array, covariance: Array) -> Array:
    """Squared distances (K,) of (K, 3) offsets of x, y and yaw from a Gaussian's mean."""
    wrapped = np.column_stack([offsets[:, :2], wrap(offsets[:, 2])])
    return (wrapped @ np.linalg.pinv(covariance) * wrapped).sum(axis=1)
