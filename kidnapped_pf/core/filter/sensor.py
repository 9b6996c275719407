"""The sensor model: a Gaussian along and across the ray, mixed with clutter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..events import Observation
from ..geometry import NS, Array, as_complex
from ..landmarks import ABSENT, ANY, LandmarkIndex
from ..measurement import GATE, Measurements
from ..settings import Settings

_MEMORY = 50  # detections over which the share of clutter is learnt


class Scan(NamedTuple):
    """The D detections of an observation that can be landmarks, ready for weighing."""

    rows: Array  # which of the observation's points these are
    points: Array  # complex, in the base frame
    layers: Array  # where each may find its landmark; see LandmarkIndex
    origin: complex  # of the sensor, likewise
    has_ids: bool
    axes: Array  # (2, D) complex: one deviation along the ray, and one across it
    clutter: Array  # (D, 1) likelihood of a false detection, where a perfect match has 1
    novelty: Array  # 1 for an independent error, less for a quick repeat
    farthest: float  # m from the base, at most
    widest: float  # m, the largest deviation
    false_share: float  # of the recent detections

    def pick(self, mask: Array) -> Scan:
        names = "rows", "points", "layers", "clutter", "novelty"
        return self._replace(axes=self.axes[:, mask], **{n: getattr(self, n)[mask] for n in names})

    def measurements(self) -> Measurements:
        covariances = np.abs(self.axes.T[:, None]) ** 2 * np.eye(2)
        return Measurements(np.full(len(self.points), self.origin), self.points, covariances)


class SensorModel:
    """Turns observations into scans. Remembers when each id was seen, and how much was clutter."""

    def __init__(self, index: LandmarkIndex, settings: Settings) -> None:
        s = self._settings = settings
        self._index = index
        self._floors = np.array([[s.radial_std], [1j * s.tangential_std]])
        self._slopes = np.array([[s.radial_std_per_m], [1j * s.tangential_std_per_m]])
        self._range = s.sensor_range + GATE * s.deviations_at(s.sensor_range)[0]
        # Clutter falls anywhere, while true detections fall on the landmarks of their layer.
        self._clutter = math.tau * index.density * index.layer_size / index.count
        self.forget()

    def forget(self) -> None:
        self._seen_at: dict[int, tuple[int, float]] = {}
        self._unmatched_share = 0.0

    def learn(self, scan: Scan, matched: int) -> None:
        """In thick clutter a chance match is likely, and must not pull the particles to it."""
        if count := len(scan.points):
            self._unmatched_share += (1 - matched / count - self._unmatched_share) * min(
                count / _MEMORY, 0.3
            )

    def scan(self, observation: Observation) -> Scan:
        points, origin, ids = (
            as_complex(observation.points),
            complex(*observation.origin),
            observation.ids,
        )
        rays = points - origin if origin else points
        ranges = np.abs(rays)
        lengths = ranges.tolist() or [1.0]
        longest = max(lengths)
        rows = np.arange(len(points))
        layers = np.full(len(points), ANY) if ids is None else self._index.layers_of(ids)
        if ids is not None or longest > self._range or min(lengths) < 1e-9:
            # Drivers fill in a point on the sensor itself where they saw nothing.
            rows = rows[(layers != ABSENT) & (ranges <= self._range) & (ranges >= 1e-9)]
            points, rays, ranges, layers = points[rows], rays[rows], ranges[rows], layers[rows]
            longest = max(ranges.tolist(), default=0.0)
        axes = rays * (self._floors / ranges + self._slopes)
        share = min(max(self._settings.clutter_share, self._unmatched_share), 0.9)
        density = self._clutter[ANY if ids is None else layers] * (share / (1 - share))
        clutter = density * np.abs(axes[0] * axes[1])
        return Scan(
            rows,
            points,
            layers,
            origin,
            ids is not None,
            axes,
            clutter.astype(np.float32)[:, None],
            self._novelty(layers, observation.stamp_ns),
            longest + abs(origin),
            max(self._settings.deviations_at(longest)),
            share,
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


def log_likelihood(exponents: Array, scan: Scan) -> Array:
    """Log likelihood (N,) of a scan, from the (D, N) exponents of its detections' Gaussians."""
    terms = np.exp(exponents)
    terms += scan.clutter
    return scan.novelty.dot(np.log(terms, out=terms))
