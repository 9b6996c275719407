"""A world of our own: a circuit lined with landmarks, driven with believable odometry."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..core.geometry import Array, Pose, as_rows, wrap
from ..core.landmarks import LandmarkMap
from ..formats.tables.udacity_log import STEP, Route

DEMO_SEED = 0  # data/demo_map.txt is the map of this world
STEPS = 2444
SENSOR_RANGE = 50.0  # m
_LANDMARKS = 42


def generate_world(seed: int) -> tuple[LandmarkMap, Route]:
    rng = np.random.default_rng([seed, 1])
    circuit = _circuit(rng)
    landmarks = _line_with_landmarks(circuit, rng)
    truth = _drive(circuit, rng)
    return landmarks, Route(truth, _odometry(truth, rng), sightings(landmarks, truth))


def sightings(landmarks: LandmarkMap, truth: Array) -> list[Array]:
    """What a perfect sensor sees from each (x, y, yaw) row: (D, 2) points in the base frame."""
    points = landmarks.positions @ [1, 1j]
    near = cKDTree(landmarks.positions).query_ball_point(truth[:, :2], SENSOR_RANGE)
    return [
        as_rows(Pose(*pose).to_local(points[rows])) for pose, rows in zip(truth, near, strict=True)
    ]


def _circuit(rng: np.random.Generator) -> Array:
    """A closed curve of about 800 m, as dense complex points."""
    angle = np.linspace(0, 2 * np.pi, 20_000)
    bumps = sum(
        size * np.cos(k * angle + rng.uniform(0, 7)) for k, size in ((2, 0.1), (3, 0.2), (5, 0.04))
    )
    radius = 1 + bumps
    return radius * (140 * np.cos(angle) + 85j * np.sin(angle))


def _along(circuit: Array, metres: Array) -> Array:
    lengths = np.append(0, np.cumsum(np.abs(np.diff(circuit))))
    return np.interp(metres % lengths[-1], lengths, circuit)


def _tangent(circuit: Array, metres: Array) -> Array:
    return np.angle(_along(circuit, metres + 0.5) - _along(circuit, metres - 0.5))


def _line_with_landmarks(circuit: Array, rng: np.random.Generator) -> LandmarkMap:
    length = np.abs(np.diff(circuit)).sum()
    metres = (np.arange(_LANDMARKS) + rng.uniform(-0.35, 0.35, _LANDMARKS)) * length / _LANDMARKS
    aside = rng.uniform(5, 24, _LANDMARKS) * rng.choice([-1, 1], _LANDMARKS)
    points = _along(circuit, metres) + 1j * aside * np.exp(1j * _tangent(circuit, metres))
    return LandmarkMap(as_rows(points).round(2))


def _drive(circuit: Array, rng: np.random.Generator) -> Array:
    time = np.arange(STEPS) * STEP
    speed = (9 + 2.5 * np.sin(time / 7 + rng.uniform(0, 7))) * (1 - 0.7 * np.exp(-time / 4))
    metres = np.cumsum(speed) * STEP
    course = np.unwrap(_tangent(circuit, metres))
    # The nose of a car points a little into the bend, the more so the harder it corners.
    sideslip = 0.006 * speed * np.gradient(course, STEP)
    return np.column_stack([as_rows(_along(circuit, metres)), (course + sideslip) % (2 * np.pi)])


def _odometry(truth: Array, rng: np.random.Generator) -> Array:
    """Wheels that are 1% off and sometimes spin, and a gyro with bias and noise."""
    steps = np.diff(truth, axis=0, prepend=truth[:1])
    speed = np.hypot(steps[:, 0], steps[:, 1]) / STEP * rng.choice([0.99, 1.01])
    speed += rng.normal(0, 0.05, STEPS) + (rng.random(STEPS) < 0.002) * rng.uniform(3, 7, STEPS)
    yaw_rate = wrap(steps[:, 2]) / STEP + rng.choice([-3e-4, 3e-4]) + rng.normal(0, 2e-3, STEPS)
    return np.column_stack([speed, yaw_rate])
