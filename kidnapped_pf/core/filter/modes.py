"""How one pose is read from weighted particles."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array

_SAMPLE = 512  # particles that are looked at to find gaps


def circular_mean(angles: Array, weights: Array) -> float:
    return math.atan2(np.sin(angles) @ weights, np.cos(angles) @ weights)


def dominant_mode(offsets: Array, weights: Array, least_gap: tuple[float, float]) -> Array:
    """Weights (N,) of the heaviest cluster among (3, N) offsets of x, y and yaw; zero elsewhere.

    The cloud is cut wherever an axis shows a gap of at least `least_gap` (m, rad). The part
    that holds offset zero, the previous estimate, counts threefold, so ties do not flicker.
    """
    picks = np.cumsum(weights).searchsorted((np.arange(_SAMPLE) + 0.5) / _SAMPLE)
    sample = offsets[:, picks.clip(max=len(weights) - 1)]
    inside = np.ones(len(weights), dtype=bool)
    for axis in (0, 1, 2, 0, 1):
        values = np.sort(sample[axis])
        gaps = np.flatnonzero(np.diff(values) > max(least_gap[axis == 2], 0.4 * values.std()))
        if not len(gaps):
            continue
        edges = np.concatenate([[-np.inf], (values[gaps] + values[gaps + 1]) / 2, [np.inf]])
        mass = np.diff(values.searchsorted(edges))
        mass[edges.searchsorted(0.0) - 1] *= 3
        low, high = edges[mass.argmax()], edges[mass.argmax() + 1]
        inside &= (offsets[axis] > low) & (offsets[axis] < high)
        sample = sample[:, (sample[axis] > low) & (sample[axis] < high)]
    chosen = weights * inside
    return chosen / chosen.sum() if chosen.any() else weights
