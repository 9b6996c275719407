"""How well each of many poses lays a pattern on the map."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..filter.sensor import GATE
from ..geometry import Array, as_rows
from ..landmarks import LandmarkIndex
from .constellation import Pattern, conditioned, lever_arms

_DAMPING = np.diag([1e-2, 1e-2, 1.0])  # holds a pose that its matches leave free


class Poses(NamedTuple):
    """K poses as complex positions and unit headings."""

    position: Array
    heading: Array

    def pick(self, which: Array | slice) -> Poses:
        return Poses(self.position[which], self.heading[which])

    def join(self, other: Poses) -> Poses:
        return Poses(
            np.append(self.position, other.position), np.append(self.heading, other.heading)
        )

    def rows(self) -> Array:
        """(K, 3): x, y, yaw."""
        return np.column_stack([as_rows(self.position), np.angle(self.heading)])


NO_POSES = Poses(np.empty(0, dtype=complex), np.empty(0, dtype=complex))


class Fits(NamedTuple):
    poses: Poses
    score: Array  # (K,) log likelihood ratio against "none of these objects is on the map"
    matched: Array  # (K, P) bool
    information: Array  # (K, 3, 3) inverse covariance of each pose, in its own axes


class Aligner:
    """Scores and refines poses for one pattern. Each pass is O(K P log M)."""

    def __init__(self, index: LandmarkIndex, pattern: Pattern, clutter_share: float) -> None:
        self._index = index
        self._pattern = pattern
        self._clutter = clutter_share
        covariances = conditioned(pattern.covariances)
        self._precision = np.linalg.inv(covariances)
        arms = lever_arms(pattern.points)
        self._pull = arms.transpose(0, 2, 1) @ self._precision
        self._stiffness = (self._pull @ arms).reshape(-1, 9)
        self._widest = math.sqrt(np.trace(covariances, axis1=1, axis2=2).max())
        density = index.density * index.layer_size[pattern.layers] / index.count
        area = math.tau * np.sqrt(np.abs(np.linalg.det(covariances)))
        self._peak = (1 - clutter_share) / (area * density)

    @property
    def best_possible(self) -> float:
        return float(np.log(self._peak + self._clutter).sum())

    def score(self, poses: Poses) -> Fits:
        """Judge the poses as they stand."""
        rows, _, squares = self._residuals(poses, 1.0)
        matched = squares < GATE**2
        # A landmark explains one object only.
        repeats = (rows[:, :, None] == rows[:, None, :]) & matched[:, None, :]
        matched &= ~np.tril(repeats, -1).any(axis=2)
        ratios = self._clutter + matched * self._peak * np.exp(-0.5 * squares.clip(max=100))
        information = self._information(matched)
        return Fits(poses, np.log(ratios).sum(axis=1), matched, information)

    def refine(self, poses: Poses) -> Fits:
        """Gauss-Newton steps with a shrinking gate, then `score`."""
        for slack in (2.5, 1.5, 1.0):
            _, residuals, squares = self._residuals(poses, slack)
            near = squares < (slack * GATE) ** 2
            weights = near / (1 + squares / GATE**2)
            pull = np.einsum("pij,kpj->ki", self._pull, residuals * weights[..., None])
            x, y, yaw = np.linalg.solve(self._information(weights), pull[..., None])[..., 0].T
            poses = Poses(
                poses.position + poses.heading * (x + 1j * y) * np.exp(0.5j * yaw),
                poses.heading * np.exp(1j * yaw),
            )
        return self.score(poses)

    def search_cost(self, fits: Fits) -> Array:
        """Log of how many poses as sharp as each fit the map has room for: the price of looking."""
        everywhere = math.tau * self._index.count / self._index.density
        sharpness = 0.5 * np.linalg.slogdet(fits.information)[1] - 1.5 * math.log(math.tau)
        return np.maximum(math.log(everywhere) + sharpness, 0.0)

    def distinct(self, poses: Poses, rank: Array) -> Array:
        """A mask that keeps, of poses that are the same but for noise, the lowest in `rank`."""
        centre = self._pattern.points.mean()
        apart = max(self._index.spacing / 2, GATE * self._widest)
        size = max(np.abs(self._pattern.points - centre).mean(), apart)
        places = np.column_stack(
            [as_rows(poses.position + poses.heading * centre), as_rows(poses.heading * size)]
        )
        a, b = cKDTree(places).query_pairs(apart, output_type="ndarray").T
        keep = np.ones(len(rank), dtype=bool)
        keep[np.where(rank[a] > rank[b], a, b)] = False
        return keep

    def _information(self, weights: Array) -> Array:
        """(K, 3, 3), from (K, P) weights of the objects."""
        return conditioned((weights @ self._stiffness).reshape(-1, 3, 3) + _DAMPING)

    def _residuals(self, poses: Poses, slack: float) -> tuple[Array, Array, Array]:
        """Nearest rows (K, P), offsets to them in the base frame (K, P, 2), squared distances."""
        heading = poses.heading[:, None]
        expected = poses.position[:, None] + heading * self._pattern.points
        rows = self._index.nearest(expected, self._pattern.layers, slack * GATE * self._widest)
        offsets = (self._index.points[rows] - expected) * heading.conj()
        x, y, p = offsets.real, offsets.imag, self._precision
        squares = p[:, 0, 0] * x * x + 2 * p[:, 0, 1] * x * y + p[:, 1, 1] * y * y
        return rows, as_rows(offsets), np.where(rows == self._index.none, 1e9, np.abs(squares))
