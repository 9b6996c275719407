"""Finds poses that could explain the objects better than the leader does, a piece per scan."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose
from ..landmarks import LandmarkIndex
from ..measurement import determinants
from . import prior
from .alignment import NO_POSES, Gaussians, Pattern, carried, refine
from .atlas import atlas_of
from .choices import Choices
from .entry import enter
from .posterior import FOUND, SWITCH, Posterior
from .search import Search, sharpness

_FEW_OBJECTS, _MOST_OBJECTS = 6, 16  # in a pattern
_NEIGHBOURHOOD = 10.0  # m that are searched when too little is in view to tell far places apart
_FITS_PER_SCAN = 200  # of an object from a pose, in a batch that is entered
_LEAST_BATCH, _LAST_FEW = 6, 3  # poses
_WORK_PER_RESTFUL_SCAN = 1000
_LEAST_REST = 5  # scans


class Proposer:
    """Starts one pass after another, with rests between them.

    A pass searches, and then enters the poses that it found, the best first and for as long as
    they matter. Each scan does one slice of the search or one batch of poses.

    Unmapped objects in view are normal, and must not keep a core busy. So the rest is in
    proportion to the work, unless the pose is in doubt; then it grows only slowly.
    """

    def __init__(self, index: LandmarkIndex) -> None:
        self._index = index
        atlas_of(index)  # now, and not in the middle of a drive
        self._rest = self._rested = self._urgent_passes = 0
        self._is_urgent = False
        #: The last pass left out poses that are about as good as those that it entered.
        self.has_left_out = False
        self._search: Search | None = None
        self._found: Gaussians | None = None  # by a search that is over, and not yet entered
        self._tries_nearby = False

    @property
    def is_entering(self) -> bool:
        """Whether poses that may be as good as the best rival wait for their turn."""
        return self.has_left_out and bool(self._found and len(self._found.poses))

    def carry(self, step: Array, noise: Array) -> None:
        if self._found:
            self._found = carried(self._found, step, noise)
        elif self._search:
            self._search.carry(step, noise)

    def cancel(self) -> None:
        self._drop_pass()
        self._is_urgent = False

    def end_pass(self) -> None:
        """Enter no more of what a search has found, and rest."""
        if self._search and self._found:
            self._rest = _LEAST_REST + int(self._search.work_done / _WORK_PER_RESTFUL_SCAN)
            self._rested, self._urgent_passes = 0, self._urgent_passes + 1
            self._drop_pass()

    def is_due(self, urgent: bool) -> bool:
        """To be asked once per scan."""
        if urgent != self._is_urgent:
            self._is_urgent, self._urgent_passes = urgent, 0
            if urgent:
                self._drop_pass()  # it looks for what was seen before
        self._rested += 1
        rest = min(self._rest, self._urgent_passes // 10, 10) if urgent else self._rest
        return self._search is not None or self._rested > rest

    def propose(
        self, posterior: Posterior, objects: Pattern, jumps: bool, crowded: bool, share: float
    ) -> bool:
        """Do this share of a scan's piece. Returns whether a pass over the whole map ended."""
        if self._search and not self._found and not self._tries_nearby:
            self._found = self._search.advance(share)
            if not self._found or len(posterior):
                return False
        rows, from_leader = recent_rows(posterior), len(posterior) and not crowded
        if from_leader:  # what the leader explains well was seen before any jump
            perfect = _perfect(self._index, objects)
            usual = np.bincount(rows, perfect[rows] / 2, len(perfect))
            rows = recent_rows(posterior, posterior.best_parting(usual, rows)[1])
        pattern = objects.pick(rows)
        if self._search is None:
            if from_leader:
                gain = posterior.best_parting(perfect, rows)[0]
                self._search = self._search_from_leader(posterior, pattern, gain, jumps)
            else:
                self._search = Search(self._index, pattern)
            self._found, self._tries_nearby = self._search.advance(share), bool(from_leader)
            if not self._found or len(posterior):  # with none to weigh, there is time for both
                return False
        nearby = self._nearby(posterior, pattern, jumps) if self._tries_nearby else NO_POSES
        size = max(int(share * _FITS_PER_SCAN / len(rows)) - len(nearby.poses), _LEAST_BATCH)
        found, self._tries_nearby = self._found or NO_POSES, False
        batch, odds = nearby.join(found.pick(slice(size))), np.empty(0)
        if len(batch.poses):
            batch = refine(self._index, pattern, batch)
            odds = enter(self._index, posterior, pattern, rows, batch, jumps, crowded)
        if not self._found:
            return False
        self._found = found.pick(slice(size, None))
        return self._review(posterior, odds[len(nearby.poses) :])

    def _review(self, posterior: Posterior, odds: Array) -> bool:
        """End the pass unless the poses behind a batch with these log odds are worth entering."""
        search, left = self._search, len((self._found or NO_POSES).poses)
        assert search
        best = posterior.log_odds().max(initial=-np.inf)
        behind = odds[-_LAST_FEW:].max(initial=-np.inf) + math.log(max(left, 1))
        self.has_left_out = bool((left or search.is_cut) and behind > best - SWITCH)
        if left and self.has_left_out and best > posterior.elsewhere() + FOUND:
            return False
        self.end_pass()
        return search.is_whole and not self.has_left_out

    def _drop_pass(self) -> None:
        self._search, self._found, self._tries_nearby = None, None, False

    def _nearby(self, posterior: Posterior, pattern: Pattern, jumps: bool) -> Gaussians:
        """Small jumps need no search: each size is tried from the leader's own place."""
        sizes = prior.around(posterior.gaussians.covariances[0], jumps).covariances[: prior.NEARBY]
        guesses = Gaussians(posterior.gaussians.poses[[0] * len(sizes)], sizes)
        return guesses.join(Choices(self._index, pattern.pick(slice(3)), guesses).poses())

    def _search_from_leader(
        self, posterior: Posterior, pattern: Pattern, gain: float, jumps: bool
    ) -> Search:
        """The whole map only if the `gain` of a perfect fit could pay for a place far away."""
        index = self._index
        price = prior.anywhere(index.area, sharpness(pattern).sum(axis=0))
        at_best = gain + price + math.log(prior.KIDNAPPING)
        pose, covariance = (values[0] for values in posterior.gaussians)
        radius = math.inf
        if not jumps or (at_best < 0 and posterior.log_odds()[0] > 0):
            radius = _NEIGHBOURHOOD * jumps + 4 * math.sqrt(covariance[0, 0] + covariance[1, 1])
        around = prior.around(covariance, jumps)
        nearness = prior.Nearness(Pose(*pose.tolist()), around, pattern.resolution(), index.area)
        return Search(index, pattern, nearness, radius)


def _perfect(index: LandmarkIndex, objects: Pattern) -> Array:
    """(P,): the evidence for a pose that puts each object right on a landmark."""
    areas = math.tau * np.sqrt(determinants(objects.seen.covariances))
    return np.log1p((1 - objects.clutter) / areas / index.density_in(objects.layers))


def recent_rows(posterior: Posterior, among: Array | None = None) -> Array:
    """Rows of the objects to go by: the newest, but those that were seen twice come first."""
    table = posterior.objects.table
    rows = np.lexsort((np.abs(table["point"]), -table["last"]))
    rows = rows if among is None else rows[among[rows]]
    is_repeat, flickers = table["sightings"][rows] > 1, table["flickers"][rows]
    most = _MOST_OBJECTS * (1 if table["measured"].all() else 2)
    chosen = [*rows[is_repeat][: most - 4], *rows[~is_repeat & ~flickers]]
    return np.array([*chosen, *rows[flickers][: max(_FEW_OBJECTS - len(chosen), 0)]][:most])
