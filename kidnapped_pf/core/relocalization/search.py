"""Proposes poses from pairs of objects, whose distance does not depend on the pose."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from ..filter.sensor import GATE
from ..geometry import Array, Pose
from ..landmarks import LandmarkIndex
from .alignment import NO_POSES, Aligner, Poses
from .constellation import Pattern

_MAX_POSES = 1000
_MAX_BASES = 8
_BLOCK = 4000  # landmarks or landmark pairs handled at once
_WORK_PER_SLICE = 60_000  # about one tree query each; a few tens of milliseconds
_WORK_PER_RESTFUL_SCAN = 1000


class Seeker:
    """Starts one search after another, with rests between them.

    Unmapped objects in view are normal, and must not keep a core busy. So the rest is in
    proportion to the work, unless the pose is lost; then it grows only slowly.
    """

    def __init__(self, index: LandmarkIndex) -> None:
        self._index = index
        self._search: _Search | None = None
        self._rest = self._rested = 0  # scans
        self._urgent_passes = 0
        self._is_urgent = False

    def carry(self, step: Pose) -> None:
        if self._search:
            self._search.carry(step)

    def cancel(self) -> None:
        self._search = None

    def is_ready(self, urgent: bool) -> bool:
        """To be asked once per scan."""
        if urgent != self._is_urgent:
            self._is_urgent, self._urgent_passes = urgent, 0
            if urgent:
                self.cancel()  # it looks for what was seen before
        self._rested += 1
        rest = min(self._rest, self._urgent_passes // 10, 10) if urgent else self._rest
        return self._search is not None or self._rested > rest

    def propose(self, pattern: Pattern, aligner: Aligner) -> Poses | None:
        """Do one slice of a pass; at its end, return the poses that fit best."""
        if self._search is None:
            if len(pattern.points) < 2:
                return None
            self._search = _Search(self._index, pattern, aligner)
        proposals = self._search.advance()
        if proposals is not None:
            self._rest, self._rested = self._search.work_done // _WORK_PER_RESTFUL_SCAN, 0
            self._urgent_passes += 1
            self._search = None
        return proposals


class _Search:
    """One pass over the map, done in slices so that the node keeps answering.

    The slices are measured in work, not time, so a run can be repeated exactly.
    """

    def __init__(self, index: LandmarkIndex, pattern: Pattern, aligner: Aligner) -> None:
        self._index = index
        self._pattern = pattern
        self._aligner = aligner
        self._spread = np.sqrt(np.linalg.eigvalsh(pattern.covariances)[:, 1].clip(min=1e-12))
        self._best = NO_POSES
        self._scores = np.empty(0)
        self._complete = 0  # poses that explain every object
        self._work = self._run()
        self._moved = Pose()
        self.work_done = 0

    def carry(self, step: Pose) -> None:
        self._moved = self._moved.compose(step)

    def advance(self) -> Poses | None:
        """Do one slice. When the pass is over, return the best poses, as they are by now."""
        spent = 0
        for work in self._work:
            spent += work
            self.work_done += work
            if spent >= _WORK_PER_SLICE:
                return None
        position, heading = self._best
        return Poses(
            position + heading * self._moved.position, heading * np.exp(1j * self._moved.yaw)
        )

    def _run(self) -> Generator[int, None, None]:
        index, (points, _, layers, _) = self._index, self._pattern
        for a, b in self._bases():
            baseline = points[b] - points[a]
            slack = 3 * math.hypot(self._spread[a], self._spread[b])
            low, high = abs(baseline) - slack, abs(baseline) + slack
            partners = min(math.pi * high**2 * index.density, index.layer_size[layers[b]])
            anchors = index.members(layers[a])
            size = max(1, int(_BLOCK / max(1.0, partners / 4)))
            for start in range(0, len(anchors), size):
                block = anchors[start : start + size]
                first, second = index.pairs(block, layers[b], low, high)
                yield len(block) + int(len(block) * partners / 8)
                for at in range(0, len(first), _BLOCK):
                    ends = (index.points[rows[at : at + _BLOCK]] for rows in (first, second))
                    yield self._try(a, b, *ends)
                    if self._complete >= _MAX_POSES:  # a large grid: more of the same is no use
                        return
            # Any pose that does as well has both objects on landmarks, and so was just tried.
            if self._complete:
                return

    def _bases(self) -> list[tuple[int, int]]:
        """Pairs of objects to start from: those with few hits first, and all objects in turn."""
        points, layers = self._pattern.points, self._pattern.layers
        sizes = self._index.layer_size[layers]
        a, b = np.triu_indices(len(points), 1)
        length = np.abs(points[a] - points[b])
        blur = np.hypot(self._spread[a], self._spread[b])
        # A short pair has few hits, but one that is too short gives no heading.
        cost = sizes[a] * sizes[b] * blur * (length + (20 * blur) ** 2 / (length + 1e-9))
        cost[length < 1e-6] = np.inf
        bases: list[tuple[int, int]] = []
        while len(bases) < _MAX_BASES and np.isfinite(cost).any():
            best = cost.argmin()
            i, j = int(a[best]), int(b[best])
            bases.append((i, j) if sizes[i] <= sizes[j] else (j, i))
            cost[best] = np.inf
            cost[(a == i) | (a == j) | (b == i) | (b == j)] *= 10
        return bases

    def _try(self, a: int, b: int, first: Array, second: Array) -> int:
        """Lay objects a and b on each pair of landmarks, and keep the best poses. Returns work."""
        points, layers = self._pattern.points, self._pattern.layers
        middle, baseline = (points[a] + points[b]) / 2, points[b] - points[a]
        heading = np.exp(1j * np.angle((second - first) * baseline.conjugate()))
        poses = Poses((first + second) / 2 - heading * middle, heading)
        work = 0
        witnesses = [i for i in np.argsort(np.abs(points - middle)) if i not in (a, b)][:4]
        if witnesses and len(first) > 100:
            # Most hits are chance. A look at the nearest other objects weeds them out cheaply.
            blur = math.hypot(self._spread[a], self._spread[b])
            votes = np.zeros(len(first), dtype=int)
            for i in witnesses:
                swing = blur * (0.5 + abs(points[i] - middle) / abs(baseline))
                within = 0.7 * GATE * math.hypot(self._spread[i], swing)
                expected = poses.position + heading * points[i]
                votes += self._index.nearest(expected, layers[i], within) != self._index.none
            work = len(first) * len(witnesses)
            poses = poses.pick(np.flatnonzero(votes >= max(1, votes.max() - 1)))
        if len(poses.position):
            fits = self._aligner.refine(poses)
            self._complete += int(fits.matched.all(axis=1).sum())
            scores = np.append(self._scores, fits.score)
            best = np.argsort(-scores, kind="stable")[:_MAX_POSES]
            self._best, self._scores = self._best.join(fits.poses).pick(best), scores[best]
        return work + 6 * len(points) * len(poses.position)
