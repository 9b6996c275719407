"""Proposes poses from pairs of objects, whose distance does not depend on the pose."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..geometry import Array, as_rows
from ..landmarks import ANY, LandmarkIndex
from ..measurement import GATE, RangeScale, inverses
from .alignment import NO_POSES, Gaussians, Pattern, carried, distinct, match, narrowed
from .atlas import atlas_of
from .prior import Nearness
from .sweep import from_bearings, from_facings, from_ids

_MAX_POSES = 400
_MAX_BASES = 8
_FIRST_WITNESSES = 4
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
        self._index, self._atlas, self._pattern = index, atlas_of(index), pattern
        self._nearness, self._radius = nearness, radius
        self._centre = nearness.pose.position if nearness else 0j
        self._spread = pattern.seen.deviations() / math.sqrt(2)
        self._odds = (1 - pattern.clutter) / pattern.clutter
        # The odds of each object on a landmark, times the variance with which it is placed.
        self._worth = self._odds / (math.tau * index.density_in(pattern.layers))
        self._sharpness = sharpness(pattern)
        self._found: list[tuple[Array, Array, Array]] = []  # poses, log odds, their information
        self._best = -math.inf
        self._complete = 0  # poses that explain every object
        self._moved = Gaussians(np.zeros((1, 3)), np.zeros((1, 3, 3)))  # since the pass began
        self._slice = _WORK_PER_SLICE * (1 if self._atlas.has_tables else _SLOW)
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
        poses, odds, informations = zip(*self._found, strict=True)
        kinds = np.repeat(np.arange(len(odds)), [len(some) for some in odds])
        best = self._best_of(np.concatenate(odds))
        found = Gaussians(np.concatenate(poses)[best], _leeway(np.array(informations))[kinds[best]])
        if len(odds) > 1 and len(best) > 1:
            found = found.pick(distinct(self._pattern, found.poses))
        return carried(found, self._moved.poses[0], self._moved.covariances[0])

    def _run(self) -> Iterator[float]:
        """Yields the work of each block that it has done."""
        index, points, layers = self._index, self._pattern.seen.points, self._pattern.layers
        yield _START
        yield from self._sweep()
        for a, b in self._bases():
            length = abs(points[b] - points[a])
            slack = 3 * math.hypot(self._spread[a], self._spread[b])
            near = self._centre, self._radius + abs(points[a])
            blocks = self._atlas.pairs(index, layers[[a, b]], length - slack, length + slack, near)
            for first, second, work in blocks:
                yield work + (self._guess(a, b, first, second) if len(first) else 0)
                if self._complete >= _MAX_POSES and not self._nearness:
                    self.is_cut = True  # a large grid: more of the same is no use
                    return
            # Any pose that does as well has both objects on landmarks, and so was just tried.
            if self._complete:
                return

    def _sweep(self) -> Iterator[float]:
        index, pattern = self._index, self._pattern
        if index.has_yaws:
            yield from self._try(from_facings(index, pattern))
        if pattern.seen.measured.all():
            return
        self._slice = _WORK_PER_SLICE * _SLOW
        yield from self._try(from_ids(index, pattern, RangeScale(1.0, 0.0))[0])
        if not pattern.seen.measured[0, 0] and index.layer_size[pattern.layers[0]] > 1:
            anchors = index.outwards(self._centre, ANY, self._radius + abs(pattern.seen.points[0]))
            for poses in from_bearings(index, pattern, anchors):
                yield from self._try(poses)

    def _try(self, poses: Array) -> Iterator[float]:
        """Note poses that some of the objects gave, by how well all of them fit."""
        pattern, information = self._pattern, self._sharpness.sum(axis=0)
        size = self._slice // (_MATCH * len(pattern.layers))
        for some in (poses[at : at + size] for at in range(0, len(poses), size)):
            rough = Gaussians(some, np.tile(_leeway(information), (len(some), 1, 1)))
            ratios = match(self._index, pattern, rough).ratios
            self._note(some, np.log1p(self._odds * ratios).sum(axis=1), information)
            yield _BLOCK + _MATCH * ratios.size

    def _bases(self) -> Iterator[tuple[int, int]]:
        """Pairs of objects to start from: those with few hits first, and all objects in turn."""
        points, sizes = self._pattern.seen.points, self._index.layer_size[self._pattern.layers]
        length = np.abs(points - points[:, None])
        blur = np.hypot(self._spread, self._spread[:, None])
        # A short pair has few hits, but one that is too short gives no heading.
        cost = sizes * sizes[:, None] * blur * (length + (20 * blur) ** 2 / (length + 1e-9))
        is_position = self._pattern.seen.is_position
        cost[(length < 1e-6) | ~(is_position & is_position[:, None])] = np.inf
        for _ in range(_MAX_BASES):
            a, b = divmod(int(cost.argmin()), len(points))
            if cost[a, b] == np.inf:
                return
            yield (a, b) if sizes[a] <= sizes[b] else (b, a)
            cost[a, b] = cost[b, a] = np.inf
            for used in (a, b):
                cost[used] *= 10
                cost[:, used] *= 10

    def _guess(self, a: int, b: int, first: Array, second: Array) -> float:
        """Lay objects a and b on each pair of landmarks; note the likely poses. Returns work."""
        pattern, spread, work = self._pattern, self._spread, float(_BLOCK)
        points, blur = pattern.seen.points, math.hypot(spread[a], spread[b])
        middle, baseline = (points[a] + points[b]) / 2, points[b] - points[a]
        sides, centres = second - first, (first + second) / 2
        lengths = np.abs(sides)
        headings = sides * (abs(baseline) / baseline) / np.maximum(lengths, 1e-9)
        odds = sum(math.log1p(self._worth[i] / spread[i] ** 2) for i in (a, b))
        odds = odds - 0.5 * ((lengths - abs(baseline)) / blur) ** 2
        misfits = np.zeros(len(first))

        # The other objects bear witness. The farther they are, the more a wrong heading shows.
        arms = points - middle
        variances = spread**2 + blur**2 * (0.25 + np.abs(arms / baseline) ** 2)
        is_witness = pattern.seen.is_position
        is_witness[[a, b]] = False
        witnesses = is_witness.nonzero()[0][variances[is_witness].argsort()]
        # Most hits are chance. Where they are many, the best witnesses weed them out.
        cut = _FIRST_WITNESSES if len(first) > 100 else len(witnesses)
        for some in filter(len, (witnesses[:cut], witnesses[cut:])):
            expected = centres + headings * arms[some, None]
            within = GATE * math.sqrt(variances[some[-1]])
            gaps, rounding, more = self._atlas.gaps(
                self._index, expected, pattern.layers[some], within
            )
            spreads = (variances[some, None] + rounding).astype(gaps.dtype)
            squares = np.minimum(gaps / spreads, 100)
            worth = (self._worth[some, None] / spreads).astype(gaps.dtype)
            odds += np.log1p(worth * np.exp(-0.5 * squares)).sum(axis=0)
            misfits += squares.sum(axis=0)
            work += more
            if some[0] == witnesses[0] and cut < len(witnesses):
                some_fit = (squares.min(axis=0) < 9).nonzero()[0]
                centres, headings = centres[some_fit], headings[some_fit]
                odds, misfits = odds[some_fit], misfits[some_fit]
                if not len(odds):
                    return work
        self._complete += np.count_nonzero(misfits <= 2 * len(witnesses) + 3)
        places = as_rows(centres - headings * middle)
        poses = np.column_stack([places, np.arctan2(headings.imag, headings.real)])
        self._note(poses, odds, self._sharpness[a] + self._sharpness[b])
        return work + len(poses) / 10

    def _note(self, poses: Array, odds: Array, information: Array) -> None:
        """Take (K, 3) poses with their log odds, from objects that give so much information."""
        if self._nearness:
            odds = odds + self._nearness.log_odds(poses)
        self._best = max(self._best, odds.max())
        if len(best := self._best_of(odds)):
            self._found.append((poses[best], odds[best], information))

    def _best_of(self, odds: Array) -> Array:
        good = (odds > self._best - _WORTH_KEEPING).nonzero()[0]
        self.is_cut |= len(good) > _MAX_POSES
        return good[(-odds[good]).argsort()[:_MAX_POSES]]


def _leeway(information: Array) -> Array:
    return 2 * narrowed(_VAGUE + 0 * information, information)


def sharpness(pattern: Pattern) -> Array:
    """(P, 3, 3): the inverse covariance that each object gives a pose from which it fits."""
    jacobians = pattern.seen.jacobians(pattern.seen.points)
    information = jacobians.swapaxes(1, 2) @ inverses(pattern.seen.covariances) @ jacobians
    information[:, 2, 2] += ~np.isnan(pattern.facings[:, 0]) / pattern.facings[:, 1]
    if (rings := pattern.seen.is_range).any():  # a ring's landmark may lie in any direction
        plane = information[rings, 0, 0] + information[rings, 1, 1]
        information[rings] = plane[:, None, None] * np.eye(3)
    return information
