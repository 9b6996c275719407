"""Proposes poses from pairs of objects, whose distance does not depend on the pose."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from ..geometry import Array, as_rows
from ..landmarks import ANY, LandmarkIndex
from ..measurement import GATE, RangeScale, inverses
from .alignment import NO_POSES, Gaussians, Pattern, carried, match, narrowed, refine
from .sweep import from_bearings, from_facings, from_ids

_MAX_POSES = 1000
_MAX_BASES = 8
_BLOCK = 4000  # landmarks or landmark pairs handled at once
_BATCH = 100  # poses refined at once, at least
_WORK_PER_SLICE = 60_000  # about one tree query each; a few tens of milliseconds
_WORTH_KEEPING = 12.0  # log evidence below the best; so much the prior can make up for
_VAGUE = np.diag([10.0, 10.0, 1.0]) ** 2  # holds a pose that its objects leave free


class Search:
    """One pass over the map, done in slices so that the node keeps answering.

    The slices are measured in work, not time, so a run can be repeated exactly. The pass goes
    outwards from `centre`, and as far as `radius`.
    """

    def __init__(
        self, index: LandmarkIndex, pattern: Pattern, centre: complex = 0j, radius: float = math.inf
    ) -> None:
        self._index, self._pattern = index, pattern
        self._centre, self._radius, self.is_whole = centre, radius, radius == math.inf
        self._spread = pattern.seen.deviations() / math.sqrt(2)
        self._sharpness = sharpness(pattern)
        self._found = self._guesses = NO_POSES
        self._scores = np.empty(0)
        self._complete = 0  # poses that explain every object
        self._moved = Gaussians(np.zeros((1, 3)), np.zeros((1, 3, 3)))  # since the pass began
        self._work = self._run()
        self.work_done = 0

    def carry(self, step: Array, noise: Array) -> None:
        self._moved = carried(self._moved, step, noise)

    def advance(self) -> Gaussians | None:
        """Do one slice. When the pass is over, return the best poses, as they are by now."""
        limit = self.work_done + _WORK_PER_SLICE
        for work in self._work:
            self.work_done += work
            if self.work_done >= limit:
                return None
        found = self._found._replace(covariances=2 * self._found.covariances)
        return carried(found, self._moved.poses[0], self._moved.covariances[0])

    def _run(self) -> Generator[int, None, None]:
        index, points, layers = self._index, self._pattern.seen.points, self._pattern.layers
        yield from self._sweep()
        for number, (a, b) in enumerate(self._bases()):
            baseline = points[b] - points[a]
            slack = 3 * math.hypot(self._spread[a], self._spread[b])
            low, high = abs(baseline) - slack, abs(baseline) + slack
            partners = min(math.pi * high**2 * index.density, index.layer_size[layers[b]])
            anchors = index.outwards(self._centre, layers[a], self._radius + abs(points[a]))
            size = max(1, int(_BLOCK / max(1.0, partners / 4)))
            for start in range(0, len(anchors), size):
                block = anchors[start : start + size]
                first, second = index.pairs(block, layers[b], low, high)
                yield len(block) + int(len(block) * partners / 8)
                for at in range(0, len(first), _BLOCK):
                    ends = (index.points[rows[at : at + _BLOCK]] for rows in (first, second))
                    yield self._guess(a, b, *ends)
                    if len(self._guesses.poses) >= _BATCH:
                        yield self._try()
                    if self._complete >= _MAX_POSES:  # a large grid: more of the same is no use
                        return
            if not number:
                yield self._try()
            # Any pose that does as well has both objects on landmarks, and so was just tried.
            if self._complete:
                break
        yield self._try()

    def _sweep(self) -> Generator[int, None, None]:
        index, pattern = self._index, self._pattern
        self._note(from_facings(index, pattern), self._sharpness.sum(axis=0))
        if pattern.seen.measured.all():
            return
        self._note(from_ids(index, pattern, RangeScale(1.0, 0.0))[0], self._sharpness.sum(axis=0))
        if not pattern.seen.measured[0, 0] and index.layer_size[pattern.layers[0]] > 1:
            anchors = index.outwards(self._centre, ANY, self._radius + abs(pattern.seen.points[0]))
            for poses in from_bearings(index, pattern, anchors):
                sharp = Gaussians(
                    poses, np.tile(self._leeway(self._sharpness.sum(axis=0)), (len(poses), 1, 1))
                )
                fitting = match(index, pattern, sharp).fits.mean(axis=1) > 0.7
                self._guesses = self._guesses.join(sharp.pick(fitting))
                yield 8 * len(poses) * len(pattern.layers)

    def _note(self, poses: Array, information: Array) -> None:
        """Take guesses, whose objects give so much information."""
        if len(poses):
            guesses = Gaussians(poses, np.tile(self._leeway(information), (len(poses), 1, 1)))
            self._guesses = self._guesses.join(guesses)

    @staticmethod
    def _leeway(information: Array) -> Array:
        return 2 * narrowed(_VAGUE, information)

    def _bases(self) -> list[tuple[int, int]]:
        """Pairs of objects to start from: those with few hits first, and all objects in turn."""
        points, sizes = self._pattern.seen.points, self._index.layer_size[self._pattern.layers]
        a, b = np.triu_indices(len(points), 1)
        length = np.abs(points[a] - points[b])
        blur = np.hypot(self._spread[a], self._spread[b])
        # A short pair has few hits, but one that is too short gives no heading.
        cost = sizes[a] * sizes[b] * blur * (length + (20 * blur) ** 2 / (length + 1e-9))
        is_position = self._pattern.seen.is_position
        cost[(length < 1e-6) | ~is_position[a] | ~is_position[b]] = np.inf
        bases: list[tuple[int, int]] = []
        while len(bases) < _MAX_BASES and np.isfinite(cost).any():
            best = cost.argmin()
            i, j = int(a[best]), int(b[best])
            bases.append((i, j) if sizes[i] <= sizes[j] else (j, i))
            cost[best] = np.inf
            cost[(a == i) | (a == j) | (b == i) | (b == j)] *= 10
        return bases

    def _guess(self, a: int, b: int, first: Array, second: Array) -> int:
        """Lay objects a and b on each pair of landmarks; note the likely poses. Returns work."""
        index, pattern = self._index, self._pattern
        points, layers = pattern.seen.points, pattern.layers
        middle, baseline = (points[a] + points[b]) / 2, points[b] - points[a]
        yaw = np.angle((second - first) * baseline.conjugate())
        heading = np.exp(1j * yaw)
        position = (first + second) / 2 - heading * middle
        poses, work = np.column_stack([as_rows(position), yaw]), 0
        witnesses = [i for i in np.argsort(np.abs(points - middle)) if i not in (a, b)][:4]
        if witnesses and len(first) > 30:
            # Most hits are chance. A look at the nearest other objects weeds them out cheaply.
            blur = math.hypot(self._spread[a], self._spread[b])
            votes = np.zeros(len(first), dtype=int)
            for i in witnesses:
                swing = blur * (0.5 + abs(points[i] - middle) / abs(baseline))
                within = 0.7 * GATE * math.hypot(self._spread[i], swing)
                expected = position + heading * points[i]
                votes += index.nearest(expected, layers[i], within) != index.none
            work = len(first) * len(witnesses)
            poses = poses[votes >= max(1, votes.max() - 1)]
        self._note(poses, self._sharpness[a] + self._sharpness[b])
        return work

    def _try(self) -> int:
        """Refine the guesses on the whole pattern, and keep the best. Returns work."""
        index, pattern, guesses = self._index, self._pattern, self._guesses
        if not len(guesses.poses):
            return 0
        refined, self._guesses = refine(index, pattern, guesses, rounds=1, choices=1), NO_POSES
        found = match(index, pattern, refined, choices=1)
        self._complete += int(found.fits.all(axis=1).sum())
        score = np.log(pattern.clutter + (1 - pattern.clutter) * found.ratios).sum(axis=1)
        scores = np.append(self._scores, score.round())  # among equals, the nearest stay
        best = np.argsort(-scores, kind="stable")[:_MAX_POSES]
        best = best[scores[best] >= scores.max() - _WORTH_KEEPING]
        self._found, self._scores = self._found.join(refined).pick(best), scores[best]
        return 4 * found.rows.size


def sharpness(pattern: Pattern) -> Array:
    """(P, 3, 3): the inverse covariance that each object gives a pose from which it fits."""
    jacobians = pattern.seen.jacobians(pattern.seen.points)
    information = jacobians.swapaxes(1, 2) @ inverses(pattern.seen.covariances) @ jacobians
    information[:, 2, 2] += ~np.isnan(pattern.facings[:, 0]) / pattern.facings[:, 1]
    # A ring's point is not its landmark, which may lie in any direction.
    rings = pattern.seen.is_range
    information[rings] = information[rings, 0, :1, None] * np.eye(3) + information[
        rings, 1, 1:2, None
    ] * np.eye(3)
    return information
