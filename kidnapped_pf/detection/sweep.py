"""One sweep of a planar lidar, and its returns as they would be if taken in one instant."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array

_MAD_TO_STD = 1.4826
_LEAST_FOR_NOISE = 30  # values


@dataclass(frozen=True, eq=False)
class Sweep:
    """Beam i points at `first_angle + i * step` and is taken `i * beam_time` after the stamp.

    `ranges` is (N,): +inf where nothing came back from within `reach`, -inf where it is blocked.
    """

    ranges: Array
    first_angle: float
    step: float
    reach: float = math.inf
    beam_time: float = 0.0
    intensities: Array | None = None


@dataclass(frozen=True, eq=False)
class Returns:
    """The M beams that hit something, in the sweep's order, seen from the scanner at the stamp.

    A full circle is laid out twice, so that nothing is cut by its seam: `own` is one turn of it.
    Gap i lies before return i, so there are M + 1 of them.
    """

    points: Array  # (M,) complex
    ranges: Array
    bearings: Array  # unwrapped
    intensities: Array
    gaps: Array  # the angle that beams without a return cover
    blind: Array  # whether a gap may hide something: blocked beams, or the end of the view
    own: slice
    step: float  # positive
    reach: float
    noise: float  # deviation of a range
    share: float  # of the beams that have a return


def returns_of(sweep: Sweep, velocity: complex, yaw_rate: float) -> Returns:
    """Undo the scanner's motion, given as a steady twist in its own frame."""
    # A scanner that turns with its mirror covers more than the circle, and sees some of it twice.
    turned = sweep.step + yaw_rate * sweep.beam_time
    step = abs(turned) or abs(sweep.step)
    count = min(len(sweep.ranges), max(round(math.tau / step), 1))
    beams = np.flatnonzero(np.isfinite(sweep.ranges[:count]))
    blocked = np.cumsum(sweep.ranges[:count] == -np.inf)

    times, angles = beams * sweep.beam_time, sweep.first_angle + beams * turned
    half_turns = 0.5 * yaw_rate * times
    shifts = velocity * times * np.sinc(half_turns / math.pi) * np.exp(1j * (half_turns - angles))
    along_beams = sweep.ranges[beams] + shifts
    ranges, bearings = np.abs(along_beams), angles + np.angle(along_beams)
    points = along_beams * np.exp(1j * angles)
    intensities = np.zeros(len(beams)) if sweep.intensities is None else sweep.intensities[beams]
    noise, size = noise_of(ranges), len(beams)

    own, swept, hidden, end = slice(0, size), beams * step, blocked[beams], count * step
    if math.tau - end < 2.5 * step:
        points, ranges, intensities = (np.tile(a, 2) for a in (points, ranges, intensities))
        bearings = np.append(bearings, bearings + math.copysign(math.tau, turned))
        swept, hidden = np.append(swept, swept + math.tau), np.append(hidden, hidden + blocked[-1])
        own, end = slice(size // 2, size // 2 + size), end + math.tau
    gaps = np.diff(np.concatenate([[-step], swept, [end]])) - step
    blind = np.diff(np.concatenate([[0], hidden, blocked[-1:] * (1 + (len(swept) > size))])) > 0
    blind[[0, -1]] |= gaps[[0, -1]] < 1.5 * step
    share = size / count
    return Returns(
        points, ranges, bearings, intensities, gaps, blind, own, step, sweep.reach, noise, share
    )


def noise_of(values: Array) -> float:
    """The deviation of the noise on values that are mostly smooth."""
    if len(values) < _LEAST_FOR_NOISE:
        return 0.0
    return _MAD_TO_STD * quantile(np.abs(np.diff(values, 2)), 0.5) / math.sqrt(6)


def quantile(values: Array, share: float) -> float:
    """The nearest rank: several times faster than NumPy's, which interpolates."""
    rank = int(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])
