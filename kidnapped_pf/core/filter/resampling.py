"""Which particles live on, and how many."""

import math

import numpy as np

from ..geometry import Array

_KLD_ERROR = 0.02
_KLD_QUANTILE = 2.33  # of the standard normal: the bound holds with 99%


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Indices (count,) drawn in proportion to `weights` with one random number. O(N + count)."""
    ends = np.add.accumulate(weights, dtype=np.float64)
    ends *= count / ends[-1]
    ends += rng.random()
    # Particle i owns the picks from floor(ends[i - 1]) up to floor(ends[i]).
    return np.add.accumulate(np.bincount(ends[:-1].astype(np.intp), minlength=count)[:count])


def kld_count(offsets: Array, cell: tuple[float, float]) -> int:
    """Particles needed for the belief that (3, N) `offsets` were drawn from.

    This is the bound of KLD sampling (Fox, 2003) for the occupied cells of size `cell` (m, rad).
    """
    cells = np.floor(offsets / np.array([[cell[0]], [cell[0]], [cell[1]]]))
    keys = np.sort(np.array([1e10, 1e5, 1.0]).dot(cells))
    freedom = np.count_nonzero(keys[1:] != keys[:-1])
    if not freedom:
        return 1
    share = 2 / (9 * freedom)
    return math.ceil(
        freedom / (2 * _KLD_ERROR) * (1 - share + math.sqrt(share) * _KLD_QUANTILE) ** 3
    )
