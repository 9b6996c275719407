"""A route as a vehicle experiences it: with noise and, if asked for, worse."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.events import Event, InitialPose, Observation, Odometry
from ..core.geometry import NS, Array, Pose, arc, as_rows
from ..formats.bags.writer import Truth
from ..formats.tables.udacity_log import STEP, Route
from .world import SENSOR_RANGE

# The Udacity simulator's noise.
GPS_STD = np.array([0.3, 0.3, 0.01])
DETECTION_STD = 0.3

START_NS = 10 * NS  # the stamp of the first step, in bags and on the bridge's clock
STEP_NS = round(STEP * NS)
_SHORTEST_JUMP = 30.0  # m


@dataclass(frozen=True)
class Trouble:
    kidnappings: int = 0
    false_share: float = 0.0  # of all detections
    missed_share: float = 0.0  # of the true detections


@dataclass(frozen=True)
class Drive:
    truth: Array  # (N, 3)
    controls: Array  # (N, 2), as in Route
    detections: list[Array]
    gps: Array  # (N, 3). It does not notice a kidnapping, which would give the game away.
    jumps: list[int]  # the first step after each kidnapping

    def records(self, gps: bool = True) -> Iterator[Event | Truth]:
        """The drive as stamped events, with a fix on the first step."""
        if gps:
            yield InitialPose(START_NS, Pose(*self.gps[0].tolist()), np.diag(GPS_STD**2))
        pose = Pose()
        for step, (speed, yaw_rate) in enumerate(self.controls.tolist()):
            stamp_ns = START_NS + step * STEP_NS
            pose = pose.compose(arc(speed * STEP, yaw_rate * STEP))
            yield Odometry(stamp_ns, speed, yaw_rate, pose=pose)
            yield Observation(stamp_ns, self.detections[step])
            yield Truth(stamp_ns, Pose(*self.truth[step].tolist()))


def make_drive(
    route: Route, seed: int, trouble: Trouble | None = None, steps: int | None = None
) -> Drive:
    """Drive the route, or only so many `steps` of it."""
    trouble = trouble or Trouble()
    rng = np.random.default_rng([seed, 2])
    count = len(route.truth[:steps])
    if count < 2 * (trouble.kidnappings + 1):
        raise InputError(
            f"{count} steps are too few for a drive with {trouble.kidnappings} kidnappings"
        )
    gps = route.truth[:count] + rng.normal(0, GPS_STD, (count, 3))
    jumps = [count * (i + 1) // (trouble.kidnappings + 1) for i in range(trouble.kidnappings)]
    order, controls = np.arange(count), route.controls[:count].copy()
    for jump, end in zip(jumps, [*jumps[1:], count], strict=False):
        landing = _landing(route.truth, order[jump - 1], end - jump, rng)
        order[jump:end] = landing + np.arange(end - jump)
        controls[jump:end] = route.controls[order[jump:end]]
        controls[jump] = controls[jump - 1]
    detections = [_detect(route.detections[step], trouble, rng) for step in order]
    return Drive(route.truth[order], controls, detections, gps, jumps)


def _landing(truth: Array, origin: int, steps: int, rng: np.random.Generator) -> int:
    """A step elsewhere on the route that has so many steps after it."""
    distances = np.hypot(*(truth[: len(truth) - steps + 1, :2] - truth[origin, :2]).T)
    return int(rng.choice(np.flatnonzero(distances >= min(_SHORTEST_JUMP, distances.max()))))


def _detect(points: Array, trouble: Trouble, rng: np.random.Generator) -> Array:
    seen = points[rng.random(len(points)) >= trouble.missed_share]
    seen = seen + rng.normal(0, DETECTION_STD, seen.shape)
    if not trouble.false_share:
        return seen
    odds = trouble.false_share / (1 - trouble.false_share)
    count = rng.poisson(odds * len(points) * (1 - trouble.missed_share))
    false = SENSOR_RANGE * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    return rng.permutation(np.vstack([seen, as_rows(false)]))
