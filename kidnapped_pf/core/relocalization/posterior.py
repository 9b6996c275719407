"""Which of several poses is true. docs/method.md states the model.

Row 0 of the hypotheses is the leader, which the particles follow; the others are its rivals.
Each has log odds against "somewhere that no hypothesis covers": what it has banked, plus a
likelihood ratio for each object in memory, which a new sighting of that object replaces.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..measurement import Measurements
from .alignment import NO_POSES, Gaussians, steps_between
from .objects import Objects
from .prior import KIDNAPPING

SWITCH = math.log(20)  # odds over the leader at which a rival takes over,
FOUND = math.log(3)  # and over "elsewhere"
_SURE, _HOPELESS = -math.log(KIDNAPPING), -5.0  # bounds of what the past alone can say
_FLICKER = 0.1  # chance that an object which was seen only once was a landmark
_STAYS_BY_CHANCE = 0.1  # that an object is where it was, though the vehicle has jumped
_FREE_NARROWING = 2.0  # log of the shrinking of a pose's volume that mere tracking brings
_RESOLUTION = np.diag([0.01, 0.01, 0.001]) ** 2


class Posterior:
    def __init__(self) -> None:
        self.objects = Objects()
        self.gaussians = NO_POSES
        self.bank: Array = np.empty(0)  # (K,)
        self.evidence: Array = np.empty((0, 0))  # (K, P), a column per object
        self.absence: Array = np.empty(0)  # (K,) of the landmarks that should be in view

    def __len__(self) -> int:
        return len(self.bank)

    def log_odds(self) -> Array:
        return self.bank + self.absence + self.counted(self.evidence).sum(axis=1)

    def likeliest(self, most: int) -> list[int]:
        """The leader's row, if there is one, and those of its best rivals."""
        return [0, *1 + np.argsort(-self.log_odds()[1:])[: most - 1]][: len(self)]

    def counted(self, evidence: Array) -> Array:
        """(..., P) evidence, with the objects that did not show up again taken for noise."""
        doubted = np.logaddexp(0.0, evidence + math.log(_FLICKER))
        return np.where(self.objects.flickers(), doubted, evidence)

    def branch(self, evidence: Array, reach: Array, parent: int = 0) -> tuple[Array, ...]:
        """Let K hypotheses leave a parent, each at the time that suits it best.

        `evidence` is (K, P), worked out for the objects in `reach`. Returns each one's gain over
        the parent, what it has banked, and its evidence: the parent's before, its own after.
        """
        gains, after, stayed = self._partings(evidence, reach, parent)
        best = gains.argmax(axis=1)
        joined = np.where(after[best], evidence, self.evidence[parent])
        return gains.max(axis=1), self.bank[parent] + stayed[best], joined

    def since_parting(self, evidence: Array, reach: Array) -> Array:
        """Those of `reach` that were seen since a hypothesis with (1, P) `evidence` left."""
        gains, after, _ = self._partings(evidence, reach, 0)
        return reach[after[gains.argmax(), reach]]

    def _partings(self, evidence: Array, reach: Array, parent: int) -> tuple[Array, ...]:
        """For T times of a jump: (K, T) gains, (T, P) objects seen after, (T,) what they cost."""
        table = self.objects.table
        times = np.unique([table["first"][reach], table["last"][reach]])[:, None]
        after = table["last"] >= times
        stayed = (after & (table["first"] < times)).sum(axis=1) * math.log(_STAYS_BY_CHANCE)
        gains = (self.counted(evidence) - self.counted(self.evidence[parent])) @ after.T + stayed
        return gains, after, stayed

    def elsewhere(self) -> float:
        """Log odds that the vehicle was moved, since the oldest object, to an unknown place."""
        if not len(self) or not len(self.objects):
            return 0.0
        every = np.arange(len(self.objects))
        gain = self.branch(np.zeros((1, len(every))), every)[0][0]
        return max(0.0, self.log_odds()[0] - self.absence[0] + gain - _SURE)

    def lead(self, leader: Gaussians) -> None:
        """Take the leader's pose from the particles. One that was given starts out trusted."""
        if not len(self):
            self.add(leader, np.array([_SURE]), np.zeros((1, len(self.objects))))
        self.gaussians = leader.join(self.gaussians.pick(slice(1, None)))

    def see(self, seen: Measurements, layers: Array, facings: Array | None) -> Array:
        """Add a scan to the objects, and return the column of each detection."""
        columns = self.objects.add(seen, layers, facings)
        if missing := len(self.objects) - self.evidence.shape[1]:
            self.evidence = np.hstack([self.evidence, np.zeros((len(self), missing))])
        return columns

    def narrow(self, gaussians: Gaussians, sighted: Array) -> None:
        """Whoever bends a vague pose to fit must pay for the poses that it no longer covers.

        Unless the `sighted` objects bore it out before that: then it has gained nothing.
        """
        both = np.stack([self.gaussians.covariances, gaussians.covariances]) + _RESOLUTION
        before, after = np.linalg.slogdet(both)[1] / 2
        steps = steps_between(self.gaussians.poses, gaussians.poses)[..., None]
        bending = (steps * np.linalg.solve(both[0], steps)).sum(axis=(1, 2)) / 2
        bending[0] = min(bending[0], 1.0)  # the particles have tails that a covariance lacks
        owed = np.minimum(after - before - bending + _FREE_NARROWING, 0.0)
        self.deposit(owed * (self.evidence[:, sighted].sum(axis=1) < _SURE))
        self.gaussians = gaussians

    def look_on(self, share: float) -> None:
        """Bank what was absent from that share of the view which has gone by."""
        if self.absence.any():
            self.deposit(share * self.absence)
            self.absence = (1 - share) * self.absence

    def retire(self, gone: Array) -> None:
        """Bank the evidence of these objects, and forget them."""
        if not gone.any():
            return
        self.deposit(self.counted(self.evidence)[:, gone].sum(axis=1))
        self.objects.table, self.evidence = self.objects.table[~gone], self.evidence[:, ~gone]

    def deposit(self, amounts: Array) -> None:
        """A jump may come at any time, so the past proves no pose, and disproves none for good."""
        if len(self):
            least = min(self.bank[0], _HOPELESS)
            self.bank = self.bank + amounts
            self.bank -= max(self.bank.max() - _SURE, 0.0)
            self.bank[0] = max(self.bank[0], least)

    def add(self, gaussians: Gaussians, bank: Array, evidence: Array) -> None:
        self.gaussians = self.gaussians.join(gaussians)
        self.bank, self.absence = (
            np.append(self.bank, bank),
            np.append(self.absence, np.zeros(len(bank))),
        )
        self.evidence = np.vstack([self.evidence, evidence])

    def keep(self, rows: Array) -> None:
        """Keep these hypotheses, in this order."""
        self.gaussians, self.evidence = self.gaussians.pick(rows), self.evidence[rows]
        self.bank, self.absence = self.bank[rows], self.absence[rows]
