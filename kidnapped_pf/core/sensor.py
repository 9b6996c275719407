"""The sensor model: a Gaussian along and across the ray, mixed with clutter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .events import Observation
from .geometry import NS, Array, as_complex
from .landmarks import ABSENT, LandmarkIndex
from .settings import Settings

GATE = 3.7  # deviations; 99.9% of true detections lie within


class Scan(NamedTuple):
    """The D detections of an observation that can be landmarks, ready for weighing."""

    rows: Array  # which of the observation's points these are
    points: Array  # complex, in the base frame
    layers: Array  # where each may find its landmark; see LandmarkIndex
    rays: Array  # complex unit vectors from the sensor
    radial_std: Array
    tangential_std: Array
    clutter: Array  # likelihood of a false detection, where a perfect match has 1
    novelty: Array  # 1 for an independent error, less for a quick repeat


class SensorModel:
    """Turns observations into scans. Remembers when each id was last seen."""

    def __init__(self, index: LandmarkIndex, settings: Settings) -> None:
        self._index = index
        self._settings = settings
        odds = settings.clutter_share / (1 - settings.clutter_share)
        # Clutter falls anywhere, while true detections fall on the landmarks of their layer.
        self._clutter = math.tau * odds * index.density * index.layer_size / index.count
        self.forget()

    def forget(self) -> None:
        self._seen_at: dict[int, tuple[int, float]] = {}

    def scan(self, observation: Observation) -> Scan:
        s = self._settings
        points = as_complex(observation.points)
        rays = points - complex(*observation.origin)
        ranges = np.abs(rays)
        usable = ranges <= s.sensor_range + GATE * (
            s.radial_std + s.radial_std_per_m * s.sensor_range
        )
        if observation.ids is None:
            layers = np.zeros(len(points), dtype=np.intp)
        else:
            layers = self._index.layers_of(observation.ids)
            usable &= layers != ABSENT
        rows = usable.nonzero()[0]
        if len(rows) < len(points):
            points, rays, ranges, layers = points[rows], rays[rows], ranges[rows], layers[rows]
        radial = s.radial_std + s.radial_std_per_m * ranges
        tangential = s.tangential_std + s.tangential_std_per_m * ranges
        return Scan(
            rows,
            points,
            layers,
            (rays + 1e-30) / (ranges + 1e-30),  # straight ahead for a point on the sensor
            radial,
            tangential,
            self._clutter[layers] * radial * tangential,
            self._novelty(layers, observation.stamp_ns),
        )

    def _novelty(self, layers: Array, stamp_ns: int) -> Array:
        """Errors that last count once per correlation time, however fast the sensor is."""
        lasting_ns = self._settings.correlation_time * NS
        if not lasting_ns:
            return np.ones(len(layers), dtype=np.float32)
        shares = []
        for layer in layers.tolist():
            seen_ns, share = self._seen_at.get(layer, (None, 1.0))
            if seen_ns is None or stamp_ns > seen_ns:
                if seen_ns is not None:
                    share = min((stamp_ns - seen_ns) / lasting_ns, 1.0)
                self._seen_at[layer] = stamp_ns, share
            shares.append(share)
        return np.array(shares, dtype=np.float32)


def log_likelihood(distances_squared: Array, scan: Scan) -> Array:
    """Log likelihood (N,) of a scan, from (D, N) squared Mahalanobis distances."""
    terms = np.minimum(distances_squared, 120.0)  # beyond this, exp yields slow denormals
    terms *= -0.5
    np.exp(terms, out=terms)
    terms += scan.clutter.astype(np.float32)[:, None]
    return scan.novelty.dot(np.log(terms, out=terms))
