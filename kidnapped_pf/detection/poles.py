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
_DROPOUTS = 2  # beams in a row that may fail on any surface
_DARK_PATCH = 0.05  # m that may fail likewise; a wider gap is open space
_MOST_GRAZING = 4  # returns in a run on a grazing wall; mixed pixels can trail a pole like one
_OUTWARD = np.array([[-1], [1]])  # from a run's first return, and from its last
_STEPS_OUT = np.arange(4)[:, None, None] * _OUTWARD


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
    spacings = step * np.minimum(ranges[:-1], ranges[1:])
    gaps = returns.gaps[1:-1]
    is_open = (gaps > _DROPOUTS) & (gaps * spacings > min(2 * radius, _DARK_PATCH))
    # The range on a circle changes fastest at its rim.
    jumps = slack + np.minimum(radius, np.sqrt(2 * radius * (gaps + 1) * spacings))
    runs = Runs.cut_at(is_open | (np.abs(ranges[1:] - ranges[:-1]) > jumps))

    near, far = runs.bounds(ranges)
    right, left = runs.bounds(returns.bearings)
    middle = 0.5 * (left + right)
    aside = (ranges * np.sin(returns.bearings - middle[runs.run])) ** 2
    distance = runs.medians(np.sqrt(ranges**2 - aside) + np.sqrt(np.maximum(radius**2 - aside, 0)))
    width, spacing = (left - right) * distance, step * distance

    # From here on, arrays have a row for each side of the runs.
    ends, sides = np.array([runs.first, runs.last]), np.array([runs.first, runs.last + 1])
    is_open = np.concatenate([[True], is_open, [True]])[sides]
    outward = ranges.take(ends + _STEPS_OUT, mode="clip")
    edge, beside, further, _ = outward
    behind = np.where(is_open, returns.reach - radius - 2 * slack, beside)
    is_free = (behind > edge) & ~returns.blind[sides]
    is_wall = ~is_open & _is_straight(outward, slack) & (runs.counts <= _MOST_GRAZING)
    # The rim is up to a beam beyond each end, or two where the next failed or is a mixed pixel.
    is_mixed = (beside > edge) & (further - beside > slack + 2 * spacing)
    blurred = (~is_open & (is_mixed | (returns.gaps[sides] > 0))).sum(axis=0)

    slim = (width <= _WIDEST * 2 * radius + spacing) & (far - near <= 1.5 * radius + 2 * slack)
    whole = width + (2 + blurred) * spacing >= _NARROWEST * 2 * radius
    # One return has no shape. It counts where most poles give no more, or between two blurred
    # rims; with a tail to one side it is the end of a wall.
    whole &= (runs.counts > 1) | (blurred == 2) | ((blurred == 0) & (spacing >= 4 / 3 * radius))
    centres = distance * np.exp(1j * middle)
    return Things(runs, centres, slim & ~is_wall.any(axis=0), whole, is_free.sum(axis=0))


def _is_straight(outward: Array, slack: float) -> Array:
    """Whether the next three returns line up with the edge: a wall at a grazing angle.

    Along a straight line, the inverse of the range changes evenly from beam to beam.
    """
    a, b, c, d = 1 / np.maximum(outward, 1e-6)
    allowed = np.minimum(0.15 * np.abs(a - b) + slack * b**2, 0.6 * np.abs(a - b))
    return (np.abs(a - 2 * b + c) < allowed) & (np.abs(b - 2 * c + d) < allowed)
