"""Looks for the poses from which a pattern of objects fits the map."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..geometry import Array
from ..landmarks import ANY, LandmarkIndex
from ..measurement import RangeScale, inverses
from .alignment import NO_POSES, Gaussians, Pattern, carried, distinct, match, narrowed
from .atlas import atlas_of
from .pairs import Pairs
from .prior import Nearness
from .sweep import from_bearings, from_facings, from_ids

_MAX_POSES = 400
_WORTH_KEEPING = 14.0  # log odds below the best; a rough fit may be off by so much
_VAGUE = np.diag([10.0, 10.0, 1.0]) ** 2  # holds a pose that its objects leave free

# Work is counted in tree queries. Most of a small block's is the interpreter's.
_WORK_PER_SLICE, _START, _BLOCK, _MATCH = 4000, 1200, 500, 5
_SLOW = 20  # times longer slices where no table helps, or a pass would take minutes


class Search:
    """One pass over the map, done in slices so that the node keeps answering.

    The slices are measured in work, not time, so a run can be repeated exactly. With a leader,
    its `nearness` favours the poses round it, and the pass goes only as far as `radius`.
    """

    def __init__(
        self,
        index: LandmarkIndex,
        pattern: Pattern,
        nearness: Nearness | None = None,
        radius: float = math.inf,
    ) -> None:
        self._index, self._pattern, self._nearness = index, pattern, nearness
        self._circle = nearness.pose.position if nearness else 0j, radius
        self._sharpness = sharpness(pattern)
        self._found: list[tuple[Array, Array, Array]] = []  # poses, log odds, their information
        self._best = -math.inf
        self._moved = Gaussians(np.zeros((1, 3)), np.zeros((1, 3, 3)))  # since the pass began
        self._slice = _WORK_PER_SLICE * (1 if atlas_of(index).has_tables else _SLOW)
        self._work = self._run()
        self.work_done = 0.0
        self.is_whole = radius == math.inf
        self.is_cut = False  # more poses were worth keeping than are returned

    def carry(self, step: Array, noise: Array) -> None:
        self._moved = carried(self._moved, step, noise)

    def advance(self, share: float) -> Gaussians | None:
        """Do this share of a slice. When the pass is over, return its poses, the best first."""
        start = self.work_done
        for work in self._work:
            self.work_done += work
            if self.work_done - start >= share * self._slice:
                return None
        if not self._found:
            return NO_POSES
        poses, odds, information = map(np.concatenate, zip(*self._found, strict=True))
        best = self._best_of(odds)
        if len(best) > 1:
            best = best[distinct(self._pattern, poses[best])]
        found = Gaussians(poses[best], _leeway(information[best]))
        return carried(found, self._moved.poses[0], self._moved.covariances[0])

    def _run(self) -> Iterator[float]:
        """Yields the work of each block that it has done."""
        yield _START
        yield from self._sweep()
        complete = 0
        for guesses in Pairs(self._index, self._pattern).guesses(self._circle):
            self._note(guesses.poses, guesses.odds, guesses.bases)
            yield guesses.work
            complete += guesses.complete
            if complete >= _MAX_POSES and not self._nearness:
                self.is_cut = True  # a large grid: more of the same is no use
                return

    def _sweep(self) -> Iterator[float]:
        index, pattern = self._index, self._pattern
        if index.has_yaws:
            yield from self._try(from_facings(index, pattern))
        if pattern.seen.is_complete:
            return
        self._slice = _WORK_PER_SLICE * _SLOW
        yield from self._try(from_ids(index, pattern, RangeScale(1.0, 0.0))[0])
        if not pattern.seen.measured[0, 0] and index.layer_size[pattern.layers[0]] > 1:
            centre, radius = self._circle
            anchors = index.outwards(centre, ANY, radius + abs(pattern.seen.points[0]))
            for poses in from_bearings(index, pattern, anchors):
                yield from self._try(poses)

    def _try(self, poses: Array) -> Iterator[float]:
        """Note poses that some of the objects gave, by how well all of them fit."""
        pattern, every = self._pattern, np.arange(len(self._pattern.layers))
        size = self._slice // (_MATCH * len(every))
        for some in (poses[at : at + size] for at in range(0, len(poses), size)):
            leeway = np.tile(_leeway(self._sharpness.sum(axis=0)), (len(some), 1, 1))
            ratios = match(self._index, pattern, Gaussians(some, leeway)).ratios
            odds = np.log1p((1 / pattern.clutter - 1) * ratios).sum(axis=1)
            self._note(some, odds, np.tile(every, (len(some), 1)))
            yield _BLOCK + _MATCH * ratios.size

    def _note(self, poses: Array, odds: Array, objects: Array) -> None:
        """Take (K, 3) poses with their log odds, and the (K, N) objects that gave each."""
        if self._nearness:
            odds = odds + self._nearness.log_odds(poses)
        self._best = odds.max(initial=self._best)
        if len(best := self._best_of(odds)):
            information = self._sharpness[objects[best].T].sum(axis=0)
            self._found.append((poses[best], odds[best], information))

    def _best_of(self, odds: Array) -> Array:
        good = (odds > self._best - _WORTH_KEEPING).nonzero()[0]
        self.is_cut |= len(good) > _MAX_POSES
        return good[(-odds[good]).argsort()[:_MAX_POSES]]


def _leeway(information: Array) -> Array:
    return 2 * narrowed(_VAGUE + 0 * information, information)


def sharpness(pattern: Pattern) -> Array:
    """(P, 3, 3): the inverse covariance that each object gives a pose from which it fits."""
    jacobians = pattern.jacobians
    information = jacobians.swapaxes(1, 2) @ inverses(pattern.seen.covariances) @ jacobians
    information[:, 2, 2] += ~np.isnan(pattern.facings[:, 0]) / pattern.facings[:, 1]
    if (rings := pattern.seen.is_range).any():  # a ring's landmark may lie in any direction
        plane = information[rings, 0, 0] + information[rings, 1, 1]
        information[rings] = plane[:, None, None] * np.eye(3)
    return information
