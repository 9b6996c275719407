"""Decides between the tracked pose, its rivals, and places that a search proposes."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ..estimate import mahalanobis_squared
from ..filter.particle_filter import ParticleFilter
from ..filter.sensor import Scan
from ..geometry import Array, Pose, rotation
from ..landmarks import LandmarkIndex
from ..settings import Settings
from ..timeline.odometry import Motion
from .alignment import NO_POSES, Aligner, Fits, Poses
from .constellation import Constellation, Pattern, point_covariances
from .search import Seeker

# Log likelihood ratios.
_CLEARLY = 7.0  # separates two poses
_OVER_TRACKED = 3.0  # a place elsewhere must beat the tracked pose by this, after the search's cost
_OVER_CHANCE = 7.0  # and coincidence by this,
_OVER_CHANCE_IF_WHOLE = 0.0  # or by this if it explains every object and all are new

_HUMILITY = 3.0  # widens the deviations of a filter whose detections fit only loosely
_MAX_RIVALS = 256
_MAX_YAW_STD = 0.3  # rad; a vaguer pose is not worth publishing
_EVERYWHERE = np.diag([1e12, 1e12, 1e2])


class Finding(NamedTuple):
    """Where to restart the filter."""

    pose: Pose
    covariance: Array  # (3, 3), in the map's axes
    pivot: complex | None  # the middle of the landmarks that it rests on
    is_elsewhere: bool  # False if it is the tracked pose with another covariance


class Contest:
    """Idle while the detections fit; otherwise gathers them into a pattern and weighs poses."""

    def __init__(self, index: LandmarkIndex, settings: Settings) -> None:
        self.settings = settings
        self._index = index
        self._seen = Constellation()
        self._seeker = Seeker(index)
        # Each rival is held as the rigid motion of the map that takes the tracked pose to it.
        # It so shares the filter's corrections, and does not drift while it waits.
        self._symmetries = NO_POSES
        # Poses within this covariance of the tracked one are rivals, and have yet to be listed.
        self._unlisted: Array | None = None
        self._crowded = False  # there were more rivals than can be kept
        self._scans_since_fit = 0

    @property
    def rivals(self) -> int:
        return len(self._symmetries.position)

    @property
    def undecided(self) -> bool:
        return self.rivals > 0 or self._crowded

    def rival_poses(self, tracked: Pose) -> Array:
        """(K, 3) rows of x, y, yaw in the map frame."""
        return self._rivals_of(tracked).rows()

    def carry(self, motion: Motion) -> None:
        if len(self._seen):
            self._seen.move(motion, self.settings)
        self._seeker.carry(motion.step)

    def judge(
        self, tracker: ParticleFilter | None, motion: Motion, scan: Scan, matched: int, lost: bool
    ) -> Finding | None:
        """Take a scan, of which the filter has `matched` so many detections."""
        self.carry(motion)
        count = len(scan.points)
        if not count:
            return None
        if tracker and tracker.open_covariance is not None and self._unlisted is None:
            self._unlisted = 2 * tracker.open_covariance
        suspicious = self.settings.recovery and 4 * matched < 3 * count
        settled = tracker and not self.undecided and self._unlisted is None
        if settled and not suspicious and not len(self._seen):
            return None

        self._remember(scan, matched if tracker else None)
        may_search = self._seeker.is_ready(urgent=lost or tracker is None)
        if settled and suspicious and not may_search:
            return None
        pattern = self._seen.pattern(self._index, eager=tracker is None, lost=lost)
        if not len(pattern.points):
            if settled and not suspicious and self._scans_since_fit == 0:
                self._seen.clear()
            return None
        aligner = Aligner(self._index, pattern, self.settings.clutter_share)
        if tracker is None:
            return self._look_elsewhere(pattern, aligner, -np.inf) if may_search else None
        if finding := self._weigh_rivals(pattern, aligner, tracker, NO_POSES):
            return finding
        tracked = self._fit_of(tracker.pose, tracker.covariance, pattern)
        if self._crowded and may_search and not tracked.matched.all():
            self._unlisted = _EVERYWHERE  # the right pose may be among those that were not kept
        if self._unlisted is not None:
            return self._list_rivals(pattern, aligner, tracker)
        if tracked.matched.all() or not self.settings.recovery:
            self._seeker.cancel()
            if settled:
                self._seen.clear()
            return None
        if not may_search:
            return None
        return self._challenge(pattern, aligner, tracker, float(tracked.score[0]))

    def _challenge(
        self, pattern: Pattern, aligner: Aligner, tracker: ParticleFilter, tracked: float
    ) -> Finding | None:
        """A filter that is a little too sure of itself is far more common than a kidnapping."""
        humbler = _HUMILITY**2 * tracker.covariance
        nearby = float(self._fit_of(tracker.pose, humbler, pattern).score[0])
        if finding := self._look_elsewhere(pattern, aligner, max(tracked, nearby)):
            return finding
        if nearby < max(tracked + _OVER_TRACKED, _OVER_TRACKED) or not self._scans_since_fit:
            return None
        self._seen.clear()
        return Finding(tracker.pose, humbler, None, is_elsewhere=False)

    def _remember(self, scan: Scan, matched: int | None) -> None:
        self._seen.add(scan)
        if matched is None:
            return
        self._scans_since_fit += 1
        if 2 * matched >= len(scan.points):
            self._scans_since_fit = 0
            if matched >= 3:
                self._seen.mark_familiar()
        elif 4 * matched <= len(scan.points) and self._scans_since_fit >= 2:
            # If the vehicle was moved, what it saw before is no part of the pattern round it.
            self._seen.forget_since(self._scans_since_fit)

    def _fit_of(self, pose: Pose, covariance: Array, pattern: Pattern) -> Fits:
        """The fit of a pose, allowing for its own uncertainty."""
        to_base = rotation(-pose.yaw)
        blur = point_covariances(pattern.points, to_base @ covariance @ to_base.T)
        blurred = pattern._replace(covariances=pattern.covariances + blur)
        return Aligner(self._index, blurred, self.settings.clutter_share).score(_one(pose))

    def _look_elsewhere(self, pattern: Pattern, aligner: Aligner, tracked: float) -> Finding | None:
        if aligner.best_possible < tracked + _OVER_TRACKED + _CLEARLY:
            self._seeker.cancel()
            return None
        proposals = self._seeker.propose(pattern, aligner)
        if proposals is None or not len(proposals.position):
            return None
        fits = aligner.refine(proposals)
        best = int(fits.score.argmax())
        whole = pattern.is_fresh and fits.matched[best].all()
        needed = max(tracked + _OVER_TRACKED, _OVER_CHANCE_IF_WHOLE if whole else _OVER_CHANCE)
        if fits.score[best] - aligner.search_cost(fits)[best] < needed:
            return None
        if finding := _finding(fits, best, pattern, is_elsewhere=True):
            self._crowded = False
            self._keep_rivals(fits, best, aligner, finding.pose)
            self._unlisted, self._scans_since_fit = None, 0
            self._seen.clear()
        return finding

    def _list_rivals(
        self, pattern: Pattern, aligner: Aligner, tracker: ParticleFilter
    ) -> Finding | None:
        """The particles of a wide cloud are too few to be trusted with finding every mode."""
        proposals = self._seeker.propose(pattern, aligner)
        if proposals is None or self._unlisted is None:
            return None
        region, self._unlisted, self._crowded = self._unlisted, None, False
        near = mahalanobis_squared(proposals.rows() - tracker.pose, region + 1e-6 * np.eye(3)) < 12
        return self._weigh_rivals(pattern, aligner, tracker, proposals.pick(near))

    def _weigh_rivals(
        self, pattern: Pattern, aligner: Aligner, tracker: ParticleFilter, newcomers: Poses
    ) -> Finding | None:
        """Drop the rivals that fell behind; hand over to one that is clearly ahead."""
        field = _one(tracker.pose).join(self._rivals_of(tracker.pose)).join(newcomers)
        if len(field.position) == 1:
            return None
        fits = aligner.refine(field)
        if len(pattern.points) < 3:
            fits = fits._replace(poses=field)  # too few objects to correct a rival by
        best = int(fits.score.argmax())
        finding = None
        if fits.score[best] > fits.score[0] + _CLEARLY:
            finding = _finding(fits, best, pattern, is_elsewhere=True, fallback=tracker)
        leader = best if finding else 0
        self._keep_rivals(fits, leader, aligner, _pose(fits.poses, leader))
        if not finding and len(newcomers.position) and self.rivals and fits.matched[0].sum() > 2:
            finding = _finding(fits, 0, pattern, is_elsewhere=False)
        if self._crowded and not self.rivals:
            self._unlisted = _EVERYWHERE
        return finding

    def _keep_rivals(self, fits: Fits, leader: int, aligner: Aligner, tracked: Pose) -> None:
        rank = -fits.score
        rank[leader] = -np.inf
        close = np.flatnonzero((fits.score > fits.score.max() - _CLEARLY) | np.isinf(rank))
        close = close[aligner.distinct(fits.poses.pick(close), rank[close])]
        close = close[np.argsort(rank[close], kind="stable")][1:]
        self._crowded |= len(close) > _MAX_RIVALS
        position, heading = fits.poses.pick(close[:_MAX_RIVALS])
        turn = heading * cmath.rect(1.0, -tracked.yaw)
        self._symmetries = Poses(position - turn * tracked.position, turn)

    def _rivals_of(self, tracked: Pose) -> Poses:
        shift, turn = self._symmetries
        return Poses(shift + turn * tracked.position, turn * cmath.rect(1.0, tracked.yaw))


def _one(pose: Pose) -> Poses:
    return Poses(np.array([pose.position]), np.array([cmath.rect(1.0, pose.yaw)]))


def _pose(poses: Poses, i: int) -> Pose:
    return Pose(*poses.pick(slice(i, i + 1)).rows()[0].tolist())


def _finding(
    fits: Fits, i: int, pattern: Pattern, is_elsewhere: bool, fallback: ParticleFilter | None = None
) -> Finding | None:
    """Fit i as a start. If it is too vague, a rival takes the tracked pose's covariance."""
    pose = _pose(fits.poses, i)
    own, turn = np.linalg.inv(fits.information[i]), pose.yaw
    if own[2, 2] > _MAX_YAW_STD**2 or fits.matched[i].sum() < 2:
        if fallback is None:
            return None
        own, turn = fallback.covariance, pose.yaw - fallback.pose.yaw
    covariance = rotation(turn) @ own @ rotation(turn).T
    pivot = pose.to_parent(complex(pattern.points[fits.matched[i]].mean()))
    return Finding(pose, (covariance + covariance.T) / 2, pivot, is_elsewhere)
