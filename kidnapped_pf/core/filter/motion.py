"""The motion model: odometry with noise in the vehicle's frame.

Variances grow in proportion to distance, turn and time, so that the spread does not depend on
how a drive is cut into steps. Scale error and sideslip last: each particle carries its own,
as a Gauss-Markov process over distance. Rare glitches give the forward error a heavy tail.
"""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np

from ..geometry import Array, Pose, rotation
from ..settings import Settings
from ..timeline.odometry import Motion
from .cloud import YAW, Cloud
from .noise import Normals


def step_variances(motion: Motion, s: Settings) -> tuple[Any, Any, Any]:
    """Of the random error of one step, or of arrays of them: forward, left (m²), yaw (rad²)."""
    drift = s.position_drift**2 * motion.duration + motion.unseen_distance**2
    along = drift + s.along_noise**2 * motion.distance + s.turn_shift_noise**2 * motion.turned
    along += motion.slipped**2
    across = drift + s.across_noise**2 * motion.distance
    yaw = yaw_variance(motion, s)
    # A heading error that builds up on the way bends the path. The share that follows from the
    # final heading error is added where the noise is applied; this is the rest.
    across += yaw * motion.distance**2 / 12
    return along, across, yaw


def yaw_variance(motion: Motion, s: Settings) -> Any:
    return (
        s.heading_drift**2 * motion.duration
        + s.heading_noise**2 * motion.distance
        + s.turn_noise**2 * motion.turned
        + motion.unseen_turn**2
    )


def step_deviations(motion: Motion, s: Settings) -> tuple[float, float, float]:
    along, across, yaw = step_variances(motion, s)
    return math.sqrt(along), math.sqrt(across), math.sqrt(yaw)


def move(cloud: Cloud, motion: Motion, s: Settings, normals: Normals) -> None:
    """Move every particle by its own noisy copy of the step, in one matrix product. O(N).

    A particle takes the step along its own heading. The step's errors, which are small beside
    it, are laid out along the centre's heading.
    """
    along, across, yaw = step_deviations(motion, s)
    keep = math.exp(-motion.distance / s.slip_length)
    renew = math.sqrt(1 - keep * keep)
    step = motion.step.position * cmath.rect(1.0, cloud.centre.yaw)  # in the map's axes
    ahead = cmath.rect(1.0, cloud.centre.yaw + motion.step.yaw / 2)
    dx, dy, cos, sin = step.real, step.imag, ahead.real, ahead.imag

    inputs = np.empty((13, len(cloud)), dtype=np.float32)
    inputs[:5] = cloud.state[:5]
    np.cos(cloud.state[YAW], out=inputs[5])
    np.sin(cloud.state[YAW], out=inputs[6])
    inputs[7] = 1  # takes off the step that the centre itself makes
    inputs[8:] = normals.draw(5, len(cloud))
    if (chance := s.glitch_rate * motion.distance) > 1e-9:
        stride = max(1, round(1 / chance))
        along = max(along, 1e-9)
        inputs[8, int(normals.rng.random() * stride) :: stride] *= math.hypot(
            1, s.glitch_std / along
        )

    # fmt: off
    mixing = [
    #   x  y  yaw scale slip  cos  sin  one   five standard normals
        1, 0, 0,  dx,   -dy,  dx,  -dy, -dx,  along * cos, -across * sin, -yaw * dy / 2, 0, 0,
        0, 1, 0,  dy,   dx,   dy,  dx,  -dy,  along * sin, across * cos,  yaw * dx / 2,  0, 0,
        0, 0, 1,  0,    0,    0,   0,   0,    0, 0, yaw, 0, 0,
        0, 0, 0,  keep, 0,    0,   0,   0,    0, 0, 0,   renew * s.scale_std, 0,
        0, 0, 0,  0,    keep, 0,   0,   0,    0, 0, 0,   0, renew * s.slip_std,
    ]
    # fmt: on
    np.array(mixing, dtype=np.float32).reshape(5, 13).dot(inputs, out=cloud.state[:5])
    cloud.centre = cloud.centre.compose(motion.step)


def total_deviations(motion: Motion, s: Settings) -> tuple[float, float, float]:
    """`step_deviations`, with the lasting errors and the glitches."""
    along, across, yaw = step_deviations(motion, s)
    glitches = math.sqrt(s.glitch_rate * motion.distance) * s.glitch_std
    along = math.hypot(along, s.scale_std * motion.distance, glitches)
    return along, math.hypot(across, s.slip_std * motion.distance), yaw


def step_covariance(motion: Motion, s: Settings) -> Array:
    """The (3, 3) covariance that `move` adds, in the frame of the step's start."""
    along, across, yaw = total_deviations(motion, s)
    dx, dy, turn = motion.step
    cos, sin = math.cos(turn / 2), math.sin(turn / 2)
    root = np.array(
        [
            [along * cos, -across * sin, -yaw * dy / 2],
            [along * sin, across * cos, yaw * dx / 2],
            [0.0, 0.0, yaw],
        ]
    )
    return root.dot(root.T)


def extrapolate(pose: Pose, covariance: Array, motion: Motion, s: Settings) -> tuple[Pose, Array]:
    """Carry an estimate along a short motion without moving the particles, as an EKF would."""
    end = pose.compose(motion.step)
    lever = np.array([[1.0, 0.0, pose.y - end.y], [0.0, 1.0, end.x - pose.x], [0.0, 0.0, 1.0]])
    turned = rotation(pose.yaw)
    grown = lever @ covariance @ lever.T + turned @ step_covariance(motion, s) @ turned.T
    return end, (grown + grown.T) / 2
