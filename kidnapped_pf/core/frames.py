"""Rigid transforms in space, for sensors that are mounted off the base."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .geometry import Array, Pose


def yaw_to_xyzw(yaw: float) -> tuple[float, float, float, float]:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def xyzw_to_yaw(x: float, y: float, z: float, w: float) -> float:
    """The heading of a quaternion of any length; NaN if it is zero or not finite."""
    if not 1e-6 < math.hypot(x, y, z, w) < 1e6:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


@dataclass(frozen=True)
class Transform:
    """The pose of a child frame in its parent: (3, 3) rotation, (3,) translation in metres."""

    rotation: Array
    translation: Array

    @classmethod
    def from_xyzw(cls, translation: Array, quaternion: Array) -> Transform:
        x, y, z, w = quaternion / np.linalg.norm(quaternion)
        cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
        return cls(np.eye(3) + 2 * w * cross + 2 * cross @ cross, translation)

    @classmethod
    def from_rpy(cls, translation: Array, roll: float, pitch: float, yaw: float) -> Transform:
        """Roll, then pitch, then yaw about the parent's axes, as in URDF."""
        turned = np.eye(3)
        for axis, angle in enumerate((roll, pitch, yaw)):
            quaternion = np.append(np.eye(3)[axis] * math.sin(angle / 2), math.cos(angle / 2))
            turned = cls.from_xyzw(translation, quaternion).rotation @ turned
        return cls(turned, translation)

    def to_parent(self, points: Array) -> Array:
        """Express (N, 3) points of the child frame in the parent."""
        return points @ self.rotation.T + self.translation

    def compose(self, child: Transform) -> Transform:
        return Transform(self.rotation @ child.rotation, self.to_parent(child.translation))

    def inverse(self) -> Transform:
        return Transform(self.rotation.T, -self.translation @ self.rotation)

    def planar(self) -> Pose:
        yaw = math.atan2(self.rotation[1, 0], self.rotation[0, 0])
        return Pose(float(self.translation[0]), float(self.translation[1]), yaw)


IDENTITY = Transform(np.eye(3), np.zeros(3))
