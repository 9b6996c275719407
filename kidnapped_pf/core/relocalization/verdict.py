"""Whether the pose can be trusted, read off the posterior."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..measurement import GATE
from .alignment import Gaussians, steps_between
from .posterior import Posterior

_TRACKING, _BEYOND_DOUBT, _LOST = 0.95, 0.99, 0.05
_WORTH_SHOWING = 0.01  # a rival's odds against the leader


class Verdict(NamedTuple):
    here: float  # probability that the vehicle is where the leader says
    elsewhere: float  # and that it is where no hypothesis says
    rivals: Array  # (R, 3) other places, as steps from the leader
    spread: Array  # (3, 3) second moment of all places about the leader, in its axes
    is_outvoted: bool = False  # a rival is about to take over
    is_slipping: bool = False

    @property
    def is_tracking(self) -> bool:
        return self.here >= _TRACKING and not self.is_slipping

    @property
    def is_beyond_doubt(self) -> bool:
        return self.here >= _BEYOND_DOUBT

    @property
    def is_lost(self) -> bool:
        return self.here <= _LOST and (self.elsewhere > 0.5 or self.is_outvoted)


CERTAIN = Verdict(1.0, 0.0, np.empty((0, 3)), np.zeros((3, 3)))


def is_far(gaussians: Gaussians, resolution: Array) -> Array:
    """(K,): whether each lies outside the first one's covariance and the sensor's `resolution`."""
    steps = steps_between(gaussians.poses[0], gaussians.poses)
    same = gaussians.covariances[0] * (1 + 1e-9 * np.eye(3)) + resolution
    return (steps * np.linalg.solve(same, steps.T).T).sum(axis=1) > GATE**2


def verdict_of(posterior: Posterior, resolution: Array, crowded: bool) -> Verdict:
    odds = np.append(posterior.log_odds(), posterior.elsewhere())
    shares = np.exp(odds - np.logaddexp.reduce(odds))
    shares, elsewhere = shares[:-1], float(shares[-1])
    steps = steps_between(posterior.gaussians.poses[0], posterior.gaussians.poses)
    far = is_far(posterior.gaussians, resolution)
    here = float(shares[~far].sum())
    return Verdict(
        min(here, 0.5) if crowded else here,
        elsewhere,
        steps[far & (shares > _WORTH_SHOWING * here)],
        steps.T @ (steps * shares[:, None]),
        is_outvoted=bool(shares.max() > 1e4 * here),
    )
