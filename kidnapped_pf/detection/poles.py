"""Poles by shape: things of the right width that stand in front of what is beside them.

Curvature is not asked for. Noise hides it, and real lidars give a pole a flat or hollow face.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array
from .runs import Runs
from .sweep import Returns

_NARROWEST, _WIDEST = 0.7, 1.4  # of the diameter
_ROUGHNESS = 0.015  # m: of a surface, and of ranges that come in whole centimetres
_MOST_NOISE = 0.05  # m: an estimate above this comes from a scene without smooth surfaces
_DROPOUTS = 2.5  # beams in a row that may fail on any surface


@dataclass(frozen=True, eq=False)
class Things:
    """The scan, cut where its range jumps. The arrays have one entry for each of the `runs`."""

    runs: Runs
    centres: Array  # complex: where the axis is, if this is a pole
    slim: Array  # no larger than a pole, and no part of a wall
    whole: Array  # no narrower than a pole
    free_sides: Array  # on how many of its two sides the beams pass behind it


def find_poles(returns: Returns, radius: float) -> tuple[Array, Array]:
    """Each pole's first return, and its axis as a complex point."""
    things = things_in(returns, radius)
    poles = things.slim & things.whole & (things.free_sides == 2)
    return things.runs.first[poles], things.centres[poles]


def things_in(returns: Returns, radius: float) -> Things:
    ranges, step = returns.ranges, returns.step
    slack = _ROUGHNESS + 4 * min(returns.noise, _MOST_NOISE)
    nearer, rises = np.minimum(ranges[:-1], ranges[1:]), np.diff(ranges)
    gaps = returns.gaps[1:-1]
    is_open = (gaps > _DROPOUTS * step) & (gaps * nearer > 2 * radius)
    # The range on a circle changes fastest at its rim.
    jumps = slack + np.minimum(radius, np.sqrt(2 * radius * nearer * (gaps + step)))
    runs = Runs.cut_at(is_open | (np.abs(rises) > jumps))
    first, last = runs.first, runs.last

    near, far = runs.bounds(ranges)
    right, left = runs.bounds(returns.bearings)
    middle = 0.5 * (left + right)
    aside = returns.bearings - middle[runs.run]
    depths = np.sqrt(np.maximum(radius**2 - (ranges * np.sin(aside)) ** 2, 0))
    distance = runs.medians(ranges * np.cos(aside) + depths)
    width, spacing = (left - right) * distance, step * distance

    slim = (width <= _WIDEST * 2 * radius + spacing) & (far - near <= 1.5 * radius + 2 * slack)
    reaches = np.full(len(first), 2.0)  # beams: the rim is up to one beam beyond each end,
    free_sides = np.zeros(len(first), dtype=int)
    is_open = np.concatenate([[True], is_open, [True]])
    for end, gap, outward in ((first, first, -1), (last, last + 1, 1)):
        edge, *beyond = (ranges.take(end + outward * i, mode="clip") for i in range(4))
        behind = np.where(is_open[gap], returns.reach - radius - 2 * slack, beyond[0])
        free_sides += (behind > edge) & ~returns.blind[gap]
        slim &= is_open[gap] | ~_is_straight(edge, beyond, slack)
        # and one more where the next beam failed or is a mixed pixel.
        is_mixed = (beyond[0] > edge) & (beyond[1] - beyond[0] > slack)
        reaches += ~is_open[gap] & (is_mixed | (returns.gaps[gap] > 0.5 * step))
    whole = width + reaches * spacing >= _NARROWEST * 2 * radius
    # One return alone has no shape, so it counts only where a pole would give no more.
    whole &= (runs.counts > 1) | (spacing >= radius)
    return Things(runs, distance * np.exp(1j * middle), slim, whole, free_sides)


def _is_straight(edge: Array, beyond: list[Array], slack: float) -> Array:
    """Whether the next three returns line up with the edge: a wall at a grazing angle.

    Along a straight line, the inverse of the range changes evenly from beam to beam.
    """
    a, b, c, d = (1 / np.maximum(ranges, 1e-6) for ranges in (edge, *beyond))
    allowed = np.minimum(0.15 * np.abs(a - b) + slack * b**2, 0.6 * np.abs(a - b))
    return (np.abs(a - 2 * b + c) < allowed) & (np.abs(b - 2 * c + d) < allowed)
