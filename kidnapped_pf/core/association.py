"""Nearest-landmark association for every particle, at a cost independent of the map's size."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from .cloud import YAW, Cloud, X, Y
from .geometry import Array, as_rows
from .landmarks import LandmarkIndex
from .sensor import GATE, Scan

_CANDIDATES = (2, 12)  # landmarks asked for per detection: first try, second try
_BLOCK = 2**17  # residuals computed at once; keeps them in the cache
_MAX_QUERIES = 200_000  # tree queries for one scan in a wide cloud


class Association(NamedTuple):
    distances_squared: Array  # (D, N) Mahalanobis, from each detection to its nearest landmark
    candidates: Array | None  # (D, K) rows of the index; None if the cloud is too wide to list

    @property
    def contested(self) -> bool:
        """Whether some detection has more than one landmark within the cloud's reach."""
        return self.candidates is None or self.candidates.shape[1] > 1


def associate(cloud: Cloud, scan: Scan, index: LandmarkIndex) -> Association:
    """Ask the tree once for the landmarks that the cloud could mean, then score all particles."""
    shift, turn = cloud.reach()
    blur = turn * np.abs(scan.points) + GATE * np.maximum(scan.radial_std, scan.tangential_std)
    within = shift + 1.3 * blur[blur.argmax()]
    expected = cloud.centre.to_parent(scan.points)
    for k in _CANDIDATES:
        rows = index.nearest(expected, scan.layers, within, k)
        used = np.count_nonzero(np.minimum.reduce(rows) != index.none)
        if used < k:
            rows = rows[:, : max(used, 1)]
            return Association(_score_candidates(cloud, scan, index.points[rows]), rows)
    return Association(_score_everywhere(cloud, scan, index), None)


def _score_candidates(cloud: Cloud, scan: Scan, landmarks: Array) -> Array:
    """All residuals from one matrix product. O(D K N) for (D, K) landmarks in the map frame.

    A particle at p with heading h sees a landmark l at conj(h) l - conj(h) p. That is linear in
    five numbers per particle, and so is the residual along and across each ray.
    """
    state = cloud.state
    features = np.empty((5, len(cloud)), dtype=np.float32)
    cos, sin = np.cos(state[YAW], out=features[0]), np.sin(state[YAW], out=features[1])
    np.add(cos * state[X], sin * state[Y], out=features[2])
    np.subtract(cos * state[Y], sin * state[X], out=features[3])
    features[4] = 1

    to_ray = scan.rays.conj()
    from_map = (to_ray * cmath.rect(1.0, -cloud.centre.yaw))[:, None]
    terms = np.empty((*landmarks.shape, 5), dtype=np.complex128)
    terms[..., 0] = from_map * (landmarks - cloud.centre.position)
    terms[..., 1] = terms[..., 0] * -1j
    terms[..., 2] = -from_map
    terms[..., 3] = from_map * -1j
    terms[..., 4] = -(to_ray * scan.points)[:, None]
    whitened = np.empty((2, *terms.shape), dtype=np.float32)
    whitened[0] = terms.real / scan.radial_std[:, None, None]
    whitened[1] = terms.imag / scan.tangential_std[:, None, None]

    detections, k = landmarks.shape
    squares = np.empty((detections, len(cloud)), dtype=np.float32)
    width = max(1, _BLOCK // (2 * detections * k))
    for start in range(0, len(cloud), width):
        block = slice(start, start + width)
        residuals = whitened.reshape(-1, 5).dot(features[:, block]).reshape(2, detections, k, -1)
        residuals *= residuals
        if k == 1:
            np.add(residuals[0, :, 0], residuals[1, :, 0], out=squares[:, block])
        else:
            np.minimum.reduce(residuals[0] + residuals[1], axis=1, out=squares[:, block])
    return squares


def _score_everywhere(cloud: Cloud, scan: Scan, index: LandmarkIndex) -> Array:
    """The general case: one tree query per particle and detection. O(D N log M)."""
    position = cloud.centre.position + (cloud.state[X] + 1j * cloud.state[Y]).astype(complex)
    heading = np.exp(1j * (cloud.centre.yaw + cloud.state[YAW].astype(float)))
    squares = np.full((len(scan.points), len(cloud)), np.inf, dtype=np.float32)
    for i in np.argsort(np.abs(scan.points))[: max(1, _MAX_QUERIES // len(cloud))]:
        deviations = np.array([scan.radial_std[i], scan.tangential_std[i]])
        expected = position + heading * scan.points[i]
        rows = index.nearest(expected, scan.layers[i], 2 * GATE * deviations.max())
        residuals = (index.points[rows] - expected) * (heading * scan.rays[i]).conj()
        squares[i] = ((as_rows(residuals) / deviations) ** 2).sum(axis=1)
    return squares


def matches(
    cloud: Cloud, scan: Scan, index: LandmarkIndex, association: Association, particle: np.intp
) -> Array:
    """The landmark id (D,) of each detection, or -1 where it fits none from this particle."""
    if association.candidates is None or association.contested:
        rows = index.nearest(cloud.centre.to_parent(scan.points), scan.layers, np.inf)
    else:
        rows = association.candidates[:, 0]
    return np.where(association.distances_squared[:, particle] < GATE**2, index.ids[rows], -1)
