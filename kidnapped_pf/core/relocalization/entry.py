"""Enters new poses in the posterior, each with the likeliest story of how the vehicle got there."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..landmarks import LandmarkIndex
from . import prior
from .alignment import Gaussians, Pattern, explanations, information_of, match, steps_between
from .posterior import Posterior

_ASTRAY = 0.01  # chance that the one tag in view, read steadily, is not where the map says
_WELL = 2.0  # log evidence of a fit that leaves nothing to explain
_PARENTS = 4  # the leader and the best rivals


def enter(
    index: LandmarkIndex,
    posterior: Posterior,
    pattern: Pattern,
    rows: Array,
    poses: Gaussians,
    jumps: bool,
    crowded: bool,
) -> Array:
    """`pattern` is these `rows` of the objects. Returns the log odds (K,) that each pose got."""
    evidence = np.zeros((len(poses.poses), len(posterior.objects)))
    evidence[:, rows], information = _judge(index, pattern, poses)
    if len(posterior):  # a fresh fit is always closer than the leader's forecast was
        used = rows[posterior.objects.table["is_used"][rows]]
        used = used[posterior.evidence[0, used] > _WELL]
        evidence[:, used] = np.minimum(evidence[:, used], posterior.evidence[0, used])
    odds, of_use = np.full(len(evidence), -np.inf), information.any(axis=(1, 2)).nonzero()[0]
    if not len(of_use):
        return odds
    poses, evidence, information = poses.pick(of_use), evidence[of_use], information[of_use]
    if crowded:  # any of them may be an equal of the leader, for which there was no room
        others = np.ones(len(posterior.objects), dtype=bool)
        others[rows] = False
        evidence[:, others] = posterior.evidence[0, others]
        bank = np.full(len(evidence), posterior.bank[0])
    else:
        anywhere = prior.anywhere(index.area, information) + (0 if jumps else -np.inf)
        is_whole = (index.layer_size[pattern.layers] == 1) & ~np.isnan(pattern.facings[:, 0])
        if not len(posterior) and (posterior.objects.table["sightings"][rows[is_whole]] > 2).any():
            anywhere -= math.log(_ASTRAY)  # such a tag allows no other poses than these
        stories = [(anywhere, evidence, poses.covariances)]  # it was always there,
        for parent in posterior.likeliest(_PARENTS):  # or it left a hypothesis
            pose, covariance = (values[parent] for values in posterior.gaussians)
            around = prior.around(covariance, jumps and not parent)
            mass, covariances = around.weigh(steps_between(pose, poses.poses), information)
            mass = np.logaddexp(mass, anywhere + math.log(prior.KIDNAPPING / 2))
            _, inherited, joined = posterior.branch(evidence, rows, parent)
            stories.append((inherited + mass, joined, covariances))
        bank, evidence, covariances = map(np.array, zip(*stories, strict=True))
        best = (bank + posterior.counted(evidence).sum(axis=2)).argmax(axis=0), range(len(of_use))
        poses, bank, evidence = (
            Gaussians(poses.poses, covariances[best]),
            bank[best],
            evidence[best],
        )
    posterior.add(poses, bank, evidence)
    odds[of_use] = bank + posterior.counted(evidence).sum(axis=1)
    return odds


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
