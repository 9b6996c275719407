"""Reflectors by intensity: strips on a wall, or wrapped round a pole."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..core.errors import InputError
from ..core.geometry import Array
from .poles import things_in
from .runs import Runs
from .sweep import Returns, noise_of, quantile

_CONTRAST = 1.6  # times the surroundings
_DEVIATIONS = 5  # of the intensities' noise, above the surroundings
_SURROUNDINGS = 0.8  # rad: a bright stretch that is wider is itself the surroundings
_LONGEST = 0.5  # m, beyond the diameter: a longer one is a sign or a shiny wall
_SAME = 0.15  # m, beyond the diameter: bright returns that are nearer are one reflector
_LEAST_TO_JUDGE = 20  # returns


def find_reflectors(returns: Returns, radius: float, min_intensity: float) -> tuple[Array, Array]:
    """Each reflector's first return, and its middle, or its pole's axis, as a complex point."""
    _check_intensities(returns, min_intensity)
    bright = np.flatnonzero(returns.intensities >= (min_intensity or _standing_out(returns)))
    if not len(bright):
        return bright, returns.points[bright]
    points, ranges = returns.points[bright], returns.ranges[bright]
    apart = np.abs(np.diff(returns.bearings[bright])) > np.pi  # the same one, a turn later
    near = _SAME + 2 * radius + 2 * returns.step * ranges[1:]
    runs = Runs.cut_at(apart | (np.abs(np.diff(points)) > near))
    middles = runs.means(points)
    _, reach = runs.bounds(np.abs(points - middles[runs.run]))

    things = things_in(returns, radius)
    thing = things.runs.run[bright[(runs.first + runs.last) // 2]]
    is_wrapped = things.slim[thing] & (things.free_sides[thing] > 0)
    # A lone bright return between a reflector and what is behind it is a mixed pixel.
    first = bright[runs.first]
    sides = first + np.array([[-1], [1]])
    is_halo = (runs.counts == 1) & (
        np.isin(sides, bright)
        & (returns.gaps[[first, first + 1]] < 0.5 * returns.step)
        & (returns.ranges.take(sides, mode="clip") < returns.ranges[first])
    ).any(axis=0)
    keep = (reach <= radius + _LONGEST / 2) & ~is_halo
    return first[keep], np.where(is_wrapped, things.centres[thing], middles)[keep]


def _standing_out(returns: Returns) -> Array:
    """The least intensity of a reflector at each return. Near walls are brighter than far ones."""
    values = returns.intensities
    window = min(int(_SURROUNDINGS / returns.step), len(values)) | 1
    # A morphological opening of the noise's crests: it levels every peak narrower than the window.
    level = maximum_filter1d(minimum_filter1d(maximum_filter1d(values, 5), window), window)
    # The fewer beams come back, the more of the returns may be reflectors.
    usual = quantile(values, 0.5 * min(2 * returns.share, 1))
    level = np.maximum(level, usual) if returns.share > 0.25 else np.full(len(values), usual)
    least = np.maximum(_CONTRAST * level, level + _DEVIATIONS * noise_of(values))
    return np.nextafter(least, np.inf)


def _check_intensities(returns: Returns, min_intensity: float) -> None:
    values = returns.intensities[returns.own]
    if len(values) < _LEAST_TO_JUDGE or values.min() < values.max():
        return
    if 0 < min_intensity <= values[0] and returns.share < 0.5:
        return  # reflectors in the open, each of which saturates the receiver
    raise InputError(
        f"every return has the intensity {values[0]:g}, so no reflector stands out; if this "
        "lidar reports no real intensities, set scan.detect to poles"
    )
