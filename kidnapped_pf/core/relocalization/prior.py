"""How far from where odometry put it the vehicle may be, before any detection is looked at.

Overconfidence, wheel slip, a wrong initial pose and a kidnapping are one event at different
sizes. Its prior is a mixture of Gaussians, so that near is likelier than far at every scale.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, wrap
from .alignment import IDENTITY, growth

KIDNAPPING = 1e-4  # chance, over the objects in memory, of a jump too far to guess
_ANY_HEADING = math.sqrt(math.tau)  # rad; a Gaussian this wide has the density of a uniform one

# Chance, and the factor by which the filter underrates its own deviations.
_MISJUDGED = (0.98, 1.0), (0.02, 3.0)
# Chance, and the size of the jump in metres and radians.
_SLIPS = (1e-2, 0.1, 0.05), (3e-3, 0.3, 0.1), (2e-4, 1.0, 0.3)
_CARRIED = (1.0, 3.0, 10.0, 30.0, 100.0)  # m; they share half of KIDNAPPING
NEARBY = len(_MISJUDGED) + len(_SLIPS)  # components that are explored without a search

_JUMPS = *_SLIPS, *((KIDNAPPING / 2 / len(_CARRIED), size, _ANY_HEADING) for size in _CARRIED)
_CHANCES = np.array([part[0] for part in (*_MISJUDGED, *_JUMPS)])
_FACTORS = np.array([factor**2 for _, factor in _MISJUDGED] + [1.0] * len(_JUMPS))[:, None, None]
_SIZES = np.array(
    [np.zeros((3, 3))] * len(_MISJUDGED) + [np.diag([m, m, rad]) ** 2 for _, m, rad in _JUMPS]
)


class Prior(NamedTuple):
    chances: Array  # (C,)
    covariances: Array  # (C, 3, 3), in the axes of the pose that they surround

    def log_masses(self, steps: Array, information: Array) -> Array:
        """(K, C): the log prior of K poses that are so sharply fixed and lie (K, C, 3) `steps`
        from the middle of each component.

        This is Laplace's approximation: a sharp pose pays for all those that it could have been.
        """
        room = growth(information[:, None], self.covariances)
        pull = information[:, None] @ steps[..., None]
        squares = (steps * np.linalg.solve(room, pull)[..., 0]).sum(axis=2)
        return np.log(self.chances) - (np.abs(squares) + np.linalg.slogdet(room)[1]) / 2


class Nearness:
    """A rough form of the prior round a pose, cheap enough to rank thousands of others by."""

    def __init__(self, pose: Pose, prior: Prior, resolution: Array, area: float) -> None:
        self.pose = pose
        x, y, self._turns = (prior.covariances + resolution).diagonal(0, 1, 2).T
        self._shifts = np.maximum(x, y)
        densities = prior.chances / (math.tau * self._shifts * np.sqrt(math.tau * self._turns))
        self._peaks = densities / (KIDNAPPING / 2 / (area * math.tau))
        self._reach = 4 * math.sqrt(self._shifts.max())

    def log_odds(self, poses: Array) -> Array:
        """(K,): how much likelier each of (K, 3) poses is than one far away."""
        x, y, yaw = (poses - self.pose).T
        ways, odds = x * x + y * y, np.zeros(len(poses))
        near = ways < self._reach**2
        squares = ways[near, None] / self._shifts + wrap(yaw[near, None]) ** 2 / self._turns
        odds[near] = np.log1p(np.exp(-0.5 * np.minimum(squares, 200)) @ self._peaks)
        return odds


def around(covariance: Array, jumps: bool) -> Prior:
    """For a tracked pose with this (3, 3) covariance. The far half of KIDNAPPING is `anywhere`."""
    used = slice(None if jumps else len(_MISJUDGED))
    return Prior(_CHANCES[used], (_FACTORS * covariance + _SIZES)[used])


def anywhere(area: float, information: Array) -> Array:
    """The same log prior, for a vehicle that may be anywhere in so many m²."""
    everywhere = IDENTITY * (area / math.tau, area / math.tau, _ANY_HEADING**2)
    return -np.linalg.slogdet(IDENTITY + everywhere @ information)[1] / 2
