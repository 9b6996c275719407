"""Finds poses that could explain the objects better than the leader does, and enters them."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..landmarks import LandmarkIndex
from ..measurement import determinants
from . import prior
from .alignment import (
    NO_POSES,
    Gaussians,
    Pattern,
    explanations,
    information_of,
    match,
    refine,
    steps_between,
)
from .choices import Choices
from .posterior import Posterior
from .search import Search, sharpness

_FEW_OBJECTS, _MOST_OBJECTS = 6, 16  # in a pattern
_NEIGHBOURHOOD = 10.0  # m that are searched when too little is in view to tell far places apart
_ASTRAY = 0.01  # chance that the one tag in view, read steadily, is not where the map says
_WELL = 2.0  # log evidence of a fit that leaves nothing to explain
_PARENTS = 4  # the leader and the best rivals
_WORK_PER_RESTFUL_SCAN = 1000
_LEAST_REST = 5  # scans


class Proposer:
    """Starts one search after another, with rests between them.

    Unmapped objects in view are normal, and must not keep a core busy. So the rest is in
    proportion to the work, unless the pose is in doubt; then it grows only slowly.
    """

    def __init__(self, index: LandmarkIndex) -> None:
        self._index = index
        self._search: Search | None = None
        self._rest = self._rested = self._urgent_passes = 0
        self._is_urgent = False

    def carry(self, step: Array, noise: Array) -> None:
        if self._search:
            self._search.carry(step, noise)

    def cancel(self) -> None:
        self._search, self._is_urgent = None, False

    def is_due(self, urgent: bool) -> bool:
        """To be asked once per scan."""
        if urgent != self._is_urgent:
            self._is_urgent, self._urgent_passes = urgent, 0
            if urgent:
                self._search = None  # it looks for what was seen before
        self._rested += 1
        rest = min(self._rest, self._urgent_passes // 10, 10) if urgent else self._rest
        return self._search is not None or self._rested > rest

    def propose(self, posterior: Posterior, objects: Pattern, jumps: bool, crowded: bool) -> bool:
        """Add hypotheses to the posterior. Returns whether a pass over the whole map ended."""
        rows, guesses = recent_rows(posterior), NO_POSES
        from_leader = len(posterior) and not crowded
        if from_leader:  # what the leader explains well was seen before any jump
            perfect = _perfect(self._index, objects)
            rows = posterior.since_parting(perfect / 2, rows)
        if from_leader and self._search is None:
            gain = posterior.branch(perfect, rows)[0][0]
            self._search = self._search_from_leader(posterior, objects.pick(rows), gain, jumps)
            # Small jumps need no search: each size is tried from the leader's own place.
            sizes = prior.around(posterior.gaussians.covariances[0], jumps).covariances
            guesses = Gaussians(posterior.gaussians.poses[[0] * len(sizes)], sizes)
            choices = Choices(self._index, objects.pick(rows[:3]), guesses.pick(slice(1)))
            guesses = guesses.pick(slice(prior.NEARBY)).join(choices.poses())
        search = self._search = self._search or Search(self._index, objects.pick(rows))
        if (found := search.advance()) is not None:
            guesses = guesses.join(found)
            self._rest = _LEAST_REST + search.work_done // _WORK_PER_RESTFUL_SCAN
            self._search, self._rested = None, 0
            self._urgent_passes += 1
        if len(guesses.poses):
            poses = refine(self._index, objects.pick(rows), guesses, rounds=3)
            self._enter(posterior, objects.pick(rows), rows, poses, jumps, crowded)
        return found is not None and search.is_whole

    def _enter(
        self,
        posterior: Posterior,
        pattern: Pattern,
        rows: Array,
        poses: Gaussians,
        jumps: bool,
        crowded: bool,
    ) -> None:
        """Each pose gets the likeliest story: it was always there, or it left a hypothesis."""
        evidence = np.zeros((len(poses.poses), len(posterior.objects)))
        evidence[:, rows], information = _judge(self._index, pattern, poses)
        if len(posterior):  # a fresh fit is always closer than the leader's forecast was
            used = rows[posterior.objects.table["is_used"][rows]]
            used = used[posterior.evidence[0, used] > _WELL]
            evidence[:, used] = np.minimum(evidence[:, used], posterior.evidence[0, used])
        of_use = np.flatnonzero(information.any(axis=(1, 2)))
        poses, evidence, information = poses.pick(of_use), evidence[of_use], information[of_use]
        if not len(of_use):
            return
        if crowded:  # any of them may be an equal of the leader, for which there was no room
            others = np.setdiff1d(np.arange(len(posterior.objects)), rows)
            evidence[:, others] = posterior.evidence[0, others]
            posterior.add(poses, np.full(len(evidence), posterior.bank[0]), evidence)
            return
        anywhere = prior.anywhere(self._index.area, information) + (0 if jumps else -np.inf)
        is_whole = (self._index.layer_size[pattern.layers] == 1) & ~np.isnan(pattern.facings[:, 0])
        if not len(posterior) and (posterior.objects.table["sightings"][rows[is_whole]] > 2).any():
            anywhere -= math.log(_ASTRAY)  # such a tag allows no other poses than these
        stories = [(anywhere, evidence, poses.covariances)]
        for parent in posterior.likeliest(_PARENTS):
            pose, covariance = (values[parent] for values in posterior.gaussians)
            around = prior.around(covariance, jumps and not parent)
            mass, covariances = around.weigh(steps_between(pose, poses.poses), information)
            mass = np.logaddexp(mass, anywhere + math.log(prior.KIDNAPPING / 2))
            _, inherited, joined = posterior.branch(evidence, rows, parent)
            stories.append((inherited + mass, joined, covariances))
        bank, evidence, covariances = map(np.array, zip(*stories, strict=True))
        best = (
            (bank + posterior.counted(evidence).sum(axis=2)).argmax(axis=0),
            np.arange(len(anywhere)),
        )
        posterior.add(Gaussians(poses.poses, covariances[best]), bank[best], evidence[best])

    def _search_from_leader(
        self, posterior: Posterior, pattern: Pattern, gain: float, jumps: bool
    ) -> Search:
        """The whole map only if the `gain` of a perfect fit could pay for a place far away."""
        index = self._index
        price = prior.anywhere(index.area, sharpness(pattern).sum(axis=0))
        at_best = gain + price + math.log(prior.KIDNAPPING)
        (x, y, _), covariance = (values[0] for values in posterior.gaussians)
        radius = math.inf
        if not jumps or (at_best < 0 and posterior.log_odds()[0] > 0):
            radius = _NEIGHBOURHOOD * jumps + 4 * math.sqrt(np.trace(covariance[:2, :2]))
        return Search(index, pattern, complex(x, y), radius)


def _perfect(index: LandmarkIndex, objects: Pattern) -> Array:
    """(1, P): the evidence for a pose that puts each object right on a landmark."""
    areas = math.tau * np.sqrt(determinants(objects.seen.covariances))
    return np.log1p((1 - objects.clutter) / areas / index.density_in(objects.layers))[None]


def _judge(index: LandmarkIndex, pattern: Pattern, poses: Gaussians) -> tuple[Array, Array]:
    """The (K, P) evidence for each pose as it stands, and the (K, 3, 3) information on it."""
    sharp = poses._replace(covariances=np.zeros_like(poses.covariances))
    found = match(index, pattern, sharp)
    # A landmark explains one object only.
    same = (found.rows[:, :, None] == found.rows[:, None, :]) & found.fits[:, None, :]
    if not pattern.seen.measured.all():  # but a ring or a ray from each viewpoint
        seen = pattern.seen
        same &= (seen.origins == seen.origins[:, None]) | (
            seen.is_position & seen.is_position[:, None]
        )
    again = np.tril(same, -1).any(axis=2) & found.fits
    found.ratios[again] = 0.0
    evidence = np.log(np.add(*explanations(index, pattern, sharp, found)))
    return np.where(again, 0.0, evidence), information_of(pattern, found)


def recent_rows(posterior: Posterior) -> Array:
    """Rows of the objects to go by: the newest, but those that were seen twice come first."""
    objects = posterior.objects
    table = objects.table
    rows = np.lexsort((np.abs(table["point"]), -table["last"]))
    is_repeat, flickers = table["sightings"][rows] > 1, objects.flickers()[rows]
    most = _MOST_OBJECTS * (1 if table["measured"].all() else 2)
    chosen = np.append(rows[is_repeat][: most - 4], rows[~is_repeat & ~flickers])
    return np.append(chosen, rows[flickers][: max(_FEW_OBJECTS - len(chosen), 0)])[:most]
