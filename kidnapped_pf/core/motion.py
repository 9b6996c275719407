"""The motion model: odometry with noise in the vehicle's frame.

Variances grow in proportion to distance, turn and time, so that the spread does not depend on
how a drive is cut into steps. Scale error and sideslip last: each particle carries its own,
as a Gauss-Markov process over distance. Rare glitches give the forward error a heavy tail.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from .cloud import SCALE, YAW, Cloud, X, Y
from .geometry import Array, Pose, rotation
from .noise import Normals
from .odometry import Motion
from .settings import Settings


def step_deviations(motion: Motion, s: Settings) -> tuple[float, float, float]:
    """Deviations of the random error of one step: forward (m), left (m), yaw (rad)."""
    drift = s.position_drift**2 * motion.duration + motion.unseen_distance**2
    along = drift + s.along_noise**2 * motion.distance + s.turn_shift_noise**2 * motion.turned
    across = drift + s.across_noise**2 * motion.distance
    yaw = (
        s.heading_drift**2 * motion.duration
        + s.heading_noise**2 * motion.distance
        + s.turn_noise**2 * motion.turned
        + motion.unseen_turn**2
    )
    # A heading error that builds up on the way bends the path. The share that follows from the
    # final heading error is added where the noise is applied; this is the rest.
    across += yaw * motion.distance**2 / 12
    return math.sqrt(along), math.sqrt(across), math.sqrt(yaw)


def move(
    cloud: Cloud, motion: Motion, s: Settings, normals: Normals, rng: np.random.Generator
) -> None:
    """Move every particle by its own noisy copy of the step. O(N)."""
    state, count = cloud.state, len(cloud)
    along, across, yaw = step_deviations(motion, s)
    along = max(along, 1e-12)
    keep = math.exp(-motion.distance / s.slip_length)
    renew = math.sqrt(1 - keep * keep)
    # The step and its errors in the map's axes, for a particle with the centre's heading.
    step = motion.step.position * cmath.rect(1.0, cloud.centre.yaw)
    ahead = cmath.rect(1.0, cloud.centre.yaw + motion.step.yaw / 2)
    dx, dy, cos, sin = step.real, step.imag, ahead.real, ahead.imag

    # Columns: five standard normals, then scale error and sideslip. Rows: as the state's.
    mixing = np.array(
        [
            *(along * cos, -across * sin, -yaw * dy / 2, 0.0, 0.0, dx, -dy),
            *(along * sin, across * cos, yaw * dx / 2, 0.0, 0.0, dy, dx),
            *(0.0, 0.0, yaw, 0.0, 0.0, 0.0, 0.0),
            *(0.0, 0.0, 0.0, renew * s.scale_std, 0.0, keep, 0.0),
            *(0.0, 0.0, 0.0, 0.0, renew * s.slip_std, 0.0, keep),
        ],
        dtype=np.float32,
    ).reshape(5, 7)
    inputs = np.concatenate([normals.draw(5, count), state[SCALE:]])
    if (chance := s.glitch_rate * motion.distance) > 1e-9:
        stride = max(1, round(1 / chance))
        inputs[0, int(rng.random() * stride) :: stride] *= math.hypot(1, s.glitch_std / along)
    change = mixing.dot(inputs)

    # Each particle goes its own way, less the step that the centre itself takes.
    x, y, yaws = change[X] + dx, change[Y] + dy, state[YAW]
    cosines, sines = np.cos(yaws), np.sin(yaws)
    np.subtract(cosines * x, sines * y + dx, out=change[X])
    np.add(sines * x, cosines * y - dy, out=change[Y])
    change[:SCALE] += state[:SCALE]
    cloud.state = change
    cloud.centre = cloud.centre.compose(motion.step)


def step_covariance(motion: Motion, s: Settings) -> Array:
    """The (3, 3) covariance that `move` adds, in the frame of the step's start."""
    along, across, yaw = step_deviations(motion, s)
    along = math.hypot(along, s.scale_std * motion.distance)
    along = math.sqrt(along**2 + s.glitch_rate * motion.distance * s.glitch_std**2)
    across = math.hypot(across, s.slip_std * motion.distance)
    dx, dy, turn = motion.step
    cos, sin = math.cos(turn / 2), math.sin(turn / 2)
    root = np.array(
        [
            [along * cos, -across * sin, -yaw * dy / 2],
            [along * sin, across * cos, yaw * dx / 2],
            [0.0, 0.0, yaw],
        ]
    )
    return root @ root.T


def extrapolate(pose: Pose, covariance: Array, motion: Motion, s: Settings) -> tuple[Pose, Array]:
    """Carry an estimate along a short motion without moving the particles, as an EKF would."""
    end = pose.compose(motion.step)
    lever = np.array([[1.0, 0.0, pose.y - end.y], [0.0, 1.0, end.x - pose.x], [0.0, 0.0, 1.0]])
    turned = rotation(pose.yaw)
    grown = lever @ covariance @ lever.T + turned @ step_covariance(motion, s) @ turned.T
    return end, (grown + grown.T) / 2
