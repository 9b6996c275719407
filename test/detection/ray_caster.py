"""A planar lidar among round poles and straight walls. Points are complex, in the world."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from rosbags.typesys import Stores, get_typestore

from kidnapped_pf import Settings
from kidnapped_pf.formats.messages.scans import scan_detections

TYPES = get_typestore(Stores.ROS2_JAZZY).types
PLAIN, BRIGHT = 1.0, 6.0  # reflectivity


def outline(*corners):
    return [(a, b, PLAIN) for a, b in pairwise([*corners, corners[0]])]


ROOM = outline(-6 - 5j, 7 - 5j, 7 + 5j, -6 + 5j)
RING = np.array([0.6, 1.5, 2.4, 1.0, 2.0]) * np.exp(1j * np.array([-1.9, -1.0, 0.2, 1.0, 1.8]))


@dataclass(frozen=True)
class Lidar:
    """It is at the origin, facing along x, when it takes its first beam."""

    beams: int = 1000
    first: float = -math.pi
    span: float = math.tau
    noise: float = 0.01
    period: float = 0.1
    reach: float = 20.0
    nothing: float = math.inf  # what it reports without a return
    spot: float = 0.0  # a beam's width, in steps: a beam across an edge gives a mixed pixel
    dropouts: float = 0.0

    def scan(self, poles=(), walls=ROOM, velocity=0j, yaw_rate=0.0, seed=0):
        """Poles are (centre, radius, reflectivity), and walls (end, end, reflectivity)."""
        rng, step = np.random.default_rng(seed), self.span / self.beams
        beam = np.arange(self.beams)[:, None]
        times = beam * self.period / self.beams
        turns = yaw_rate * times
        origins = velocity * ((np.exp(1j * turns) - 1) / (1j * yaw_rate) if yaw_rate else times)
        angles = self.first + (beam + self.spot * np.linspace(-0.5, 0.5, 5)) * step + turns
        ranges, echoes = _cast(origins, np.exp(1j * angles), poles, walls)
        hit = ranges < self.reach
        ranges = np.where(hit, ranges, 0).sum(axis=1) / hit.sum(axis=1).clip(1)
        intensities = 100 * (echoes * hit).mean(axis=1) / (1 + 0.1 * ranges)
        intensities *= rng.normal(1, 0.05, self.beams)
        ranges += rng.normal(0, self.noise, self.beams)
        ranges[~hit.any(axis=1) | (rng.random(self.beams) < self.dropouts)] = self.nothing
        header = TYPES["std_msgs/msg/Header"](TYPES["builtin_interfaces/msg/Time"](5, 7), "laser")
        return TYPES["sensor_msgs/msg/LaserScan"](
            header, self.first, self.first + self.span - step, step, self.period / self.beams,
            self.period, 0.05, self.reach, ranges.astype("f4"), intensities.astype("f4"),
        )  # fmt: skip


LIDARS = {
    "plain": Lidar(),
    "coarse and noisy": Lidar(360, noise=0.03),
    "from 0, with failed beams": Lidar(450, 0, noise=0.02, nothing=math.nan, dropouts=0.03),
    "clockwise": Lidar(720, math.pi, -math.tau, nothing=0),
    "270 degrees, mixed pixels": Lidar(1081, -0.75 * math.pi, 1.5 * math.pi, spot=1),
    "fine, wide beams": Lidar(3200, noise=0.02, nothing=21, spot=2, dropouts=0.05),
}


def found(scan, detect, velocity=0j, yaw_rate=0.0, **more):
    settings = Settings(scan_detect=detect, **{f"scan_{name}": v for name, v in more.items()})
    _, points = scan_detections(scan, settings, velocity, yaw_rate)
    return points[:, 0] + 1j * points[:, 1]


def assert_found(points, expected, within):
    assert len(points) == len(expected), points
    assert np.abs(points[:, None] - expected).min(axis=0).max() < within


def _cast(origins, rays, poles, walls):
    ranges, echoes = np.full(rays.shape, np.inf), np.zeros(rays.shape)

    def keep(distance, hits, incidence, reflectivity):
        hits = hits & (distance > 0) & (distance < ranges)
        ranges[hits], echoes[hits] = distance[hits], reflectivity * (0.6 + 0.4 * incidence[hits])

    for centre, radius, reflectivity in poles:
        local = (centre - origins) / rays
        depth = np.sqrt((radius**2 - local.imag**2).clip(0))
        keep(local.real - depth, depth > 0, depth / radius, reflectivity)
    for start, end, reflectivity in walls:
        a, b = (start - origins) / rays, (end - origins) / rays
        with np.errstate(all="ignore"):
            distance = (a + (b - a) * a.imag / (a - b).imag).real
        keep(distance, a.imag * b.imag <= 0, abs((b - a).imag) / abs(end - start), reflectivity)
    return ranges, echoes
