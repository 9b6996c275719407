"""How well each of many poses lays a pattern of objects on the map."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .. import facing
from ..geometry import Array, as_rows, rotation, wrap
from ..landmarks import ANY, LandmarkIndex
from ..measurement import GATE, Measurements, blur, determinants, inverses, squares

_MOVED_BY = 1.0  # m: the scale of the heavy tail by which a landmark is off its mapped place
_GROUP = 9.0  # odds that a second report is a neighbour, where there is one, and no duplicate
_PARTIAL_CHOICES = 16  # for a ring or a ray
_CHOICES = 3  # nearest landmarks that are tried; in a long ellipse the very nearest may not fit


class Pattern(NamedTuple):
    """P objects in the base frame."""

    seen: Measurements
    layers: Array  # where each may find its landmark; see LandmarkIndex
    clutter: Array  # the chance that it is no landmark, or not in its place
    members: Array  # detections that are too close together to be told apart
    facings: Array  # (P, 3): direction or NaN, its variance, the chance that it is mirrored

    def pick(self, which: Array | slice) -> Pattern:
        return Pattern(self.seen.pick(which), *(values[which] for values in self[1:]))

    def anonymous(self) -> Pattern:
        return self._replace(layers=np.full(len(self.layers), ANY))

    def resolution(self) -> Array:
        """The (3, 3) covariance within which two poses are the same place to these objects."""
        deviation = float(self.seen.deviations().mean())
        turn = deviation / max(float(np.abs(self.seen.places).mean()), deviation)
        return np.diag([deviation, deviation, turn]) ** 2


class Gaussians(NamedTuple):
    """K poses in the map frame, as rows of x, y, yaw, with (K, 3, 3) covariances in own axes."""

    poses: Array
    covariances: Array

    def pick(self, which: Array | slice) -> Gaussians:
        return Gaussians(self.poses[which], self.covariances[which])

    def join(self, other: Gaussians) -> Gaussians:
        return Gaussians(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


NO_POSES = Gaussians(np.empty((0, 3)), np.empty((0, 3, 3)))


class Match(NamedTuple):
    """The landmark that each of P objects would be, from each of K poses."""

    rows: Array  # (K, P) of the index
    offsets: Array  # (K, P, 2)
    jacobians: Array  # (K, P, 2, 3)
    spreads: Array  # (K, P, 2, 2) covariances of the offsets, with the pose's own doubt
    ratios: Array  # (K, P) likelihood of the offset, over that of a fit by chance
    squares: Array  # (K, P) of the offsets, in deviations
    turns: Array | None  # (K, P) offsets of the facings, or NaN

    @property
    def fits(self) -> Array:
        return self.squares < GATE**2


def moved(poses: Array, steps: Array) -> Array:
    """Where (..., 3) steps lead, each given in the axes of its pose."""
    shift = (steps[..., 0] + 1j * steps[..., 1]) * np.exp(1j * poses[..., 2])
    return poses + np.stack(np.broadcast_arrays(shift.real, shift.imag, steps[..., 2]), axis=-1)


def carried(gaussians: Gaussians, step: Array, noise: Array) -> Gaussians:
    """After a (3,) step, whose (3, 3) `noise` is in the axes of its end."""
    lever = rotation(-step[2]) @ np.array([[1, 0, -step[1]], [0, 1, step[0]], [0, 0, 1]])
    return Gaussians(moved(gaussians.poses, step), lever @ gaussians.covariances @ lever.T + noise)


def steps_between(start: Array, poses: Array) -> Array:
    """The inverse of `moved`: (K, 3) poses as seen from one pose, or from one each."""
    dx, dy, turn = (poses - start).T
    return np.column_stack([as_rows((dx + 1j * dy) * np.exp(-1j * start[..., 2])), wrap(turn)])


def match(index: LandmarkIndex, pattern: Pattern, at: Gaussians, choices: int = _CHOICES) -> Match:
    """O(K P log M)."""
    seen, (x, y, yaw) = pattern.seen, at.poses.T[..., None]
    position, heading = x + 1j * y, np.exp(1j * yaw)
    choices = choices if seen.measured.all() else _PARTIAL_CHOICES
    choices = min(choices, index.layer_size[pattern.layers].max())
    rows = index.nearest(position + heading * seen.places, pattern.layers, np.inf, choices)
    alike = 1.0  # landmarks that fit, each counted by how well it does beside the best
    if choices > 1:
        rows = np.moveaxis(rows, -1, 0)
        spreads = seen.covariances + blur(seen.jacobians(seen.points), at.covariances[:, None])
        offsets = seen.offsets((index.points[rows] - position) * heading.conj())
        each = squares(offsets, spreads)
        each[rows == index.none] = 1e9
        rows = np.take_along_axis(rows, each.argmin(axis=0)[None], 0)[0]
        alike = np.exp(0.5 * (each.min(axis=0) - each)).sum(axis=0)
        # Further members are duplicate reports, or likelier the landmarks next to that one.
        alike *= (1 + (alike - 1) * _GROUP) ** (np.minimum(pattern.members, choices) - 1)
    landmarks = (index.points[rows] - position) * heading.conj()
    offsets, jacobians = seen.offsets(landmarks), seen.jacobians(landmarks)
    spreads = seen.covariances + blur(jacobians, at.covariances[:, None])
    chance = math.tau * np.sqrt(determinants(spreads)) * index.density_at(rows, pattern.layers)
    distances = squares(offsets, spreads)
    ratios, turns = alike * np.exp(-0.5 * distances) / chance, None
    if index.has_yaws and not np.isnan(pattern.facings[:, 0]).all():
        facings, variances, flips = pattern.facings.T
        variances = variances + np.abs(at.covariances[:, 2, 2:])
        rays = seen.points - seen.origins
        agreement, turns = facing.fit(index.yaws[rows] - yaw, facings, rays, variances, flips)
        ratios *= agreement
    return Match(rows, offsets, jacobians, spreads, ratios, distances, turns)


def explanations(
    index: LandmarkIndex, pattern: Pattern, at: Gaussians, found: Match
) -> tuple[Array, Array]:
    """(K, P) likelihood ratios against chance: of "it is that landmark", and of "it is not".

    An object with an id that is not in its place is, with equal chances, that landmark moved,
    another one with the wrong id, or nothing at all.
    """
    other = np.ones(found.ratios.shape)
    if len(named := np.flatnonzero((pattern.layers != ANY) & (found.squares.max(axis=0) > 4))):
        misread = match(index, pattern.pick(named).anonymous(), at, choices=1).ratios
        distances = np.hypot(np.linalg.norm(found.offsets[:, named], axis=-1), _MOVED_BY)
        tail = _MOVED_BY / (math.tau * distances**3)
        if not (seen := pattern.seen.pick(named)).measured.all():  # the same in one dimension
            length = np.sqrt(
                math.tau * (seen.covariances.diagonal(0, 1, 2) * ~seen.measured).sum(1)
            )
            tail = np.where(seen.is_position, tail, 2 * tail * distances / (length + 1e-9))
        chance = index.density_at(found.rows[:, named], pattern.layers[named])
        other[:, named] = (tail / chance + misread + 1) / 3
    return (1 - pattern.clutter) * found.ratios, pattern.clutter * other


def refine(
    index: LandmarkIndex, pattern: Pattern, prior: Gaussians, rounds: int, choices: int = _CHOICES
) -> Gaussians:
    """An iterated Kalman update. Each object pulls by its chance of being a landmark.

    The objects are blurred by the prior at first, and less in each round, so that a stray one
    does not decide which others fit.
    """
    steps = np.zeros((len(prior.poses), 3, 1))
    blurs = [*0.1 ** np.arange(rounds), 0.0]
    for share, next_share in itertools.pairwise(blurs):
        at = Gaussians(moved(prior.poses, steps[..., 0]), share * prior.covariances)
        found = match(index, pattern, at, choices)
        own = pattern.seen.covariances
        pull = _pull(pattern, found, own + (found.spreads - own) * (next_share / share))
        information = (pull @ found.jacobians).sum(axis=1)
        slope = (pull @ found.offsets[..., None]).sum(axis=1)
        if found.turns is not None:
            precisions = _facing_precisions(pattern, found)
            information[:, 2, 2] += precisions.sum(axis=1)
            slope[:, 2, 0] -= (precisions * np.nan_to_num(found.turns)).sum(axis=1)
        covariances = narrowed(prior.covariances, information)
        steps = covariances @ (information @ steps - slope)
    return Gaussians(moved(prior.poses, steps[..., 0]), covariances)


def corrected(pattern: Pattern, prior: Gaussians, found: Match, noise: Array) -> Gaussians:
    """One Kalman update of all but the first pose, by objects with (P, 2, 2) `noise`."""
    if len(prior.poses) == 1:
        return NO_POSES
    pull = _pull(pattern, found, noise)
    covariances = narrowed(prior.covariances, (pull @ found.jacobians).sum(axis=1))
    steps = -covariances @ (pull @ found.offsets[..., None]).sum(axis=1)
    return Gaussians(moved(prior.poses, steps[..., 0]), covariances).pick(slice(1, None))


def information_of(pattern: Pattern, found: Match) -> Array:
    """(K, 3, 3): the inverse covariance that the matched objects alone give each pose."""
    precisions = inverses(pattern.seen.covariances) * (found.ratios > 1)[..., None, None]
    information = (found.jacobians.swapaxes(-1, -2) @ precisions @ found.jacobians).sum(axis=1)
    if found.turns is not None:
        information[:, 2, 2] += _facing_precisions(pattern, found).sum(axis=1)
    return information


def narrowed(covariances: Array, information: Array) -> Array:
    """(..., 3, 3) covariances after taking in `information`. Either may be singular."""
    growth = np.eye(3) + covariances @ information
    result = np.linalg.solve(growth * (1 + 1e-12 * np.eye(3)), covariances)
    return (result + result.swapaxes(-1, -2)) / 2


def distinct(pattern: Pattern, poses: Array) -> Array:
    """A mask that keeps the first of (K, 3) poses that differ by no more than the noise."""
    points, apart = pattern.seen.places, 2 * np.median(pattern.seen.deviations())
    centre, heading = points.mean(), np.exp(1j * poses[:, 2])
    size = max(np.abs(points - centre).mean(), apart)
    if not np.isnan(pattern.facings[:, 0]).all():
        size = max(size, 4 * apart)
    places = np.column_stack([poses[:, :2] + as_rows(heading * centre), as_rows(heading * size)])
    keep = np.ones(len(poses), dtype=bool)
    keep[cKDTree(places).query_pairs(apart, output_type="ndarray")[:, 1]] = False
    return keep


def _facing_precisions(pattern: Pattern, found: Match) -> Array:
    assert found.turns is not None
    return np.where(found.fits & ~np.isnan(found.turns), 1 / pattern.facings[:, 1], 0.0)


def _pull(pattern: Pattern, found: Match, covariances: Array) -> Array:
    """(K, P, 3, 2): transposed Jacobian times precision, times the chance of being a landmark."""
    odds = found.ratios * ((1 - pattern.clutter) / pattern.clutter)
    weights = odds / (odds + 1) * found.fits
    return found.jacobians.swapaxes(-1, -2) @ (inverses(covariances) * weights[..., None, None])
